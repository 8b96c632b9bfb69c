"""The noise of a line as a whole: its level at each point, and its dependence.

Dependence shows in residuals, so it needs a fit of the mean, and the fit needs the dependence to
know a jump from an excursion. They are found in turn, from independent noise upward. Only the
dependence at short lags sets the fit's penalty. Otherwise the jumps that it misses would count as
noise, which would raise the penalty, so that it missed more.
"""

import math
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.model.values import means_of, standardise, without_means
from posir_cli.noise.capping import capped
from posir_cli.noise.line.dependence import SHORT_ORDER, Dependence, dependence_of
from posir_cli.noise.line.local_variance import Differences, LocalVariance
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.clipping import LEAST_RUN, clipped

_ROUNDS = 10  # Each multiplies the penalty by 2 to 5 while it is too low: enough for ρ = 0.99.
_SETTLED = 1.1  # A penalty that would rise by less gives much the same fit.
_REACH = 3.0  # Standard deviations at which residuals are capped, so that no outlier sets ρ.


@dataclass(frozen=True)
class Profile:
    """With no noise at all, as in a constant signal, the variances are 0."""

    levels: LocalVariance
    dependence: Dependence


def noise_profile(values: Floats, edges: Ints) -> Profile:
    """Return the local variance and the dependence of `values`, in groups that end at `edges`."""
    steps = Differences(values, edges)
    rough = steps.levels(steps.pieces())
    if not rough.variances.any():
        return Profile(rough, Dependence())
    bounds, residuals = _fit(values, edges, rough)
    # The noise often changes where the mean does, and a jump is no noise.
    steps = Differences(values, bounds)
    levels = steps.levels(steps.pieces(np.union1d(rough.bounds, bounds)))
    dependence = dependence_of(residuals, bounds.size - edges.size)
    return Profile(levels if levels.variances.any() else rough, dependence)


def _fit(values: Floats, edges: Ints, levels: LocalVariance) -> tuple[Ints, Floats]:
    """The bounds of a cut by BIC, and its residuals in units of their own level."""
    deviations = levels.along(np.sqrt(levels.variances))
    copy, centre, scale = standardise(clipped(values, edges, deviations))
    least, factor = math.sqrt(levels.variances.min()), 1.0
    weights = (least / deviations) ** 2 if levels.variances.size > 1 else None
    for _ in range(_ROUNDS):
        rule = SegmentationRule(None, 2 * math.log(values.size) * factor, LEAST_RUN, "pruned")
        cuts = find_breakpoints(copy, edges, rule, least / scale, weights)
        bounds = np.union1d(edges, cuts)
        fit = np.repeat(means_of(copy, bounds, weights) * scale + centre, np.diff(bounds))
        residuals = without_means(capped((values - fit) / deviations, _REACH), bounds)
        before, factor = factor, dependence_of(residuals, cuts.size, SHORT_ORDER).factor
        if factor < _SETTLED * before or not cuts.size:
            break
    return bounds, residuals
