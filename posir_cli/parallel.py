"""How many cores the work may take, and two ways to spread it. Neither changes a result."""

import contextvars
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from posir_cli import progress
from posir_cli.checks import check_count
from posir_cli.errors import DataError

T = TypeVar("T")
R = TypeVar("R")

_jobs: contextvars.ContextVar[int | None] = contextvars.ContextVar("jobs", default=None)
# In points, of half a microsecond each: what a sample costs besides, and what pays for forks.
_SAMPLE_COST, _WORTH_FORKS = 3000, 200_000


@contextmanager
def limited(jobs: int | None) -> Iterator[None]:
    """Limit the work within the block to `jobs` cores. None is every core."""
    token = _jobs.set(None if jobs is None else check_count("--jobs", jobs))
    try:
        yield
    finally:
        _jobs.reset(token)


def count() -> int:
    """Return how many cores the calling thread may use."""
    if threading.current_thread() is not threading.main_thread():
        return 1  # Already a worker of a run, or of the caller's own pool.
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(_jobs.get() or own, own)


def on_threads(
    work: Callable[[T, progress.Advance], R], items: Sequence[T], advance: progress.Advance
) -> list[R]:
    """Return `work(item, advance)` for each of `items`, in order, computed on threads.

    The work should release the GIL. After Ctrl-C, each thread stops as it next calls `advance`.
    """
    if len(items) < 2 or count() < 2:
        return [work(item, advance) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    lock, stopped = threading.Lock(), threading.Event()

    def report(step: float) -> None:
        if stopped.is_set():
            raise KeyboardInterrupt
        with lock:
            advance(step)

    pool = ThreadPoolExecutor(count())
    try:
        runs = [pool.submit(contextvars.copy_context().run, work, item, report) for item in items]
        return [run.result() for run in runs]
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def in_processes(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Yield `work(item)` for each of `items`, in order, computed in forked processes.

    This is for work that holds the GIL. Forks share the data and the loaded kernels at no cost.
    Only on Linux is a fork safe, so elsewhere this takes threads. If a worker dies, this raises a
    `DataError`.
    """
    workers = min(count(), len(items))
    if workers < 2:
        yield from map(work, items)
        return
    if sys.platform != "linux":
        yield from on_threads(lambda item, _: work(item), items, lambda step: None)
        return
    import multiprocessing

    context = multiprocessing.get_context("fork")
    readers: list[Any] = []
    forks = []
    try:
        for first in range(workers):
            # A pipe ends when its worker dies only if no other process holds its writing end. So
            # it is made just before that worker's fork, and closed here before the next.
            reader, writer = context.Pipe(duplex=False)
            readers.append(reader)
            with writer:
                share = work, items[first::workers], writer, readers
                fork = context.Process(target=_serve, args=share, daemon=True)
                fork.start()
                forks.append(fork)
        for index in range(len(items)):
            yield _received(readers[index % workers])
    finally:
        for fork in forks:
            fork.kill()
            fork.join()


def each(work: Callable[[T], R], samples: Sequence[T], sizes: Sequence[int], label: str) -> list[R]:
    """Return `work` of each of `samples`, which have so many points: in forks, if that pays."""
    with progress.task(label, len(samples)) as advance:
        outcomes = [work(samples[0])]  # It loads the kernels and tables that the rest share.
        is_long = sum(size + _SAMPLE_COST for size in sizes[1:]) > _WORTH_FORKS
        for outcome in (in_processes if is_long else map)(work, samples[1:]):
            advance(1)
            outcomes.append(outcome)
    return outcomes


def _serve(work: Callable[[T], Any], items: Sequence[T], writer: Any, readers: list[Any]) -> None:
    for reader in readers:  # So that a write fails if the parent is gone.
        reader.close()
    with suppress(BrokenPipeError, KeyboardInterrupt), limited(1):
        for item in items:
            with progress.noted() as notes:
                try:
                    outcome: tuple[Any, Exception | None] = work(item), None
                except Exception as error:
                    outcome = None, error
            writer.send((notes, *outcome))


def _received(reader: Any) -> Any:
    try:
        notes, result, error = reader.recv()
    except (EOFError, OSError):  # The latter if it died in the middle of a message.
        raise DataError("A worker was killed, perhaps for want of memory. Lower --jobs.") from None
    for note in notes:
        progress.note(note)
    if error is not None:
        raise error
    return result
