"""The local method: K by length, and for each region the noise that is there.

A region's sum has the variance φ² · max(Σ level, Σ own steps² / 2). The second term lets an outlier
widen the regions that hold it, and no other. The first guards against a region that is quiet by
chance. The constants below allow for what is estimated; docs/validity.md measures the whole.
"""

import math
from functools import partial

import numpy as np

from posir_cli.calibration.gaussian import known_sigma_null
from posir_cli.errors import DataError, UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.line_errors import VaryingVariance
from posir_cli.guarantee.method import LineCase, LineGuarantee
from posir_cli.guarantee.standard_errors import MOST_RATIO
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.model.values import thinned
from posir_cli.noise.line.profile import Profile
from posir_cli.scanning.scales import Scales, cumulative_weight_of
from posir_cli.scanning.sums import tiered_sums

LEAST_LENGTH = 5  # Points. Four steps are the fewest that show a region's own noise.
# An estimate of a variance whose log has the error s makes a score of K as frequent as the true
# variance would if it is raised by the share K² s² / 4, as with Student's t. K² is about 20.
_PER_SQUARED_ERROR = 5
_PER_STEP = 20  # The same for a level: s² is about 4 over its count of steps.
_FEWEST_STEPS = 4
# By the Edgeworth expansion, an excess kurtosis κ acts at K as K² κ / 12 more points in a region
# would. K² is about 30 on the short regions where that matters.
_PER_KURTOSIS = 2.5
# Dependence at long lags and the far tail of the noise show only in long sums, and no estimate
# sees them. The variance of a sum is raised by this share over the whole signal, and pro rata.
_UNSEEN = 0.15
_FEW_POINTS = 40  # Independent ones, or their worth. With fewer, dependence passes for jumps.
OWN_SIGMA = "--method local measures the noise of each region. Leave out --sigma."


def _profile(case: LineCase) -> Profile:
    signal = case.signal
    steps = np.abs(np.diff(signal.z))
    if steps.any() and np.median(thinned(steps[steps > 0])) < 1 / MOST_RATIO:
        point = np.array([np.abs(signal.z).argmax()])
        raise DataError(
            f"Data row {signal.rows_of_points(point)[0]} holds {signal.raw[point][0]:g}, too far "
            "from the rest to measure their noise. Fix it, or mark it as missing."
        )
    profile = case.noise.profile
    if not profile.levels.variances.any():
        where = " within each group" if steps.any() else ""
        raise DataError(
            f"The signal is constant{where}, so its noise cannot be estimated. "
            "Check the column, or use --multiscale with a known σ, as in --sigma 0.5."
        )
    return profile


def _error_model(signal: Signal, profile: Profile, least: int) -> VaryingVariance:
    levels, dependence, n = profile.levels, profile.dependence, signal.z.size
    unit = math.sqrt(levels.variances.min())
    doubt = 1 + _PER_STEP / np.maximum(levels.counts, _FEWEST_STEPS)
    floor = levels.along(levels.at_loud_ends() / unit**2 * doubt)
    steps = (np.diff(signal.z, append=signal.z[-1]) / unit) ** 2 / 2
    least_weight = 1.0
    if signal.weights is not None:  # They define the average, and say nothing of the noise.
        squares, least_weight = signal.weights**2, float(signal.weights.min())
        floor *= squares
        steps[:-1] *= (squares[:-1] + squares[1:]) / 2
    scales = Scales(
        cumulative_weight_of(n),
        least,
        multiscale=True,
        unit=least_weight,
        variance_sums=tiered_sums(floor, least_weight**2),
        difference_sums=tiered_sums(steps, least_weight**2),
        extra=_PER_KURTOSIS * levels.kurtosis,
        growth=_UNSEEN / n,
    )
    factor = dependence.factor * math.exp(_PER_SQUARED_ERROR * dependence.error**2)
    return VaryingVariance(signal, scales, signal.scale * unit * math.sqrt(factor))


def _warnings(n: int, profile: Profile) -> tuple[Notice, ...]:
    worth = n / profile.dependence.memory
    if worth >= _FEW_POINTS:
        return ()
    points = f"{n:,} points"
    if worth < n / 2:
        points += f", so correlated that they are worth about {max(1, round(worth))},"
    message = (
        f"{points} are too few for --method local to learn the noise. The intervals may be too "
        "narrow or very wide. Give more data or, if the noise is independent, use --method exact."
    )
    return (Notice("few_points", message),)


def on_line(case: LineCase) -> LineGuarantee:
    signal, settings, eligible = case.signal, case.settings, case.eligible
    if settings.sigma != "diff":
        raise UsageError(OWN_SIGMA)
    profile = _profile(case)
    null, source = known_sigma_null(signal.z.shape, eligible, settings.alpha, 0, settings.table)
    sigma = signal.scale * math.sqrt(profile.levels.median() * profile.dependence.factor)
    error_model = _error_model(signal, profile, eligible.lengths[0])
    warnings = partial(_warnings, signal.n, profile)
    return Guarantee(eligible, settings.alpha, error_model, null, sigma, source, warnings)
