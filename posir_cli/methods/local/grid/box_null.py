"""The null distribution of the largest standardised sum over a mask's boxes, by simulation."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from posir_cli.arrays import Floats, Shape
from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.nulls.calibration import calibrate, curve_levels
from posir_cli.nulls.distributions import (
    InterpolatedNull,
    NullDistribution,
    continued,
    normal_score,
)
from posir_cli.nulls.simulation.plan import batch_size
from posir_cli.regions.boxes.masked import Boxes

_CELLS_IN_ALL = 1.5e8  # Simulated. About ten seconds on two cores.
_HUNDREDS = (3, 20)  # The fewest and the most fields, which place α = 5% to ± 0.9 and ± 0.5 points.
_MOST_IN_BATCH = 50
# K moves by under 1% when a width moves by this factor, or a share by this step. Rounding both down
# errs on the wide side, and lets the fields of an experiment share a simulation.
_WIDTH_STEP, _SHARE_STEP = 2 ** (1 / 3), 0.1
_LEAST_WIDTH = 1.2  # Less smooth than this, noise gets the K of white noise.


@dataclass(frozen=True)
class _Setting:
    """Hashable, so that its null distribution can be cached."""

    shape: Shape
    inside: bytes
    lengths: Shape
    field: Field


def _rounded(field: Field) -> Field:
    """Return `field` at variance 1, with its widths and later components' shares rounded down."""

    def width(fwhm: float) -> float:
        return (
            0.0 if fwhm < _LEAST_WIDTH else _WIDTH_STEP ** math.floor(math.log(fwhm, _WIDTH_STEP))
        )

    shares = [
        p.variance / field.variance // _SHARE_STEP * _SHARE_STEP for p in field.components[1:]
    ]
    parts = zip([1 - sum(shares), *shares], field.components, strict=True)
    return Field(tuple(Component(s, tuple(map(width, p.fwhm))) for s, p in parts if s))


def _maxima(boxes: Boxes, field: Field, rng: np.random.Generator, count: int) -> Floats:
    return np.array([boxes.largest(field.draw(rng, boxes.inside.shape)) for _ in range(count)])


@lru_cache(maxsize=256)
def _null(setting: _Setting, seed: int) -> tuple[NullDistribution, str]:
    shape, field, cells = setting.shape, setting.field, math.prod(setting.shape)
    inside = np.unpackbits(np.frombuffer(setting.inside, np.uint8), count=cells).reshape(shape) > 0
    boxes = Boxes(inside, setting.lengths, field.gains(max(shape)))
    boxes.largest(np.zeros(shape))  # Prepares the search once, before the threads would each.
    count = 100 * int(np.clip(round(_CELLS_IN_ALL / cells / 100), *_HUNDREDS)) - 1
    draw, hint = partial(_maxima, boxes, field), "A smaller grid is faster."
    maxima = calibrate(draw, count, batch_size(shape, _MOST_IN_BATCH), seed, hint)
    alphas = np.array(curve_levels(count))
    z = np.array([normal_score(alpha) for alpha in alphas])
    k = np.quantile(maxima, 1 - alphas, method="weibull")
    # Exceedances of b come at the rate b^p exp(-b² / 2), where p is 2d - 1 for a smooth field and
    # 4d - 1 in the limit of rough ones. The latter gives the larger K.
    power = 4 * len(shape) - 1
    null = InterpolatedNull(*continued(z, k, lambda b: power * np.log(b) - b * b / 2))
    return null, f"simulation of {count:,} Gaussian fields of the fitted smoothness"


def field_null(boxes: Boxes, field: Field, seed: int) -> tuple[NullDistribution, str]:
    """Return the scan statistic's null distribution, and words that say where it came from.

    It is simulated from `seed`, over the mask and least sides of `boxes`, for Gaussian noise as
    smooth as `field`.
    """
    inside = np.packbits(boxes.inside).tobytes()
    return _null(_Setting(boxes.inside.shape, inside, boxes.lengths, _rounded(field)), seed)
