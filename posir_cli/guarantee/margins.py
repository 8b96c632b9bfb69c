"""How wide the intervals of some regions are, at any level."""

import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Margins:
    """A region's half-width is `q · error + allowance`, where the level sets q.

    `error` is the standard error of its mean. `allowance` is what a method adds at every level.
    Both are in the data's unit.
    """

    error: Floats
    allowance: Floats

    def __add__(self, other: "Margins") -> "Margins":
        """The margins of the gaps between these regions and others."""
        return Margins(self.error + other.error, self.allowance + other.allowance)

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Margins":
        return Margins(self.error[chosen], self.allowance[chosen])

    def statistic(self, gaps: ArrayLike) -> Floats:
        """The q at which each half-width just spans its gap, kept finite."""
        with np.errstate(over="ignore"):
            ratios = (np.abs(gaps) - self.allowance) / np.maximum(self.error, sys.float_info.min)
        return np.minimum(ratios, sys.float_info.max)
