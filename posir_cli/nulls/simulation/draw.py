"""Filling arrays with simulated noise."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.jit import kernel


@kernel
def fill_normal(rng: np.random.Generator, out: Floats) -> None:
    """Fill the 1D array `out` with N(0, 1) draws, at half the cost of `rng`'s own method."""
    for i in range(out.size):
        out[i] = rng.standard_normal()


@kernel
def flip_blocks(lines: Floats, signs: Floats, starts: Ints, block: int, out: Floats) -> None:
    """Set `out[copy, i, j]` to `lines[i, j] * signs[copy, i, (j + starts[copy]) // block]`."""
    copies, count, points = out.shape
    for copy in range(copies):
        for i in range(count):
            for b in range(signs.shape[2]):
                first, sign = b * block - starts[copy], signs[copy, i, b]
                for j in range(max(0, first), min(points, first + block)):
                    out[copy, i, np.uint64(j)] = sign * lines[i, np.uint64(j)]
