"""How many cores the work may take, and two ways to spread it. Neither changes a result."""

import contextvars
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from posir_cli import progress
from posir_cli.checks import check_count
from posir_cli.errors import DataError

T = TypeVar("T")
R = TypeVar("R")

_jobs: contextvars.ContextVar[int | None] = contextvars.ContextVar("jobs", default=None)
_inherited: contextvars.ContextVar[Any] = contextvars.ContextVar("inherited")  # In a fork.
_CHUNKS_A_WORKER = 50  # Few enough to make messages cheap, and enough to even out the work.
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
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    # A fork inherits the arguments of its initializer, so neither work nor items are pickled.
    pool = ProcessPoolExecutor(workers, get_context("fork"), _start_worker, (work, items))
    size = max(1, len(items) // (workers * _CHUNKS_A_WORKER))
    try:
        # Not `pool.map`: it cancels from this thread, at which a broken pool prints a traceback.
        runs = [pool.submit(_work_on, slice(i, i + size)) for i in range(0, len(items), size)]
        for run in runs:
            notes, results = run.result()
            for note in notes:
                progress.note(note)
            yield from results
    except BrokenProcessPool:
        raise DataError("A worker was killed, perhaps for want of memory. Lower --jobs.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def each(work: Callable[[T], R], samples: Sequence[T], sizes: Sequence[int], label: str) -> list[R]:
    """Return `work` of each of `samples`, which have so many points: in forks, if that pays."""
    with progress.task(label, len(samples)) as advance:
        outcomes = [work(samples[0])]  # It loads the kernels and tables that the rest share.
        is_long = sum(size + _SAMPLE_COST for size in sizes[1:]) > _WORTH_FORKS
        for outcome in (in_processes if is_long else map)(work, samples[1:]):
            advance(1)
            outcomes.append(outcome)
    return outcomes


def _start_worker(work: Callable[[Any], Any], items: Sequence[Any]) -> None:
    _inherited.set((work, items))
    _jobs.set(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """If their parent is killed, a pool's workers would wait for ever, and keep its pipes open."""
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work_on(chunk: slice) -> tuple[list[str], list[Any]]:
    """Return a chunk's notes and results. Ctrl-C ends the worker here, never in mid-message."""
    work, items = _inherited.get()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        with progress.noted() as notes:
            return notes, [work(item) for item in items[chunk]]
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
