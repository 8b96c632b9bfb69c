"""A wider K for skewed samples, by the bootstrap-t.

Rotations take the units for Gaussian. Resampling them keeps their skewness, but on Gaussian units
it would cost up to three times the width, so it serves only where `skewness` finds cause.
"""

from functools import partial

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.core.findings import Notice
from posir_cli.methods.replicates.rotation import tails_of_shares, turns
from posir_cli.methods.replicates.spread import Spread
from posir_cli.nulls import student
from posir_cli.nulls.calibration import calibrate

MOST_REGIONS = 6000  # They stand for all. A line of 100 points has fewer.
_DRAWS, _BATCH = 999, 125
_TIED = 1e-9  # Of a region's variance. A resample with less holds one value, and gives no t.


def widening(influence: Floats, spread: Spread, alphas: Floats, seed: int) -> Floats:
    """Return the bootstrap's K over that of rotations, and at least 1, at each of `alphas`.

    `influence` has a row for each of some regions, and a column per unit.
    """
    influence = influence[influence.any(axis=1)]
    influence = influence / np.abs(influence).max(axis=1, keepdims=True)
    influence /= np.linalg.norm(influence, axis=1, keepdims=True)
    whitened = influence @ spread.whitening(np.random.default_rng(seed))
    whitened /= np.linalg.norm(whitened, axis=1, keepdims=True)

    def rotated(rng: np.random.Generator, count: int) -> Floats:
        return np.max((whitened @ turns(rng, whitened.shape[1], count)) ** 2, axis=0)

    shares, resampled = (
        np.quantile(calibrate(draw, _DRAWS, _BATCH, seed), 1 - alphas, method="weibull")
        for draw in (rotated, partial(_resampled, influence, spread))
    )
    tails = np.minimum(tails_of_shares(shares, whitened.shape[1]), alphas)
    return np.maximum(resampled / student.weighted_critical(tails, spread.weights), 1)


def _resampled(influence: Floats, spread: Spread, rng: np.random.Generator, count: int) -> Floats:
    """Return the largest |t| over the regions, for `count` resamples of the units.

    Each stratum draws from all units, brought to its own scale. From its few units alone, it would
    often draw nearly one value, and t would be huge whatever the skew.
    """
    sizes = np.array(spread.design.sizes)
    scales = np.sqrt(spread.by_stratum[1]) / sizes * [1, -1][: sizes.size]
    strata = np.split(influence, sizes.cumsum()[:-1], axis=1)
    pool = np.hstack([own - own.mean(axis=1, keepdims=True) for own in strata])
    pool /= scales.repeat(sizes)
    errors, variances = np.zeros((2, len(influence), count))
    for size, scale in zip(sizes.tolist(), scales.tolist(), strict=True):
        times = rng.multinomial(size, np.full(sizes.sum(), 1 / sizes.sum()), count).T.astype(float)
        sums = pool @ times
        errors += scale * sums
        variances += scale**2 * (pool**2 @ times - sums**2 / size) * (size / (size - 1))
    return np.sqrt(np.max(errors**2 / np.where(variances > _TIED, variances, np.inf), axis=0))


def skewed_samples(factor: float) -> Notice:
    """Return the warning that skewness has widened the intervals by this `factor`."""
    done = f"Resampling them made the intervals {factor:.2g} times as wide, and they"
    if round(factor, 1) == 1:
        done = "Resampling them did not widen the intervals, but these"
    message = (
        f"The samples are skewed, or some lie far from the rest. {done} may still miss more often "
        "than stated, on the side of the long tail. Look at the curves."
    )
    return Notice("skewed_samples", message)
