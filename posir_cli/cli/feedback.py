"""Standard error: notes, warnings, errors and progress."""

import sys
import textwrap
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING

from posir_cli.plurals import counted
from posir_cli.progress import Advance

if TYPE_CHECKING:
    from rich.progress import Progress

    from posir_cli.core.findings import Notice

_BAR_AFTER, _HINT_AFTER = 0.5, 6.0  # Seconds. Quick work shows nothing.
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
    """Says each note and warning once and, on a terminal, shows progress."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.said: set[str] = set()
        self._bars: Progress | None = None  # While a task is under way.

    def note(self, message: str) -> None:
        if not self.quiet and message not in self.said:
            self.said.add(message)
            say(message)

    def warn(self, notices: Iterable[tuple[str | None, "Notice"]]) -> None:
        """Each notice comes with its sample's name, if there are several samples."""
        counts: dict[str, int] = defaultdict(int)
        of_the_file = set()
        for sample, notice in notices:
            if notice.code == "unused_column":  # The same for every sample.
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
    def task(self, label: str, total: float = 0, hint: str = "") -> Iterator[Advance]:
        """Show a bar for the block. With no `total`, it only shows that posir is at work."""
        started, done = time.monotonic(), 0.0
        with self._bar(label, total) as advance_bar:

            def advance(step: float) -> None:
                nonlocal done
                done += step
                advance_bar(step)
                if hint and done < total / 2 and time.monotonic() - started > _HINT_AFTER:
                    self.note(f"{label}: this takes a while. {hint}")

            yield advance

    @contextmanager
    def _bar(self, label: str, total: float) -> Iterator[Advance]:
        if self.quiet or sys.stderr is None or not sys.stderr.isatty():
            yield lambda step: None
            return
        outer = self._bars
        with _display() if outer is None else nullcontext(outer) as bars:
            self._bars, bar = bars, bars.add_task(label, total=total or None)
            try:
                yield partial(bars.advance, bar)
            finally:
                bars.remove_task(bar)
                self._bars = outer


@contextmanager
def _display() -> Iterator["Progress"]:
    """Yield rich's display of bars, which appears only if the block takes a while."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bars = Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_interactive
    )
    timer = threading.Timer(_BAR_AFTER, bars.start)
    timer.start()
    try:
        yield bars
    finally:
        timer.cancel()
        timer.join()
        bars.stop()
