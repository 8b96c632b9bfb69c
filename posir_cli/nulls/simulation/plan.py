"""What a run draws, and in which batches."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
