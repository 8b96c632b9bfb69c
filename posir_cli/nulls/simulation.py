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
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import parallel, progress
from posir_cli.arrays import Floats, Ints
from posir_cli.checks import check_count, check_exclusive
from posir_cli.errors import UsageError
from posir_cli.nulls.checkpoint import Checkpoint
from posir_cli.nulls.table import ALPHAS

_BATCH_POINTS = 2**21  # Hundredths of a second: long beside the cost of handing a batch out.
_MOST_IN_BATCH = 4096  # So that a run of short trajectories still has batches to share.
_STACK_POINTS = 2**16  # Half a megabyte.

Draw = Callable[[np.random.Generator, int], NDArray[Any]]
Call = Callable[[], NDArray[Any]]
Submit = Callable[[Call], Call]  # Starts a call, and returns a function that waits for it.


@dataclass(frozen=True)
class Plan:
    """A simulation of so many `trajectories`, `batch` at a time, from `seed`.

    `draw(rng, count)` simulates `count` trajectories, and must be picklable for a cluster. `label`
    and `hint` go to `progress.task`.
    """

    draw: Draw
    trajectories: int
    batch: int
    seed: int
    label: str = "Simulating"
    hint: str = ""

    @property
    def batches(self) -> int:
        return math.ceil(self.trajectories / self.batch)

    def size(self, index: int) -> int:
        """Return the number of trajectories in batch `index`. The last may be short."""
        return min(self.batch, self.trajectories - index * self.batch)


def batch_size(shape: tuple[int, ...], most: int = _MOST_IN_BATCH) -> int:
    """Return how many trajectories of `shape` make a batch, up to `most`.

    Changing this changes what a seed gives, and voids checkpoints.
    """
    return max(1, min(most, _BATCH_POINTS // math.prod(shape)))


def chunks(count: int, shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Return the shapes of stacks that hold `count` trajectories, each small enough for cache."""
    step = max(1, _STACK_POINTS // math.prod(shape))
    return [(min(step, count - done), *shape) for done in range(0, count, step)]


_AHEAD = 3  # Batches under way per thread, so that none idles while results are taken in order.


def _run_batch(draw: Draw, seed: int, index: int, count: int) -> NDArray[Any]:
    stream = np.random.SeedSequence(seed, spawn_key=(index,))
    return draw(np.random.Generator(np.random.SFC64(stream)), count)


@contextmanager
def _workers(jobs: int | None, scheduler: str | None) -> Iterator[tuple[Submit, int]]:
    """Yield a way to start batches, and how many to keep under way."""
    check_exclusive({"--jobs": jobs, "--scheduler": scheduler})
    if scheduler is not None:
        from posir_cli.nulls.cluster import connect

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
    left = plan.trajectories - min(plan.trajectories, first * plan.batch)
    waiting: deque[Call] = deque()
    with (
        _workers(jobs, scheduler) as (submit, window),
        progress.task(plan.label, left, plan.hint) as advance,
    ):
        for index in range(first, plan.batches):
            for ahead in range(index + len(waiting), min(index + window, plan.batches)):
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
) -> Ints:
    """Return how often the batches of `plan` give each integer from 0 to `cells` - 1.

    Memory does not grow with the run. It takes `jobs` threads, or the Dask `scheduler` at that
    address. With a `checkpoint`, it resumes from there and saves as it goes.
    """
    first, counts = 0, np.zeros(cells, np.int64)
    if checkpoint is not None:
        first, counts = checkpoint.resume(counts)

    def take(index: int, hits: Ints) -> None:
        np.add.at(counts, hits.ravel(), 1)
        if checkpoint is not None:
            checkpoint.save(index + 1, counts)

    _run(plan, take, first, jobs, scheduler)
    if checkpoint is not None:
        checkpoint.save(plan.batches, counts, force=True)
    return counts


_MOST_DRAWS = 10**6
_BEYOND_K = 20  # Draws beyond K, so that its level is known to about a fifth of itself.
# A curve of quantiles keeps the levels with this many draws above them, and below.
_LEAST_ABOVE, _LEAST_BELOW = 30, 5


def calibrate(draw: Draw, count: int, batch: int, seed: int, hint: str = "") -> Floats:
    """Return `count` largest statistics, of which `draw(rng, size)` gives a `batch` at a time.

    They depend on the `seed` and the `batch`, and not on the cores. If the work is slow, the user
    is shown the `hint`.
    """
    return collect(Plan(draw, count, batch, seed, "Calibrating", hint))


def draws_needed(alpha: float, wanted: int) -> int:
    """Return how many signals to simulate: `wanted`, or enough for `alpha` if that is more."""
    if _BEYOND_K / alpha > _MOST_DRAWS:
        raise UsageError(
            f"--alpha {alpha:g} is too small to simulate. "
            f"Take {_BEYOND_K / _MOST_DRAWS:g} or more, or use --method table."
        )
    return max(wanted, math.ceil(_BEYOND_K / alpha) - 1)


def curve_levels(count: int) -> list[float]:
    """Return the levels α whose quantiles `count` simulated maxima place well enough."""
    return [a for a in ALPHAS if a * count >= _LEAST_ABOVE and (1 - a) * count >= _LEAST_BELOW]
