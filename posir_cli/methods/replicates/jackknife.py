"""The standard errors of replicates on a line: the units' influence, summed over a region.

With no missing value and no weights, that is the HC2 standard error of the units' means over the
region. It needs no model of the dependence along the line.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.guarantee import Margins, sizes_of
from posir_cli.core.signals.line import Line
from posir_cli.methods.replicates import kernels
from posir_cli.methods.replicates.population import has_fault
from posir_cli.methods.replicates.rotation import geometric_family
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.methods.replicates.spread import Skew, Spread, skew_of
from posir_cli.nulls.student import converted
from posir_cli.numerics.sums import TIER_BITS, between, in_tiers, tiered_sums
from posir_cli.numerics.values import lengths_of, spans_of
from posir_cli.regions.intervals.errors import Blocks, Export, LineErrors

_HALVINGS = 60  # Of the range that holds the statistic: enough for a double.


def student_ks(q: Floats | float, full_df: float, dfs: Floats, shifts: Floats) -> Floats:
    """Return the t on each of `dfs` that is as rare as q + `shifts` is on `full_df`."""
    return converted(np.maximum(q + shifts, 0), full_df, dfs)


@dataclass(frozen=True)
class StudentMargins(Margins):
    """A half-width is a sum of terms: each of `errors` times one of the `student_ks`.

    There is a row per term, and `error` is their sum.
    """

    errors: Floats
    dfs: Floats
    shifts: Floats
    full_df: float

    def __add__(self, other: Margins) -> Margins:
        assert isinstance(other, StudentMargins)
        errors, dfs = np.vstack([self.errors, other.errors]), np.vstack([self.dfs, other.dfs])
        terms = errors, dfs, np.vstack([self.shifts, other.shifts])
        return StudentMargins(self.error + other.error, self.penalty, *terms, self.full_df)

    def __getitem__(self, chosen: Ints | Bools | slice) -> Margins:
        terms = self.errors[:, chosen], self.dfs[:, chosen], self.shifts[:, chosen]
        return StudentMargins(self.error[chosen], self.penalty[chosen], *terms, self.full_df)

    def statistic(self, gaps: ArrayLike) -> Floats:
        # The answer lies between those that each term would give if all terms were like it.
        bounds = converted(super().statistic(gaps), self.dfs, self.full_df) - self.shifts
        low, high = bounds.min(axis=0), bounds.max(axis=0)
        for _ in range(_HALVINGS if np.any(low < high) else 0):
            middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
            ks = student_ks(middle, self.full_df, self.dfs, self.shifts)
            spans = np.sum(ks * self.errors, axis=0) > np.abs(gaps)
            low, high = np.where(spans, low, middle), np.where(spans, middle, high)
        return low


_SEARCHED_WHOLE = 3000  # Points. Every region of so many is tried in under a tenth of a second.
_FINENESS = 8  # Of the family that is searched in a longer stretch, before its best is polished.
# The share of the regions of a length that have the usual standard error or less. That of long ones
# is lower, since many of them hold some sample's own event.
_SHORT, _SHORT_SHARE, _LONG_SHARE = 16, 0.75, 0.5
_REGIONS_OF_A_LENGTH = 2000  # They place a quantile of the standard errors to about 1%.


def _doublings(longest: int) -> Ints:
    """Return the lengths 1, 2, 4, …, and the `longest`."""
    return np.append(2 ** np.arange((longest - 1).bit_length()), longest)


class JackknifeErrors(LineErrors):
    """For the estimate `line` of `replicates`, and its regions of at least `least` points.

    Attributes
    ----------
    sums : the cumulative sums of each unit's influence, in `sigma`, by tier.
    sigma : the standard error at a typical position. A region where all units agree gets it.
    faults : which points hold a value that is too large to be a measurement.
    full_df : the degrees of freedom on which q is given: those of a region where all count alike.
    """

    def __init__(self, line: Line, replicates: Replicates, least: int, seed: int) -> None:
        self.line, self.replicates, self.least, self._seed = line, replicates, least, seed
        self.rows = line.rows_of_points(np.arange(line.n))
        self.point_weights = np.ones(line.n) if line.weights is None else line.weights
        self._weights = np.append(0, np.cumsum(self.point_weights))

        influence = replicates.influence(self.rows)
        self.spread = Spread.of(replicates.design, influence)
        self.sigma, self.full_df = self.spread.sigma, self.spread.df
        self.faults = has_fault(replicates, self.rows, self.sigma)
        influence *= self.point_weights[:, None] / self.sigma
        tiers = in_tiers(influence, 1.0)
        self.sums = np.zeros((len(tiers), line.n + 1, influence.shape[1]))
        for sums, terms in zip(self.sums, tiers, strict=True):
            np.cumsum(terms, axis=0, out=sums[1:])

    @cached_property
    def skew(self) -> Skew | None:
        """The units' skewness, if it matters. A fault is none, and must widen no other region."""
        return skew_of(self.replicates, self.rows[~self.faults], self.spread, self._seed)

    def influence(self, starts: Ints, ends: Ints) -> Floats:
        """Return each unit's influence on the sums from `starts` up to `ends`, in `sigma`."""
        return np.sum(self.sums[:, ends] - self.sums[:, starts], axis=0)

    def tame_sums(self) -> Floats:
        """Return `sums` in one tier, with each huge position scaled down to fit it."""
        if len(self.sums) == 1:
            return self.sums[0]
        points = np.arange(self.line.n)
        terms = self.influence(points, points + 1)
        terms /= np.maximum(np.abs(terms).max(axis=1, keepdims=True) / 2**TIER_BITS, 1)
        return np.vstack([0 * terms[0], terms.cumsum(axis=0)])

    def holds(self, boxes: Ints) -> Bools:
        return (sizes_of(boxes) >= self.least) & (self._classes(boxes) > 0)

    def why_ineligible(self, size: int) -> str:
        return "few_samples" if size >= self.least else "too_short"

    def sigmas(self, boxes: Ints) -> Floats:
        starts, ends = boxes[:, 0, 0], boxes[:, 1, 0]
        variances = (
            self._variances(starts, ends) / (self._weights[ends] - self._weights[starts]) ** 2
        )
        variances = np.where(variances > kernels.NO_SPREAD, variances, 1)
        floors = np.append(self._floors, 0)[np.minimum(ends - starts, self._floors.size)]
        return self.sigma * np.sqrt(np.maximum(variances, floors) * (ends - starts))

    def means(self, boxes: Ints) -> Floats:
        """Return the estimate's mean over each region, in the data's unit."""
        starts, ends = boxes[:, 0, 0], boxes[:, 1, 0]
        weights = self._weights[ends] - self._weights[starts]
        return self.line.centre + self.sigma * between(self._totals, starts, ends) / weights

    def ks(self, boxes: Ints, q: float) -> Floats:
        return student_ks(q, self.full_df, *self._laws(self._classes(boxes)))

    def margins(self, boxes: Ints) -> Margins:
        plain, (dfs, shifts) = super().margins(boxes), self._laws(self._classes(boxes))
        terms = plain.error[None], dfs[None], shifts[None]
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
        totals = tiered_sums(noise / self.sigma * self.point_weights, 1.0)
        return self._search(totals, 0.0, spans_of(self.line.edges))[0]

    def export(self, blocks: Blocks, q: float) -> Export:
        columns: dict[str, Any] = {"influence": self.influence(blocks.starts, blocks.ends)}
        constants: dict[str, Any] = {
            "model": "jackknife",
            "unit": self.sigma,
            "noSpread": kernels.NO_SPREAD,
            "kByClass": self._ks_by_class(q).tolist(),
        }
        if self._floors.size:
            lengths = _doublings(self._floors.size - 1)
            constants |= {
                "factorLengths": lengths.tolist(),
                "factors": self._floors[lengths].tolist(),
            }
        if len(shares := self._uneven.shares):
            columns["shares"] = shares[blocks.ends] - shares[blocks.starts]
            constants |= {
                "stops": self._uneven.stops.tolist(),
                "spreads": self._uneven.spreads.tolist(),
                "lost": self._uneven.lost.tolist(),
                "efficiency": self._uneven.efficiency,
                "leastDf": kernels.LEAST_DF,
                "dfSteps": kernels.DF_STEPS,
            }
        return Export(columns, constants)

    def _variances(self, starts: Ints, ends: Ints) -> Floats:
        """Return the variance of each sum, in `sigma`²."""
        return np.sum(self.influence(starts, ends) ** 2, axis=1)

    @cached_property
    def _floors(self) -> Floats:
        """The usual variance of a mean, in `sigma`², for each length from 0 that `skew` reaches."""
        if self.skew is None:
            return np.zeros(0)
        line, points = self.line, np.arange(self.line.n)
        terms = self.influence(points, points + 1)
        sizes = np.linalg.norm(terms, axis=1) / self.point_weights
        # Most long regions may hold the same odd position, so it counts as a usual one.
        terms /= np.maximum(sizes / max(np.quantile(sizes, _SHORT_SHARE), 1), 1)[:, None]
        sums = np.vstack([0 * terms[0], terms.cumsum(axis=0)])
        room = line.edges[1:].repeat(lengths_of(line.edges)) - points

        def usual(length: int) -> float:
            starts = points[room >= length]
            starts = starts[:: starts.size // _REGIONS_OF_A_LENGTH + 1]
            weights = self._weights[starts + length] - self._weights[starts]
            variances = np.sum((sums[starts + length] - sums[starts]) ** 2, axis=1) / weights**2
            share = _SHORT_SHARE if length <= _SHORT else _LONG_SHARE
            return max(float(np.quantile(variances, share)), kernels.NO_SPREAD)

        lengths = _doublings(int(min(self.skew.reach, room.max())))
        every, logs = np.arange(lengths[-1] + 1).clip(1), np.log(list(map(usual, lengths.tolist())))
        return np.exp(np.interp(np.log(every), np.log(lengths), logs))

    def _classes(self, boxes: Ints) -> Ints:
        """Return the class of each region, or 0 if it has no interval."""
        if not len(self._uneven.shares):
            return np.ones(len(boxes), np.int64)
        spans = np.ascontiguousarray(boxes[:, :, 0]).clip(0, self.line.n)
        return kernels.df_classes(self._uneven, spans)

    @property
    def _class_count(self) -> int:
        """The number of classes. Any further ones are like the last."""
        most = min(self.full_df, kernels.MOST_DF)
        return int(most * kernels.DF_STEPS) + 2 if len(self._uneven.shares) else 2

    def _laws(self, classes: Ints) -> tuple[Floats, Floats]:
        """Return the degrees of freedom of some `classes`, and what each adds to q."""
        dfs = np.minimum(classes / kernels.DF_STEPS, self.full_df)
        return np.where(classes > 1, dfs, self.full_df), np.zeros(classes.size)

    def _ks_by_class(self, q: float) -> Floats:
        return student_ks(q, self.full_df, *self._laws(np.arange(self._class_count)))

    @cached_property
    def _moderation(self) -> kernels.Moderation:
        return kernels.Moderation(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros((0, 1)))

    @property
    def _counts_unevenly(self) -> bool:
        return not self.replicates.is_complete(self.rows)

    @cached_property
    def _uneven(self) -> kernels.Unevenness:
        shares = np.zeros((self.line.n + 1 if self._counts_unevenly else 0, self.sums.shape[2]))
        if len(shares):
            terms = np.hstack([one[self.rows].shares() for one in self.replicates.strata])
            np.cumsum(terms * self.point_weights[:, None], axis=0, out=shares[1:])
        return kernels.Unevenness(shares, *self.spread.by_stratum)

    @cached_property
    def _totals(self) -> Floats:
        terms = self.line.z * (self.line.scale / self.sigma) * self.point_weights
        return tiered_sums(terms, 1.0)

    def _search(
        self, totals: Floats, level: float, spans: Ints, q: float | None = None
    ) -> tuple[float, int, int]:
        """Return the score, start and end of `strongest`. With no `q`, the score is a statistic."""
        best = np.full(kernels.MOST_DF * kernels.DF_STEPS + 1, -1.0)
        places = np.zeros((best.size, 2), np.int64)
        critical = np.full(best.size, np.inf)
        if q is not None:
            ks = self._ks_by_class(q)
            critical = np.pad(ks**2, (0, max(best.size - ks.size, 0)), "edge")
        data = totals, self._weights, level, self.sums, self._uneven, self._moderation

        def best_after(blocks: list[list[int]]) -> tuple[float, int, int]:
            kernels.raise_best(
                *data, self._floors, critical, np.array(blocks, np.int64), best, places
            )
            if best[0] >= 0:
                return float(best[0]), int(places[0, 0]), int(places[0, 1])
            if not (seen := np.flatnonzero(best >= 0)).size:
                return 0.0, int(spans[0, 0]), int(spans[0, 1])
            dfs, shifts = self._laws(seen)
            statistics = converted(np.sqrt(best[seen]), dfs, self.full_df) - shifts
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
