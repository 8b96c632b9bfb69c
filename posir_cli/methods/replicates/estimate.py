"""From replicates to the signal that is their estimate."""

from dataclasses import dataclass, replace

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice, Replication, Segment
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.numerics.values import mean_of

LEAST_VALUES = 2  # In each stratum at a position: one more than the jackknife leaves out.
LEAST_IN_CELL = 4  # The same on a grid, where every cell has an interval of its own.
_MEAN_ONLY = Notice(
    "mean_curve",
    "--method local analyses the samples' mean as one signal. The intervals speak of these "
    "samples, and not of their population.",
)


@dataclass(frozen=True)
class Estimate:
    """The `Samples` behind a signal: `replicates`, whose rows are positions or else cells.

    Unless the intervals are `of_population`, the estimate is taken for one signal.
    """

    replicates: Replicates
    of_population: bool
    on_grid: bool

    @property
    def least(self) -> int:
        """The values that a row needs in each stratum."""
        if not self.of_population:
            return 1
        return LEAST_IN_CELL if self.on_grid else LEAST_VALUES

    def values(self) -> Floats:
        """Return the estimate in each row, or NaN where too few samples have a value."""
        return self.replicates.estimate(self.least)

    def described(self, segment: Segment, rows: Ints, weights: Floats | None = None) -> Segment:
        """Return `segment` with its standard error and its conditions' means."""
        if not segment.n:
            return segment
        conditions = self.replicates.conditions
        return replace(
            segment,
            se=segment.sigma and segment.sigma / segment.n**0.5,
            condition_means=tuple(mean_of(one.means[rows], weights) for one in conditions),
            condition_counts=tuple(one.count_within(rows) for one in conditions),
        )

    def condition_means(self, rows: Ints) -> dict[str, Floats]:
        names, conditions = self.replicates.contrast.conditions, self.replicates.conditions
        if len(conditions) == 1:
            return {}
        return {name: one.means[rows] for name, one in zip(names, conditions, strict=True)}

    def summary(self) -> Replication:
        return self.replicates.summary()

    def warnings(self) -> list[Notice]:
        of_design = list(self.replicates.contrast.warnings)
        return of_design + [_MEAN_ONLY] * (not self.of_population) + self._left_out()

    def _left_out(self) -> list[Notice]:
        """Return a warning if rows that have values lack the `least` of them in a stratum."""
        least, noun = self.least, "Cells" if self.on_grid else "Positions"
        counts = np.array([one.counts for one in self.replicates.strata])
        filled = counts.any(axis=0)
        if not (lacking := np.count_nonzero(filled & (counts.min(axis=0) < least))):
            return []
        where = " in a condition" * (len(counts) == 2)
        fault = f"under {least} values" if least > 1 else "no value"
        message = f"{noun} with {fault}{where} are left out: {lacking:,} of {filled.sum():,}."
        return [Notice("sparse_positions", message)]
