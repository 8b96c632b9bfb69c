"""The local method on a grid, for smooth noise: each box has the standard deviation of its own sum.

The noise is one stationary field, fitted away from the boxes that stand out. K is the quantile of
the largest standardised sum in such fields, simulated under the same mask.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

from posir_cli.checks import check_exclusive
from posir_cli.core.guarantee import Calibration
from posir_cli.core.standard_errors import StandardErrors
from posir_cli.methods.local.grid import smoothness
from posir_cli.methods.local.grid.box_null import field_null
from posir_cli.methods.local.grid.estimates import FittedNoise, fitted_noise
from posir_cli.methods.local.grid.field import FWHM_PER_SD, Field
from posir_cli.nulls.lookup import is_tabled
from posir_cli.nulls.tabled import tabled_null
from posir_cli.regions.boxes.errors import BoxVariance
from posir_cli.regions.boxes.masked import Boxes
from posir_cli.regions.boxes.noise import BoxNoise
from posir_cli.regions.boxes.outliers import spike_squares
from posir_cli.regions.rectangles import check_eligible

_PER_KURTOSIS = 2.5  # As on a line.
_MOST_KURTOSIS = 12.0  # What lies beyond is outliers, which inflate their own boxes.


def _heavy_tails(field: Field, kurtosis: float) -> tuple[float, float]:
    """Return `Boxes.tails`, for noise whose first differences have this excess `kurtosis`."""
    blurred_cells = math.prod(
        max(1.0, math.sqrt(2 * math.pi) * fwhm / FWHM_PER_SD) for fwhm in field.fwhm
    )
    # A difference has half the excess kurtosis of white noise, and a blur divides it by its area.
    of_white_noise = min(_MOST_KURTOSIS, 2 * kurtosis * blurred_cells)
    return _PER_KURTOSIS * of_white_noise, blurred_cells - 1


class LocalInBoxes(BoxNoise):
    """Each box has the variance that the fitted field gives its sum."""

    is_smooth = True

    @cached_property
    def fitted(self) -> FittedNoise:
        return fitted_noise(self.signal, self.settings)

    @cached_property
    def gaussian(self) -> Boxes:
        """The boxes under that field, with no allowance for heavy tails or spikes."""
        gains = self.fitted.field.gains(max(self.signal.z.shape))
        return Boxes(self.signal.cells_inside(), self.eligible.lengths, gains)

    def errors(self) -> BoxVariance:
        check_exclusive({"--grid with --method local": True, "--table": self.settings.table})
        grid, fitted = self.signal, self.fitted
        kurtosis = (
            smoothness.difference_kurtosis(grid.z, fitted.quiet) if fitted.is_estimated else 0.0
        )
        boxes = replace(self.gaussian, tails=_heavy_tails(fitted.field, kurtosis))
        # As on a line, an outlier widens the boxes that hold it, and makes none significant alone.
        if fitted.is_estimated and (spikes := spike_squares(grid.z, boxes.inside)) is not None:
            boxes = replace(boxes, spikes=spikes / fitted.field.variance)
        return BoxVariance(grid, boxes, fitted.cautious_sigma)

    def typical_sigma(self, errors: StandardErrors) -> float:
        return self.fitted.sigma

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"fwhm": smoothness.apparent_fwhm(self.fitted.field)}


def box_null(noise: LocalInBoxes, errors: StandardErrors) -> Calibration:
    """Return the null distribution in Gaussian fields as smooth as the `noise`, or the paper's.

    That is for white noise, whose largest statistic is the larger: its boxes are less alike.
    """
    grid, settings, eligible = noise.signal, noise.settings, noise.eligible
    check_eligible(grid, eligible, errors)
    if not settings.multiscale and grid.inside is None and is_tabled(eligible.deltas):
        null, source = tabled_null(grid.z.shape, eligible.deltas, False, settings.alpha, None)
    else:
        null, source = field_null(noise.gaussian, noise.fitted.field, int(settings.seed))
        source += ", with a long tail" * (len(noise.fitted.field.components) > 1)
    return Calibration(null, source, noise.fitted.doubts)
