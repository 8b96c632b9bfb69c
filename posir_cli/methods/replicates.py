"""Replicates: the spread between samples gives each region its standard error."""

from dataclasses import replace
from functools import cache

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.calibration.rotation import Rotations
from posir_cli.distribution import student
from posir_cli.distribution.nulls import normal_score
from posir_cli.errors import DataError, UsageError
from posir_cli.guarantee.jackknife import JackknifeErrors
from posir_cli.guarantee.student import StudentGuarantee
from posir_cli.model.findings import Notice, Segment
from posir_cli.model.line import Line
from posir_cli.model.replicates import Replicates
from posir_cli.model.values import mean_of, spans_of
from posir_cli.noise.skewness import skewed_samples
from posir_cli.settings import Eligible, Settings

NAME = "replicates"
CONDITION = (
    "if the samples are independent draws from their population, and not strongly skewed. The "
    "true mean is that population's. This rests on simulation, not on a theorem"
)
LEAST_VALUES = 2  # In each arm at a position: one more than the jackknife leaves out.
LEAST_IN_CELL = 4  # The same on a grid, where every cell has an interval of its own.
# In one arm, and in each of two. With fewer, too little is left to rotate.
_LEAST_SAMPLES = {1: 6, 2: 5}
MEAN_CURVE = "With --method local, posir analyses the mean of these samples as one signal."
MEAN_ONLY = Notice(
    "mean_curve",
    "--method local analyses the samples' mean as one signal. The intervals speak of these "
    "samples, and not of their population.",
)
RESULT_FIELDS = {"method": NAME, "sigma_method": "samples"}


def check_design(replicates: Replicates, settings: Settings) -> None:
    """Refuse too few samples, and the options that describe the noise of one signal."""
    given = {
        f"--method {settings.method}": settings.method != "table",
        "--sigma": settings.sigma != "diff",
        "--multiscale": settings.multiscale,
        "--table": settings.table is not None,
    }
    for flag, is_given in given.items():
        if is_given:
            raise UsageError(f"Replicates show their own noise. Leave out {flag}.")
    sizes, least = replicates.sizes, _LEAST_SAMPLES[len(replicates.sizes)]
    if min(sizes) < least:
        unit = "pairs" if replicates.contrast.paired else "samples"
        raise DataError(
            f"Too few {unit} to speak of their population: {' against '.join(map(str, sizes))}, "
            f"where it takes {least}{' in each condition' * (len(sizes) == 2)}. {MEAN_CURVE}"
        )


def with_conditions(
    segment: Segment, replicates: Replicates, rows: Ints, weights: Floats | None = None
) -> Segment:
    """Return `segment`, which lies at `rows`, with its standard error and its conditions' means."""
    if not segment.n:
        return segment
    conditions = replicates.conditions
    return replace(
        segment,
        se=segment.sigma and segment.sigma / segment.n**0.5,
        condition_means=tuple(mean_of(one.means[rows], weights) for one in conditions),
        condition_counts=tuple(one.count_within(rows) for one in conditions),
    )


def left_out(replicates: Replicates, least: int, noun: str = "Positions") -> list[Notice]:
    """Return a warning if positions that have values lack `least` of them in an arm."""
    counts = np.array([arm.counts for arm in replicates.arms])
    filled = counts.any(axis=0)
    if not (lacking := np.count_nonzero(filled & (counts.min(axis=0) < least))):
        return []
    where = " in a condition" * (len(counts) == 2)
    fault = f"under {least} values" if least > 1 else "no value"
    message = f"{noun} with {fault}{where} are left out: {lacking:,} of {filled.sum():,}."
    return [Notice("sparse_positions", message)]


def _eligible(settings: Settings, n: int) -> Eligible:
    """By default a single position has an interval, as its mean is over many samples."""
    is_given = settings.delta is not None or settings.min_length is not None
    return (settings if is_given else replace(settings, min_length=1)).eligible((n,))


def on_line(line: Line, replicates: Replicates, settings: Settings) -> StudentGuarantee:
    """Return the guarantee for `line`, which is the estimate of `replicates`."""
    eligible = _eligible(settings, line.n)
    model = JackknifeErrors(line, replicates, eligible.lengths[0])
    spans = np.ascontiguousarray(spans_of(line.edges))
    arms = replicates.sizes, model.variances, not model.is_complete
    null, source = Rotations(model.sums, spans, *arms, settings.seed).null(
        model.least, model.full_df
    )

    @cache
    def warnings() -> list[Notice]:
        score = normal_score(float(student.tail(null.k(settings.alpha), model.full_df)))
        rows = line.rows_of_points(np.arange(line.n))
        return skewed_samples(replicates.arms, rows, model.variances, score, settings.seed)

    return StudentGuarantee(eligible, settings.alpha, model, null, model.unit, source, warnings)
