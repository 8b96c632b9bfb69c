"""Standard error: notes, warnings, errors and progress."""

import sys
import textwrap
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from posir_cli.plurals import counted
from posir_cli.progress import Advance

if TYPE_CHECKING:
    from posir_cli.core.findings import Notice

_BAR_AFTER, _LINE_AFTER = 0.5, 3.0  # Seconds. Quick work shows nothing.
_LONGEST_SILENCE = 60.0
_MOST_REPEATS = 3


def say(message: str) -> None:
    if sys.stderr is None:
        return
    message = "".join(c if c.isprintable() else " " for c in message)
    if sys.stderr.isatty():
        import shutil

        width = shutil.get_terminal_size().columns
        message = textwrap.fill(message, width, break_long_words=False, break_on_hyphens=False)
    with suppress(BrokenPipeError):  # Its reader has all that it wants. The exit code still counts.
        print(message, file=sys.stderr, flush=True)


class Feedback:
    """Shows progress as a bar on a terminal, and as occasional lines in a log."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.said: set[str] = set()
        self._lock = threading.RLock()
        self._advance: Advance | None = None  # Of the task under way.

    @contextmanager
    def pulse(self) -> Iterator[None]:
        """Show that the block is at work, also before a task's first step and between tasks."""
        stopped, started = threading.Event(), time.monotonic()

        def beat() -> None:
            due = _LINE_AFTER
            while not (stopped.wait(_BAR_AFTER) or self.quiet):
                with self._lock:
                    elapsed = time.monotonic() - started
                    if self._advance:
                        self._advance(0)
                        due = elapsed + _LINE_AFTER
                    elif elapsed >= due:
                        say(f"Working: {elapsed:.0f} s so far")
                        due = elapsed + min(_LONGEST_SILENCE, elapsed)

        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopped.set()
            thread.join()

    def note(self, message: str) -> None:
        if not self.quiet and message not in self.said:
            self.said.add(message)
            say(message)

    def warn(self, notices: Iterable[tuple[str | None, "Notice"]]) -> None:
        """Each notice comes with its sample's name, if there are several samples."""
        counts: dict[str, int] = defaultdict(int)
        of_the_file = set()
        for sample, notice in notices:
            if notice.code in (
                "unused_column",
                "unused_sheet_columns",
            ):  # The same for every sample.
                if notice in of_the_file:
                    continue
                of_the_file.add(notice)
                sample = None
            counts[notice.code] += 1
            if counts[notice.code] <= _MOST_REPEATS:
                self.note(
                    f"Warning [{notice.code}]: {f'{sample}: ' if sample else ''}{notice.message}"
                )
        for code, count in counts.items():
            if count > _MOST_REPEATS:
                more = counted(count - _MOST_REPEATS, "more sample")
                self.note(f"Warning [{code}]: {more}; JSON lists all.")

    @contextmanager
    def task(self, label: str, total: float, hint: str) -> Iterator[Advance]:
        started, done, bar = time.monotonic(), 0.0, None
        terminal = sys.stderr is not None and sys.stderr.isatty()
        due = _BAR_AFTER if terminal else _LINE_AFTER
        first: tuple[float, float] | None = None  # The pace is taken after it: it may compile.

        def advance(step: float) -> None:
            nonlocal done, due, bar, first
            done += step
            elapsed = time.monotonic() - started
            first = first or ((elapsed, done) if done else None)
            if self.quiet or elapsed < due:
                return
            spent, made = (elapsed - first[0], done - first[1]) if first else (0, 0)
            left = spent * (total - done) / made if made and spent > 0.5 and done < total else 0.0
            if hint and left > 2 * _LINE_AFTER:
                self.note(hint)
            if terminal:
                bar = bar or stack.enter_context(_bar(label, total))
                bar.update(bar.task_ids[0], completed=done)
                due = elapsed + 0.1
            else:
                wait = f"{left / 60:,.0f} min" if left > 180 else f"{left:.0f} s"
                estimate = f"{done / total:.0%}, about {wait} left" if left else "under way"
                say(f"{label}: {estimate}")
                due = elapsed + min(_LONGEST_SILENCE, max(_LINE_AFTER, elapsed / 2))

        def in_turn(step: float) -> None:
            with self._lock:
                advance(step)

        with ExitStack() as stack:
            self._advance = advance
            try:
                yield in_turn
            finally:
                with self._lock:
                    self._advance = None


def _bar(label: str, total: float) -> Any:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task(label, total=total or None)
    return bar
