"""The standard-error model of replicates on a line: the jackknife over samples.

With no missing value and no weights, that is the standard error of Student's or Welch's t test on
the samples' means over the region. It needs no model of the dependence along the line.
"""

from functools import cached_property
from typing import Any

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.margins import Margins
from posir_cli.core.signals.line import Line
from posir_cli.core.standard_errors import sizes_of
from posir_cli.errors import DataError
from posir_cli.methods.replicates.geometric import geometric_family
from posir_cli.methods.replicates.margins import StudentMargins
from posir_cli.methods.replicates.rotation import welch_df
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.nulls.student import converted
from posir_cli.numerics.values import spans_of
from posir_cli.regions.intervals.errors import LineErrors
from posir_cli.regions.intervals.export import Blocks, Export

_SEARCHED_WHOLE = 3000  # Points. Every region of so many is tried in under a tenth of a second.
_FINENESS = 8  # Of the family that is searched in a longer stretch, before its best is polished.
_TYPICAL_SAMPLE = 20_000  # Positions that place a median to 1%.
_ROWS_AT_ONCE = 1 << 16  # So that a genome needs no more than its sums.


class JackknifeErrors(LineErrors):
    """For the estimate `line` of `replicates`, and its regions of at least `least` points.

    Attributes
    ----------
    sums : the cumulative sums of each sample's influence, in `sigma`.
    shares : the same of each sample's share in the mean. It has no rows if they all count alike.
    sigma : the standard error at a typical position. A region where all samples agree gets it.
    variances : the share of each arm in the variance of the estimate.
    full_df : the degrees of freedom of a region in which every sample counts alike.
    """

    def __init__(self, line: Line, replicates: Replicates, least: int) -> None:
        self.line, self.least, self.arm_sizes = line, least, replicates.sizes
        rows = line.rows_of_points(np.arange(line.n))
        weights = np.ones(line.n) if line.weights is None else line.weights
        self._weights, self._terms = np.append(0, np.cumsum(weights)), weights

        self.sums = np.zeros((line.n + 1, sum(self.arm_sizes)))
        self.shares = np.zeros_like(self.sums[:0] if replicates.is_complete(rows) else self.sums)
        for first in range(0, line.n, _ROWS_AT_ONCE):
            own, into = rows[first : first + _ROWS_AT_ONCE], slice(first + 1, None)
            self.sums[into][: own.size] = np.hstack([arm.influence(own) for arm in replicates.arms])
            if len(self.shares):
                shares = [arm.shares(own) for arm in replicates.arms]
                self.shares[into][: own.size] = np.hstack(shares)
        self.sigma, self.variances = typical_error(self.sums[1:], self.arm_sizes[0])
        self.sums /= self.sigma
        for terms in (self.sums, self.shares):
            if line.weights is not None and len(terms):
                terms[1:] *= weights[:, None]
            np.cumsum(terms, axis=0, out=terms)
        self.full_df = welch_df(self.variances, np.array(self.arm_sizes) - 1.0)

    @property
    def is_complete(self) -> bool:
        """Whether every sample counts alike everywhere."""
        return not len(self.shares)

    def dfs(self, boxes: Ints) -> Floats:
        """Return each region's degrees of freedom. Those with no interval get `full_df`."""
        return self._df_of(self._classes(boxes))

    def ks_by_class(self, q: float) -> Floats:
        """Return the K that is as rare as `q`, by class of df, up to the first that is full."""
        from posir_cli.methods.replicates.kernels import DF_STEPS, MOST_DF

        count = min(int(self.full_df * DF_STEPS) + 2, MOST_DF * DF_STEPS + 1)
        return converted(q, self.full_df, self._df_of(np.arange(count)))

    def holds(self, boxes: Ints) -> Bools:
        return (sizes_of(boxes) >= self.least) & (self._classes(boxes) > 0)

    def why_ineligible(self, size: int) -> str:
        return "few_samples" if size >= self.least else "too_short"

    def sigmas(self, boxes: Ints) -> Floats:
        from posir_cli.methods.replicates.kernels import NO_SPREAD

        starts, ends = boxes[:, 0, 0], boxes[:, 1, 0]
        squares = np.sum((self.sums[ends] - self.sums[starts]) ** 2, axis=1)
        variances = squares / (self._weights[ends] - self._weights[starts]) ** 2
        return self.sigma * np.sqrt(np.where(variances > NO_SPREAD, variances, 1) * (ends - starts))

    def ks(self, boxes: Ints, q: float) -> Floats:
        """q is the K of a region in which every sample counts alike. Others have a larger one."""
        return converted(q, self.full_df, self.dfs(boxes))

    def margins(self, boxes: Ints) -> Margins:
        plain = super().margins(boxes)
        terms = plain.error[None], self.dfs(boxes)[None]
        return StudentMargins(plain.error, plain.penalty, *terms, self.full_df)

    def strongest(self, level: float, areas: Ints, q: float | None = None) -> Box:
        """In an area of over `_SEARCHED_WHOLE` points, it is the best that a search finds.

        Given `q`, it is the best fit by least squares among the regions beyond that, if any are.
        With few samples, the largest t only marks where they happen to agree best.
        """
        in_units = level * self.line.scale / self.sigma
        _, start, end = self._search(self._totals, in_units, areas[:, :, 0], q)
        return (start,), (end,)

    def largest(self, noise: Floats) -> float:
        totals = self._cumulative(noise / self.sigma)
        return self._search(totals, 0.0, spans_of(self.line.edges))[0]

    def export(self, blocks: Blocks, q: float) -> Export:
        from posir_cli.methods.replicates.kernels import DF_STEPS, LEAST_EFFECTIVE, NO_SPREAD

        starts, ends = blocks.starts, blocks.ends
        columns: dict[str, Floats | Ints] = {"influence": self.sums[ends] - self.sums[starts]}
        constants: dict[str, Any] = {
            "model": "jackknife",
            "unit": self.sigma,
            "noSpread": NO_SPREAD,
        }
        if not self.is_complete:
            columns["shares"] = self.shares[ends] - self.shares[starts]
            constants |= {
                "armSizes": self.arm_sizes,
                "spreads": self.spreads.tolist(),
                "leastEffective": LEAST_EFFECTIVE,
                "dfSteps": DF_STEPS,
                "kByDf": self.ks_by_class(q).tolist(),
            }
        return Export(columns, constants)

    @cached_property
    def _totals(self) -> Floats:
        return self._cumulative(self.line.z * (self.line.scale / self.sigma))

    def _cumulative(self, values: Floats) -> Floats:
        return np.append(0, np.cumsum(values * self._terms))

    @property
    def spreads(self) -> Floats:
        """Each arm's variance between samples, up to a common factor."""
        return self.variances * self.arm_sizes

    def _classes(self, boxes: Ints) -> Ints:
        if self.is_complete:
            return np.ones(len(boxes), np.int64)
        from posir_cli.methods.replicates.kernels import df_classes

        spans = np.ascontiguousarray(boxes[:, :, 0]).clip(0, self.line.n)
        return df_classes(self.shares, self.arm_sizes[0], self.spreads, spans)

    def _df_of(self, classes: Ints) -> Floats:
        from posir_cli.methods.replicates.kernels import DF_STEPS

        return np.where(classes > 1, np.minimum(classes / DF_STEPS, self.full_df), self.full_df)

    def _search(
        self, totals: Floats, level: float, spans: Ints, q: float | None = None
    ) -> tuple[float, int, int]:
        """Return the score, start and end of `strongest`. With no `q`, it is t on `full_df`."""
        from posir_cli.methods.replicates.kernels import DF_STEPS, MOST_DF, raise_best

        best = np.full(MOST_DF * DF_STEPS + 1, -1.0)
        places = np.zeros((best.size, 2), np.int64)
        critical = np.full(best.size, np.inf)
        if q is not None:
            critical[:] = q**2
            if not self.is_complete:
                ks = self.ks_by_class(q)
                critical[: ks.size] = ks**2
        data = totals, self._weights, level, self.sums, self.shares, self.arm_sizes[0]

        def best_after(blocks: list[list[int]]) -> tuple[float, int, int]:
            raise_best(*data, self.spreads, critical, np.array(blocks, np.int64), best, places)
            if best[0] >= 0:
                return float(best[0]), int(places[0, 0]), int(places[0, 1])
            if not (seen := np.flatnonzero(best >= 0)).size:
                return 0.0, int(spans[0, 0]), int(spans[0, 1])
            statistics = converted(np.sqrt(best[seen]), self._df_of(seen), self.full_df)
            start, end = places[seen[statistics.argmax()]].tolist()
            return float(statistics.max()), start, end

        found = best_after([block for span in spans.tolist() for block in self._blocks(*span)])
        while np.diff(spans).max() > _SEARCHED_WHOLE:  # Move one end at a time, while that gains.
            _, start, end = found
            first, last = spans[np.searchsorted(spans[:, 0], start, side="right") - 1].tolist()
            lengths = [self.least, last - first, 1]
            moves = [[first, end, end, end, *lengths], [start, start, start, last, *lengths]]
            if (moved := best_after(moves)) == found:
                break
            found = moved
        return found

    def _blocks(self, first: int, last: int) -> list[list[int]]:
        """Return the regions to try from `first` to `last`, as `raise_best` takes them."""
        length, limits = last - first, [first, last, first, last]
        if length <= _SEARCHED_WHOLE or length < self.least:
            return [[*limits, self.least, length, 1]]
        levels = geometric_family(self.least, length, _FINENESS).tolist()
        family = [[*limits, max(s * few, self.least), s * most, s] for s, few, most in levels]
        return [*family, [first, first, last, last, length, length, 1]]


def typical_error(influence: Floats, split: int) -> tuple[float, Floats]:
    """Return the median standard error where samples differ, and each arm's mean share in it."""
    varied = np.flatnonzero(influence.any(axis=1))
    if not varied.size:
        raise DataError(
            "The samples agree at every position, so their spread cannot be estimated. "
            "Check the columns."
        )
    terms = influence[varied[:: varied.size // _TYPICAL_SAMPLE + 1]]
    largest = np.abs(terms).max()
    by_arm = np.add.reduceat((terms / largest) ** 2, [0, split][: 1 + (split < terms.shape[1])], 1)
    variances = by_arm.sum(axis=1)
    shares = by_arm[variances > 0] / variances[variances > 0, None]
    return float(largest * np.sqrt(np.median(variances[variances > 0]))), shares.mean(axis=0)
