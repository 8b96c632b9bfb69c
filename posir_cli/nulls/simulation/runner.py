"""Seeded batches, run on threads or on a cluster, with the same result either way.

Batch i draws from a stream that depends on the seed and on i alone, and batch sizes depend on
the settings alone. Results are taken in order, so a checkpoint is a total and a batch number.
"""

import contextvars
import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import parallel, progress
from posir_cli.arrays import Ints
from posir_cli.checks import check_count, check_exclusive
from posir_cli.nulls.simulation.checkpoint import Checkpoint
from posir_cli.nulls.simulation.plan import Call, Draw, Plan, Submit

_AHEAD = 3  # Batches under way per thread, so that none idles while results are taken in order.


def _run_batch(draw: Draw, seed: int, index: int, count: int) -> NDArray[Any]:
    stream = np.random.SeedSequence(seed, spawn_key=(index,))
    return draw(np.random.Generator(np.random.SFC64(stream)), count)


@contextmanager
def _workers(jobs: int | None, scheduler: str | None) -> Iterator[tuple[Submit, int]]:
    """Yield a way to start batches, and how many to keep under way."""
    check_exclusive({"--jobs": jobs, "--scheduler": scheduler})
    if scheduler is not None:
        from posir_cli.nulls.simulation.cluster import connect

        with connect(scheduler) as cluster:
            yield cluster
        return
    count = parallel.count() if jobs is None else check_count("--jobs", jobs)
    if count == 1:
        yield (lambda call: call), 1
        return
    pool = ThreadPoolExecutor(count)  # The kernels and NumPy release the GIL.
    try:
        yield (
            (lambda call: pool.submit(contextvars.copy_context().run, call).result),
            _AHEAD * count,
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _run(
    plan: Plan,
    take: Callable[[int, NDArray[Any]], None],
    first: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Call `take(index, result)` on each batch from the `first`, in order."""
    seed = check_count("--seed", plan.seed, 0)
    batches = math.ceil(plan.trajectories / plan.batch)
    left = plan.trajectories - min(plan.trajectories, first * plan.batch)
    waiting: deque[Call] = deque()
    with (
        _workers(jobs, scheduler) as (submit, window),
        progress.task(plan.label, left, plan.hint) as advance,
    ):
        for index in range(first, batches):
            for ahead in range(index + len(waiting), min(index + window, batches)):
                waiting.append(
                    submit(partial(_run_batch, plan.draw, seed, ahead, plan.size(ahead)))
                )
            take(index, waiting.popleft()())
            advance(plan.size(index))


def collect(plan: Plan) -> NDArray[Any]:
    """Return every trajectory's result, in order. For runs small enough to keep in memory."""
    results: list[NDArray[Any]] = []
    _run(plan, lambda index, result: results.append(result))
    return np.concatenate(results)


def tally(
    plan: Plan,
    cells: int,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: Checkpoint | None = None,
    earlier_cells: int | None = None,
) -> Ints:
    """Return how often the batches of `plan` give each integer from 0 to `cells` - 1.

    Memory does not grow with the run. It takes `jobs` threads, or the Dask `scheduler` at that
    address. With a `checkpoint`, it resumes from there and saves as it goes. One from a release
    that counted only the first `earlier_cells` resumes with the others at 0.
    """
    first, counts = 0, np.zeros(cells, np.int64)
    if checkpoint is not None:
        first, counts = checkpoint.resume(counts, earlier_cells)

    def take(index: int, hits: Ints) -> None:
        np.add.at(counts, hits.ravel(), 1)
        if checkpoint is not None:
            checkpoint.save(index + 1, counts, force=(index + 1) * plan.batch >= plan.trajectories)

    _run(plan, take, first, jobs, scheduler)
    return counts
