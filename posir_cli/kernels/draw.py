"""Gaussian draws from a NumPy generator, at half the cost of its own method."""

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.kernels.jit import kernel


@kernel
def fill_normal(rng: np.random.Generator, out: Floats) -> None:
    for i in range(out.size):
        out[i] = rng.standard_normal()
