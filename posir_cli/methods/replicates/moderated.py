"""Standard errors for very few units: a region borrows variance from others of its length.

That is limma's moderated t (Smyth 2004), with regions for genes. The prior follows the signal's
level, as limma's trend does. K is a quantile of the moderated t, at its length's share of α.

Each doubling of the length gets an equal share. The multiscale penalty would give the shortest
regions far less, which costs little under Gaussian tails, and doubles K under a t's. Within a
class of lengths, the error is the expected number of separate exceedances (Siegmund and
Venkatraman 1995), with the t for their threshold. Few, short regions get Bonferroni's count.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.guarantee import sizes_of
from posir_cli.core.signals.line import Line
from posir_cli.methods.replicates import kernels
from posir_cli.methods.replicates.jackknife import JackknifeErrors
from posir_cli.methods.replicates.kernels import NO_SPREAD
from posir_cli.methods.replicates.rotation import count_regions
from posir_cli.methods.replicates.samples import Curves, Replicates
from posir_cli.methods.replicates.spread import USUAL_ALPHA
from posir_cli.nulls import student
from posir_cli.nulls.distributions import InterpolatedNull, normal_score, overshoot
from posir_cli.numerics.sums import between, tiered_sums
from posir_cli.numerics.values import lengths_of, spans_of
from posir_cli.regions.intervals.errors import Blocks, Export

_IN_BIN, _MOST_BINS = 100, 20  # Of levels. So many positions place a variance within a tenth or so.
_MOST_REGIONS = 1 << 15  # They place the prior within 1%.
_DFS = np.geomspace(0.01, 1000, 400)  # Those that a prior may have.


class Prior(NamedTuple):
    """A `variance`, known as well as if it had `df` degrees of freedom."""

    variance: float
    df: float


def trend_in(levels: Floats, variances: Floats) -> Floats:
    """Return the typical one of `variances` at each of `levels`, up to a common factor."""
    order = np.argsort(levels, kind="stable")
    order = order[variances[order] > NO_SPREAD]
    bins = np.array_split(order, min(max(order.size // _IN_BIN, 1), _MOST_BINS))
    middles = [levels[own[own.size // 2]] for own in bins]
    return np.exp(np.interp(levels, middles, [np.median(np.log(variances[own])) for own in bins]))


def prior_of(influence: Floats, df: float) -> Prior:
    """Return the prior of a variance on `df`, given the units' `influence` on successive regions.

    It has the mean and the variance of the regions' log variances, less what χ² explains. To that
    variance comes the error of both, which is large if few regions are independent.
    """
    from scipy.special import digamma, polygamma

    variances = np.sum(influence**2, axis=1)
    varied = variances > NO_SPREAD
    spare = _independent(influence[varied] / np.sqrt(variances[varied, None])) - 1
    if spare <= 0:
        return Prior(0.0, 0.0)
    logs, by_chance = np.log(variances[varied]), float(polygamma(1, df / 2))
    seen = max(float(logs.var()) * (1 + 1 / spare), by_chance)
    uncertain = seen - by_chance + seen * (1 / spare + math.sqrt(2 / spare))
    prior_df = float(np.interp(-uncertain, -polygamma(1, _DFS / 2), _DFS))
    biases = digamma([df / 2, prior_df / 2]) - np.log([df / 2, prior_df / 2])
    return Prior(math.exp(logs.mean() - biases[0] + biases[1]), prior_df)


def _independent(directions: Floats) -> float:
    """Return how many independent regions these are worth: their number over Σ ρ², on all lags.

    `directions` are their residuals, at length 1. If each unit has its own offset, all are alike.
    """
    count, head = len(directions), directions[:_MOST_REGIONS]
    if count < 2:
        return count
    powers = np.sum(np.abs(np.fft.rfft(head, 2 * len(head), axis=0)) ** 2, axis=1)
    products = np.fft.irfft(powers)[1 : len(head)]
    pairs = len(head) - np.arange(1, len(head))
    return count / (1 + 2 * np.sum(products**2 / pairs) / len(head))


NORMAL_DF = 1e9  # Student's t on so many is the normal law, on which q is given.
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


_CLASSES_PER_DOUBLING = 4  # Of the length. Regions of one class share a prior and a K.


class ModeratedErrors(JackknifeErrors):
    """`own_df` are the degrees of freedom of a region's own variance."""

    def __init__(self, line: Line, replicates: Replicates, least: int, seed: int) -> None:
        super().__init__(line, replicates, least, seed)
        shares = (one[self.rows].shares() for one in replicates.strata)
        counts = np.column_stack([1 / np.sum(one**2, axis=1) for one in shares])  # Kish's.
        self.own_df, self.full_df = float(self.spread.df_with(counts).mean()), NORMAL_DF

        # What a position's variance is expected to be: by its units, and by its level.
        points, by_units = np.arange(line.n), np.sum(self.spread.by_stratum[1] / counts, axis=1)
        expected = by_units * self.point_weights**2
        levels = Curves(replicates.samples.values[self.rows][:, replicates.design.columns]).means
        expected *= trend_in(levels, self._own_variances(points, points + 1) / expected)
        self._expected = tiered_sums(expected, float(expected.min()))

    @cached_property
    def skew(self) -> None:
        """So few units do not show it, and a quiet region borrows variance anyway."""
        return None

    def usual_k(self, q: float) -> float:
        """It is that of the least length."""
        return float(self.ks(np.array([[[0], [self.least]]]), q)[0])

    def export(self, blocks: Blocks, q: float) -> Export:
        moderation = self._moderation
        constants = {
            "classLengths": self._lengths.tolist(),
            "kept": moderation.kept.tolist(),
            "borrowed": moderation.borrowed.tolist(),
        }
        columns: dict[str, Floats | Ints] = {
            "expected": between(self._expected, blocks.starts, blocks.ends)
        }
        return super().export(blocks, q) | Export(columns, constants)

    @cached_property
    def _lengths(self) -> Ints:
        """The least length of each class, from the first."""
        doublings = np.log2(lengths_of(self.line.edges).max())
        steps = np.arange(int(doublings * _CLASSES_PER_DOUBLING) + 1) / _CLASSES_PER_DOUBLING
        return np.unique((2**steps).astype(np.int64))

    @cached_property
    def _priors(self) -> list[Prior]:
        """By class. That of class 0, which no region has, is the first's."""
        priors = list(map(self._prior_at, self._lengths.tolist()))
        return [priors[0], *priors]

    def _prior_at(self, length: int) -> Prior:
        edges = self.line.edges.tolist()
        starts = np.concatenate([np.arange(a, b - length + 1, length) for a, b in pairwise(edges)])
        faults = np.flatnonzero(self.faults)  # They are no guide.
        starts = starts[faults.searchsorted(starts) == faults.searchsorted(starts + length)]
        expected = between(self._expected, starts, starts + length)
        influence = self.influence(starts, starts + length) / np.sqrt(expected)[:, None]
        return prior_of(influence, self.own_df)

    @cached_property
    def _moderation(self) -> kernels.Moderation:
        scales, dfs = np.array([(prior.variance, prior.df) for prior in self._priors]).T
        kept = self.own_df / (self.own_df + dfs)
        lengths = np.arange(self.line.n + 1).clip(1)
        classes = self._lengths.searchsorted(lengths, side="right")
        return kernels.Moderation(classes, kept, (1 - kept) * scales, self._expected)

    def _own_variances(self, starts: Ints, ends: Ints) -> Floats:
        return super()._variances(starts, ends)

    def _variances(self, starts: Ints, ends: Ints) -> Floats:
        classes, kept, borrowed, expected = self._moderation
        own = classes[ends - starts]
        from_others = borrowed[own] * between(expected, starts, ends)
        return kept[own] * self._own_variances(starts, ends) + from_others

    def _classes(self, boxes: Ints) -> Ints:
        return self._moderation.classes[sizes_of(boxes).clip(0, self.line.n)]

    @property
    def _class_count(self) -> int:
        return self._lengths.size + 1

    def _laws(self, classes: Ints) -> tuple[Floats, Floats]:
        own = np.maximum(classes - 1, 0)
        return self.by_length.dfs[own], self.by_length.shifts[own]

    @cached_property
    def by_length(self) -> LengthClasses:
        """The degrees of freedom and the share of α of each class, from the first."""
        dfs = self.own_df / self._moderation.kept[1:]
        return LengthClasses(self._lengths, dfs, spans_of(self.line.edges), self.least)

    @property
    def _counts_unevenly(self) -> bool:
        return False  # The prior allows for that.
