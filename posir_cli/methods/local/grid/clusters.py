"""The clusters of a grid that are signal, so that its noise can be measured between them.

Broad noise makes hills that stand out of the fine noise, as signal does. Leaving them out would
hide that noise. So a cluster must also have a sharp edge, or stand out of all windows of its size.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.methods.local.grid.field import FWHM_PER_SD, Field
from posir_cli.methods.local.grid.smoothness import differences_of, independent_cells
from posir_cli.numerics.sums import huber_variance
from posir_cli.numerics.values import thinned

_PER_AXIS = 0.45  # Over √(2 log independent cells), this is within 0.3 of the scan's 95% point.
_BLURS = (1, 2, 4, 8)  # Standard deviations, in cells, of the windows in which clusters are sought.
_TALL = 6  # Standard deviations. Cells are capped there, so that no lone spike makes a cluster.
_PEAK, _FOOT = 4.5, 2  # Standard deviations of windows: what a hill seldom reaches, and its base.
_LEAST_LEFT = 1 / 4  # Of the cells. Noise is what much of the grid shows.
_BULK = 0.4  # Of the cells, whose level is the background's. Under half, for a grid of two halves.
# The quantile of a cluster's cells that counts as its height: for its top, and for all of it.
_TOP, _BODY = 0.95, 0.75
# Mean squared steps at half of that height, over those elsewhere, that hills seldom reach. Fine
# noise that is white has larger steps everywhere, and so lowers the ratio.
_SHARP, _SHARP_IF_WHITE = 3.0, 2.0
SMOOTH = 1.5  # Cells of FWHM. From here on, noise has no edges of its own, whatever its tails.
_CLIFF = 0.4  # Of the height. An edge that rises by so much in one cell has no skirt.


def threshold(independent: float, axes: int) -> float:
    """Return roughly the 95% point of the scan statistic, on so many `independent` cells."""
    return math.sqrt(2 * math.log(max(2.0, independent))) + _PER_AXIS * axes


def spread(values: Floats) -> float:
    """Return the variance of `values`, hardly raised if under half of them lie far out."""
    some = thinned(values)
    return huber_variance((some - np.median(some)) ** 2)


def mode(values: Floats) -> float:
    """Return the middle of the shortest range that holds the bulk of the `values`."""
    ordered = np.sort(thinned(values))
    count = int(_BULK * ordered.size)
    lows, highs = ordered[: ordered.size - count], ordered[count:]
    return float((lows + highs)[(highs - lows).argmin()] / 2)


@dataclass(frozen=True)
class Clusters:
    """Those of `values` whose fine noise is a `field`, and may be `cautions` times as loud."""

    values: Floats
    field: Field
    cautions: Floats

    def between(self, inside: Bools) -> Bools:
        """Return the cells `inside` that are in no cluster of signal.

        Plateaus go first, cut at their cliffs, so that they take no hill beside them along. Then
        come the clusters that stand out of the hills. Signal may be too dense for any to do so,
        and then has to show sharp edges.
        """
        lowest = self._without_peaks(inside, minds_hills=False)
        if np.array_equal(lowest, inside):
            return inside
        offsets = self.values - np.median(thinned(self.values[lowest]))
        left = inside & ~self._sharp(offsets, inside & ~lowest, only_plateaus=True)
        left = self._without_peaks(left, minds_hills=True)
        return left & ~self._sharp(offsets, left & ~lowest, only_plateaus=False)

    def _without_peaks(self, inside: Bools, minds_hills: bool) -> Bools:
        """Return the cells `inside`, less the clusters with a window that the noise seldom reaches.

        With `minds_hills`, the noise is at least the spread of all windows. Once the highest
        clusters are out, that is less, and lower ones may follow. A cluster has one sign, reaches
        down to its foot, and has a rim as wide as the noise's own blur.
        """
        from scipy import ndimage

        score = threshold(independent_cells(self.field, int(inside.sum())), inside.ndim)
        left, rim = inside, [1 + 2 * max(round(fwhm / 2), 1) for fwhm in self.field.fwhm]
        centre, variance = mode(self.values[inside]), spread(self.values[inside])
        reach = _TALL * self.cautions * math.sqrt(max(self.field.variance, variance))
        values = self.values.clip(centre - reach, centre + reach)
        for blur in _BLURS:
            blurred = partial(ndimage.gaussian_filter, sigma=blur, mode="constant")
            fine = deviation = self.field.blurred_deviation(blur * FWHM_PER_SD)
            while True:
                sums, shares = blurred(values * left), blurred(left.astype(float))
                offsets = sums - mode(sums[left] / shares[left]) * shares
                if minds_hills:  # Windows that are partly empty are scaled as if they were full.
                    deviation = max(fine, math.sqrt(spread(offsets[left] / np.sqrt(shares[left]))))
                heights = np.abs(offsets) / self.cautions
                if not (peaks := left & (heights > max(score * fine, _PEAK * deviation))).any():
                    break
                rest = left.copy()
                for side in offsets > 0, offsets < 0:
                    raised = ndimage.maximum_filter(side & (heights > _FOOT * deviation), rim)
                    labels, _ = ndimage.label(raised & left)
                    rest &= ~np.isin(labels, labels[peaks & side])
                if rest.sum() < _LEAST_LEFT * inside.sum():
                    break
                left = rest
        return left

    def _sharp(self, offsets: Floats, clusters: Bools, only_plateaus: bool) -> Bools:
        """Return the `clusters` that have a sharp edge, or only the tops of their cliffs.

        The `offsets` are from the background's level.
        """
        from scipy import ndimage

        labels, _ = ndimage.label(clusters)
        found, caution = np.zeros(clusters.shape, bool), self.cautions.min()
        is_white = max(self.field.fwhm) < SMOOTH and caution == 1
        least = _SHARP_IF_WHITE if is_white else caution**2 * _SHARP
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            cluster = labels[box] == label
            blurred = ndimage.gaussian_filter(offsets[box] * cluster, _BLURS[0])
            height = np.quantile(np.abs(blurred[cluster]), _TOP if only_plateaus else _BODY)
            ground = np.sign(blurred) * (np.abs(blurred) > height / 2)
            across, elsewhere = _squared_steps(offsets[box], cluster, ground)
            if across <= least * elsewhere:
                continue
            if not only_plateaus:
                found[box] |= cluster
            elif across > (_CLIFF * height) ** 2:
                found[box] |= cluster & ndimage.maximum_filter(ground != 0, 3)
        return found


def _squared_steps(values: Floats, cells: Bools, ground: Floats) -> tuple[float, float]:
    """Return the mean squared step between `cells` on different `ground`, and on the same."""

    def steps(of: Floats) -> Floats:
        return np.concatenate([differences_of(of, cells, axis) for axis in range(of.ndim)])

    squares, is_across = steps(values) ** 2, steps(ground) != 0
    if is_across.all() or not is_across.any():
        return 0.0, 0.0
    return float(squares[is_across].mean()), float(squares[~is_across].mean())
