"""What a run draws, and in which batches."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Draw = Callable[[np.random.Generator, int], NDArray[Any]]
Call = Callable[[], NDArray[Any]]
Submit = Callable[[Call], Call]  # Starts a call, and returns a function that waits for it.


@dataclass(frozen=True)
class Plan:
    """`draw(rng, count)` simulates `count` trajectories. It must be picklable for a cluster."""

    draw: Draw
    trajectories: int
    batch: int
    seed: int
    label: str = "Simulating"
    hint: str = ""

    def size(self, index: int) -> int:
        return min(self.batch, self.trajectories - index * self.batch)


def batch_size(shape: tuple[int, ...], most: int = 4096) -> int:
    """Trajectories a batch. Changing this changes what a seed gives, and voids checkpoints."""
    return max(1, min(most, 2**21 // math.prod(shape)))


def chunks(count: int, shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The shapes of the stacks in which a batch is drawn, small enough to stay in cache."""
    step = max(1, 2**16 // math.prod(shape))
    return [(min(step, count - done), *shape) for done in range(0, count, step)]
