"""Standard errors for very few units: a region borrows variance from others of its length.

That is limma's moderated t (Smyth 2004), with regions for genes. The prior follows the signal's
level, as limma's trend does. K is a quantile of the moderated t, at the level that `lengths` gives.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.signals.line import Line
from posir_cli.core.standard_errors import sizes_of
from posir_cli.methods.replicates import kernels
from posir_cli.methods.replicates.jackknife import JackknifeErrors
from posir_cli.methods.replicates.lengths import NORMAL_DF, LengthClasses
from posir_cli.methods.replicates.prior import Prior, prior_of, trend_in
from posir_cli.methods.replicates.samples import Curves, Replicates
from posir_cli.numerics.sums import between, tiered_sums
from posir_cli.numerics.values import lengths_of, spans_of
from posir_cli.regions.intervals.export import Blocks, Export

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
