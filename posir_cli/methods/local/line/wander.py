"""Whether a random walk under the noise explains a signal better than steps do."""

import math
from functools import lru_cache

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.methods.local.line.profile import Profile
from posir_cli.numerics.values import means_of, union_of, without_means

_STEEP = 2.0  # Growth of the Allan variance per doubling, from which a variance has no limit.
# Block means stand for the signal, since they cost little. With so many to each step, a jump stays
# abrupt. The most take 40 MB.
_LEAST_BLOCKS, _BLOCKS_PER_STEP, _MOST_BLOCKS = 1024, 16, 1 << 16
# The models that are tried: the noise is an AR(1) with one of these ρ, and the variance of the walk
# takes so many values on a geometric grid.
_RHOS, _WALKS = (0.0, 0.25, 0.45, 0.6, 0.75, 0.9), 12
_PER_STEP = 2  # Parameters: its height and its place.


@lru_cache(maxsize=8)
def _spectra(m: int) -> tuple[Floats, Floats]:
    """Return the precision of each cosine of `m` values, by walk and ρ, and the log determinants.

    The first walk is none. The others run from one that is lost in the noise to one that hides it.
    """
    cosines, rhos = np.cos(np.pi * np.arange(1, m) / m), np.array(_RHOS)[:, None]
    walks = np.append(0, np.geomspace(10 / m**2, 10, _WALKS))[:, None, None]
    variances = 1 / (1 + rhos**2 - 2 * rhos * cosines) + walks / (2 - 2 * cosines)
    return 1 / variances, np.log(variances).sum(axis=-1)


def _deviances(values: Floats, bounds: Ints, m: int) -> Floats:
    """Return -2 log likelihood of the residuals about `bounds`, up to a constant, for each walk.

    It is Whittle's likelihood: the cosine transform makes `m` block means nearly independent.
    """
    blocks = means_of(without_means(values, bounds), np.linspace(0, values.size, m + 1).astype(int))
    transform = np.fft.rfft(np.append(blocks, blocks[::-1]))[1:m]
    precisions, log_determinants = _spectra(m)
    squares = np.maximum(precisions @ np.abs(transform) ** 2, np.finfo(float).tiny)
    return np.min((m - 1) * np.log(squares) + log_determinants, axis=1)


def is_wander(profile: Profile) -> bool:
    """Return whether BIC prefers a random walk alone to the steps, and to the candidate steps.

    A faint step and a faint walk look alike, so the first step is free: it is denied only if the
    walk fits better. With no steps to mislead, the noise must also grow with the length as a
    wander's does.
    """
    copy, edges = profile.test.windows.values, profile.test.edges
    if profile.has_dense_steps or (not profile.steps.size and profile.curve.growth <= _STEEP):
        return False
    m = min(max(_LEAST_BLOCKS, _BLOCKS_PER_STEP * profile.steps.size), _MOST_BLOCKS, copy.size)
    log_n, alone = math.log(copy.size), _deviances(copy, edges, m)
    rivals = [alone[0] - log_n]
    for steps in profile.steps, profile.candidates:
        if steps.size:
            without_walk, *with_walk = _deviances(copy, union_of(edges, steps), m)
            deviance = min(without_walk, min(with_walk) + log_n)
            rivals.append(deviance + _PER_STEP * log_n * (steps.size - 1))
    return bool(alone.min() < min(rivals))
