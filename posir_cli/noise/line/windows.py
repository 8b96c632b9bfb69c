"""The mean of any window of a line, and the variance that independent noise would give it."""

from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.noise.line.local_variance import LocalVariance
from posir_cli.scanning.scales import Scales, cumulative_weight_of
from posir_cli.scanning.sums import between, tiered_sums


class Windows:
    """The windows of `values`, whose noise has the `local` variance.

    A window's sum has the variance max(Σ local variances, Σ own first differences² / 2). The
    second term lets an outlier widen the windows that hold it, and no other. The first guards
    against a window that is quiet by chance. `weights` define the mean, and say nothing of the
    noise. `scales` and `sums` count in `unit`, the least standard deviation of a point.
    """

    def __init__(self, values: Floats, local: LocalVariance, weights: Floats | None = None) -> None:
        self.values, self.weights = values, weights
        self.unit = float(np.sqrt(local.variances.min()))
        variances = local.along(local.inflated() / self.unit**2)
        own = (np.diff(values, append=values[-1]) / self.unit) ** 2 / 2
        least_weight = 1.0
        if weights is not None:
            squares, least_weight = weights**2, float(weights.min())
            variances *= squares
            own[:-1] *= (squares[:-1] + squares[1:]) / 2
        self.scales = Scales(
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
            terms if self.weights is None else terms * self.weights, self.scales.unit
        )

    @cached_property
    def _weight_sums(self) -> Floats | None:
        return None if self.weights is None else tiered_sums(self.weights, self.scales.unit)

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
