"""How wide the intervals of some regions are, at any confidence level."""

import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Margins:
    """A region's half-width is `q · error + penalty`, where α sets the quantile q.

    `error` is the standard error of its mean. `penalty` is what a multiscale method adds for its
    length. Both are in the data's unit.
    """

    error: Floats
    penalty: Floats

    def __add__(self, other: "Margins") -> "Margins":
        """Return the margins of the differences between these regions and others."""
        return Margins(self.error + other.error, self.penalty + other.penalty)

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Margins":
        return Margins(self.error[chosen], self.penalty[chosen])

    def statistic(self, gaps: ArrayLike) -> Floats:
        """Return the q at which each half-width just spans its gap, kept finite."""
        with np.errstate(over="ignore"):
            ratios = (np.abs(gaps) - self.penalty) / np.maximum(self.error, sys.float_info.min)
        return np.minimum(ratios, sys.float_info.max)
