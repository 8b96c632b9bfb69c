"""Whether a random walk under white noise explains a signal better than its steps do."""

import math

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.automatic.steps import StepFit
from posir_cli.model.values import means_of, without_means

_STEEP = (
    2.0  # Growth of the Allan variance per doubling, from which a point's variance has no limit.
)
_MOST_BLOCKS = 1024  # Means that stand for the signal. They keep a jump abrupt, and cost little.
_RATIOS = 16  # Of the walk's variance to the noise's. They are tried on a geometric grid.
_PER_STEP = 2  # Parameters: its height and its place.


def _deviance(blocks: Floats) -> float:
    """Return -2 log likelihood, up to a constant, of the best random walk under white noise.

    The cosine transform makes such values independent, so each has a variance of its own.
    """
    m = blocks.size
    angles = np.pi * np.arange(1, m) / (2 * m)
    transform = np.fft.rfft(np.append(blocks, blocks[::-1]))[1:m]
    squares = transform.real**2 + transform.imag**2
    # From a walk that is lost in the noise over the whole signal, to one that hides the noise.
    ratios = np.geomspace(1 / m**2, 100, _RATIOS)[:, None]
    variances = 1 + ratios / (2 * np.sin(angles)) ** 2
    scales = np.maximum(np.mean(squares / variances, axis=1), np.finfo(float).tiny)
    return float(np.min((m - 1) * np.log(scales) + np.log(variances).sum(axis=1)))


def is_wander(steps: StepFit) -> bool:
    """Return whether the steps add nothing to a random walk, by BIC.

    With no steps, return whether the noise grows with the length as a wander's does.
    """
    if steps.curve is None:
        return False
    if not steps.breakpoints.size:
        return steps.curve.growth > _STEEP
    n = steps.copy.size
    blocks = np.linspace(0, n, min(n, _MOST_BLOCKS) + 1).astype(np.int64)
    alone, with_steps = (
        _deviance(means_of(without_means(steps.copy, bounds), blocks))
        for bounds in (steps.edges, steps.bounds)
    )
    return alone < with_steps + _PER_STEP * math.log(n) * steps.breakpoints.size
