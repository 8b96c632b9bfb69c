"""The local method on a line: K by length, and for each region the noise that is there.

The sum over L points has the variance that `Windows` gives it, times the V(L) of `allan`.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.calibration.gaussian import known_sigma_null
from posir_cli.errors import DataError, UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.line_errors import VaryingVariance
from posir_cli.guarantee.method import LineCase, LineGuarantee
from posir_cli.guarantee.standard_errors import MOST_RATIO
from posir_cli.model.findings import Notice
from posir_cli.model.line import Line
from posir_cli.model.values import lengths_of, median_of, thinned
from posir_cli.model.windows import LONGEST_BURST
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.noise.line.events import short_events

LEAST_LENGTH = LONGEST_BURST + 1  # Points. Four differences also show a region's own noise.
_FEW_POINTS = 40  # With fewer, dependence cannot be measured, and passes for jumps.
OWN_SIGMA = "--method local measures the noise of each region. Leave out --sigma."


def _check_range(line: Line) -> None:
    differences = np.abs(line.z[1:] - line.z[:-1])
    if differences.any() and median_of(thinned(differences[differences > 0])) < 1 / MOST_RATIO:
        point = np.array([np.abs(line.z).argmax()])
        raise DataError(
            f"Data row {line.rows_of_points(point)[0]} holds {line.raw[point][0]:g}, too far "
            "from the rest to measure their noise. Fix it, or mark it as missing."
        )


def _warnings(noise: LineNoise, least_length: int) -> list[Notice]:
    n, curve, notices = noise.line.n, noise.profile.curve, []
    if n < _FEW_POINTS:
        message = (
            f"{n:,} points are too few for --method local to learn the noise. The intervals may be "
            "too narrow or very wide. Give more data or, if the noise is independent, use --method "
            "exact."
        )
        notices.append(Notice("few_points", message))
    if curve.growth > 1:
        message = (
            f"The noise has slow waves, and still grows at {curve.longest:,} points, the longest "
            "length that can be measured here. The intervals of longer regions rest on an "
            "extrapolation, and a small change may pass for a wave."
        )
        notices.append(Notice("slow_noise", message))
    return notices + short_events(noise.line, noise.profile, least_length)


def on_line(case: LineCase) -> LineGuarantee:
    line, noise, settings, eligible = case.signal, case.noise, case.settings, case.eligible
    if settings.sigma != "diff":
        raise UsageError(OWN_SIGMA)
    _check_range(line)
    local, curve, least = noise.profile.local, noise.profile.curve, eligible.lengths[0]
    by_length = curve.of_sum(np.maximum(np.arange(lengths_of(line.edges).max() + 1), 1))
    scales = replace(noise.windows.scales, least=least, by_length=by_length)
    error_model = VaryingVariance(line, scales, line.scale * noise.windows.unit)

    null, source = known_sigma_null(line.z.shape, eligible, settings.alpha, 0, settings.table)
    sigma = line.scale * math.sqrt(local.median() * by_length[curve.longest])
    warnings = partial(_warnings, noise, least)
    return Guarantee(eligible, settings.alpha, error_model, null, sigma, source, warnings)
