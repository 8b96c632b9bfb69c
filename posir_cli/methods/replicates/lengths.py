"""How α is shared among the lengths of regions, where their t statistics have heavy tails.

Each doubling of the length gets an equal share. The multiscale penalty would give the shortest
regions far less, which costs little under Gaussian tails, and doubles K under a t's. Within a
class of lengths, the error is the expected number of separate exceedances (Siegmund and
Venkatraman 1995), with the t for their threshold. Few, short regions get Bonferroni's count.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.methods.replicates.geometric import count_regions
from posir_cli.nulls import student
from posir_cli.nulls.approximation import overshoot
from posir_cli.nulls.distributions import InterpolatedNull, normal_score

NORMAL_DF = 1e9  # Student's t on so many is the normal law, on which q is given.
# K is shaped at this level, and not at the user's, on which p-values must not depend.
USUAL_ALPHA = 0.05
# Tests count so many times. Real variances have a longer tail than the prior, as at a probe that
# covers a common variant.
_MARGIN = 2
_ROUNDS = 4  # The number of tests depends a little on the t that it leads to.
_SCORES = np.append(np.linspace(0.25, 8, 32), np.linspace(9, 18, 10))  # Where q is tabulated.


@dataclass(frozen=True)
class LengthClasses:
    """Classes that start at these `lengths`, whose t have these `dfs`.

    Their regions lie within `spans`, and have at least `least` points.
    """

    lengths: Ints
    dfs: Floats
    spans: Ints
    least: int

    @cached_property
    def shifts(self) -> Floats:
        """What each class adds to q, as a normal score."""
        firsts, stops = self._limits
        shares = np.log(stops / firsts) * (self._counts > 0)
        alphas = USUAL_ALPHA * np.where(shares > 0, shares / (shares.sum() or 1), 1)
        tails = alphas
        for _ in range(_ROUNDS):
            tails = alphas / np.maximum(self._tests(student.critical(tails, self.dfs)), 1)
        scores = student.critical(tails, NORMAL_DF)
        return np.maximum(scores - scores.min(where=shares > 0, initial=scores.max()), 0)

    def null(self) -> InterpolatedNull:
        """Return the null distribution of the largest normal score less its class's shift."""
        tails = student.tail(_SCORES[:, None] + self.shifts, NORMAL_DF)
        expected = np.sum(tails * self._tests(student.critical(tails, self.dfs)), axis=1)
        alphas = np.maximum(-np.expm1(-expected), student.tail(_SCORES, NORMAL_DF))
        scores = np.array([normal_score(alpha) for alpha in alphas.tolist()])
        return InterpolatedNull(np.maximum.accumulate(scores), _SCORES)

    @cached_property
    def _limits(self) -> tuple[Ints, Ints]:
        """The least eligible length of each class, and the one after its longest."""
        stops = np.append(self.lengths[1:], np.diff(self.spans).max() + 1)
        return np.maximum(self.lengths, self.least), np.maximum(stops, self.least)

    @cached_property
    def _counts(self) -> Ints:
        limits = zip(*self._limits, strict=True)
        return np.array([count_regions(np.array([[1, a, b - 1]]), self.spans) for a, b in limits])

    def _tests(self, t: Floats) -> Floats:
        """Return how many independent tests the regions of each class are worth, at these `t`."""
        firsts = self._limits[0]
        apart = (t**2 * overshoot(t / np.sqrt(firsts)) / (2 * firsts)) ** 2
        return _MARGIN * np.minimum(self._counts * apart + len(self.spans), self._counts)
