"""Whether a rise of the noise with length is the work of dense steps.

Steps that fail their test raise the noise, so that more fail, until all pass for a random walk. But
a wave goes on moving between the candidate steps, and true steps leave the signal still.
"""

import math

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.methods.local.line.allan import AllanCurve, pairs_between
from posir_cli.methods.local.line.local_variance import LocalVariance
from posir_cli.methods.local.line.steps import StepTest
from posir_cli.methods.local.line.windows import Windows
from posir_cli.numerics.values import mean_square, union_of, without_means

_LENGTH = 8  # Points in a window. A jump of 2 σ then stands out, and few windows hold two.
# At that length, a wave that makes the noise rise as below leaves a factor of 1.4 or more between
# the candidates, since it goes on moving there. Steps leave about 1.
_FLAT = 1.2
_RISE = 2.0  # At twice that length. A smaller one leaves the plain steps standing.
# Geary's ratio, of the mean absolute deviation to the standard deviation: its Gaussian value, and
# its standard error times √n. Heavy tails lower it.
_GEARY, _GEARY_ERROR = math.sqrt(2 / math.pi), math.sqrt(1 - 3 / math.pi)
_EVIDENCE = 5  # Standard errors. So many, since a wave that is taken for steps voids the guarantee.
# Steps are crowded if there are so many, and one in so many points. A wave that is quick enough to
# mimic them leaves a `restlessness` of about 1.2 or more, and true steps 1 ± 0.1 in 150 points.
_LEAST_CROWD, _CROWDED_SPACING = 6, 20
# So a guarantee may take them for steps up to the first, and a segmentation up to the second.
STILL, NEARLY_STILL = 1.05, 1.2


def restlessness(white: StepTest, local: LocalVariance, candidates: Ints, q: float) -> float:
    """Return the variance about crowded `candidates`, in units of the local one.

    It is infinite unless a crowd of them passes the test for `white` noise at `q`.
    """
    values = white.windows.values
    crowd = max(_LEAST_CROWD, values.size / _CROWDED_SPACING)
    if candidates.size < crowd or white.surviving(candidates, q).size < crowd:
        return math.inf
    bounds = union_of(white.edges, candidates)
    residuals = without_means(values, bounds) / local.deviations()
    return float(residuals @ residuals) / (values.size - bounds.size + 1)


def is_flat(between_candidates: AllanCurve) -> bool:
    """Return whether the signal stays still between its candidate steps, as no strong wave does."""
    return bool(between_candidates.of_contrast(_LENGTH, _LENGTH) <= _FLAT)


def hides_steps(
    between_candidates: AllanCurve, curve: AllanCurve, windows: Windows, bounds: Ints, unrest: float
) -> bool:
    """Return whether `curve`, the noise between `bounds`, consists of the candidates ruled out.

    `unrest` is their `restlessness`.
    """
    before, after = (
        one.of_contrast(2 * _LENGTH, 2 * _LENGTH) for one in (between_candidates, curve)
    )
    if after < _RISE * before:
        return False
    if unrest <= STILL:
        return True
    if not is_flat(between_candidates):
        return False
    # A wave moves all contrasts a little. Steps that are not crowded move a few of them far.
    starts, pairs = pairs_between(bounds, _LENGTH)
    sizes = np.abs(windows.contrasts(starts, _LENGTH))
    if not sizes.any():
        return False
    geary = sizes.mean() / math.sqrt(mean_square(sizes))
    return bool(geary < _GEARY - _EVIDENCE * _GEARY_ERROR / math.sqrt(pairs))
