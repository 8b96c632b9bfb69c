"""The mean of any window of a line, and the variance that independent noise would give it."""

from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.methods.local.line.local_variance import LocalVariance
from posir_cli.numerics.sums import between, tiered_sums
from posir_cli.regions.intervals.scales import Scales, cumulative_weight_of


class Windows:
    """The windows of `values`, whose noise has the `local` variance.

    A window's sum has the variance max(Σ local variances, Σ own first differences² / 2). The
    second term lets an outlier widen the windows that hold it, and no other. The first guards
    against a window that is quiet by chance. `weights` define the mean, and say nothing of the
    noise. `scales` and `sums` count in `unit`, the least standard deviation of a point.
    """

    def __init__(self, values: Floats, local: LocalVariance, weights: Floats | None = None) -> None:
        self.values, self.weights, self._local = values, weights, local
        self.unit = float(np.sqrt(local.variances.min()))
        self._least_weight = 1.0 if weights is None else float(weights.min())

    @cached_property
    def scales(self) -> Scales:
        """The variance of the sum over any window."""
        values, least_weight = self.values, self._least_weight
        variances = self._local.along(self._local.inflated() / self.unit**2)
        own = np.zeros(values.size)
        own[:-1] = ((values[1:] - values[:-1]) / self.unit) ** 2 / 2
        if self.weights is not None:
            squares = self.weights**2
            variances *= squares
            own[:-1] *= (squares[:-1] + squares[1:]) / 2
        return Scales(
            cumulative_weight_of(values.size),
            least=1,
            multiscale=True,
            unit=least_weight,
            variance_sums=tiered_sums(variances, least_weight**2),
            difference_sums=tiered_sums(own, least_weight**2),
        )

    @cached_property
    def sums(self) -> Floats:
        """The `tiered_sums` of weight × value."""
        terms = self.values / self.unit
        return tiered_sums(
            terms if self.weights is None else terms * self.weights, self._least_weight
        )

    @cached_property
    def _weight_sums(self) -> Floats | None:
        return None if self.weights is None else tiered_sums(self.weights, self._least_weight)

    def _weights(self, starts: Ints, ends: Ints) -> Floats | Ints:
        if self._weight_sums is None:
            return ends - starts
        return between(self._weight_sums, starts, ends)

    def means(self, starts: Ints, ends: Ints) -> Floats:
        """Return the mean from each of `starts` up to its end."""
        return between(self.sums, starts, ends) / self._weights(starts, ends) * self.unit

    def variances(self, starts: Ints, ends: Ints) -> Floats:
        """Return the variance of each of those `means`."""
        of_sums = self.scales.independent_variances(starts, ends)
        return of_sums * (self.unit / self._weights(starts, ends)) ** 2

    def contrasts(self, starts: Ints, length: int) -> Floats:
        """Return the sum of a window less that of the one before, which is at each of `starts`.

        Both have this `length`. The unit is the standard error that the local variance gives.
        """
        splits, ends = starts + length, starts + 2 * length
        differences = between(self.sums, splits, ends) - between(self.sums, starts, splits)
        return differences / np.sqrt(between(self._variance_sums, starts, ends))

    @cached_property
    def _variance_sums(self) -> Floats:
        return tiered_sums(self._local.along(self._local.variances / self.unit**2), 1.0)
