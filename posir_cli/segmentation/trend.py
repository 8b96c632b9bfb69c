"""Whether slopes, a wander or a season explain a signal better than steps, and its cut if so.

A line with a trend is cut at its sharp jumps, and by a few steps that outline the rest.
Steps could follow a trend as closely as one likes, so there the noise cannot choose their number.
"""

import itertools

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.outliers import clipped
from posir_cli.core.settings import SegmentationRule
from posir_cli.numerics.values import (
    are_among,
    means_of,
    standardise,
    union_of,
    with_neighbours,
    without_means,
)
from posir_cli.segmentation.search import find_breakpoints
from posir_cli.segmentation.steps import StepFit, automatic_penalty

SLOPES, WANDER, SEASON = "Slopes explain", "A slow wander explains", "A season explains"

# Slopes show in short runs of breakpoints on a curve, and in long ones on a faint line.
_RUNS = (2, 6)
# In penalties: what a breakpoint on a slope gains by being put where the noise suits it, and what
# the lines must then win by in all.
_CHANCE_GAIN, _SLOPE_EVIDENCE = 0.6, 1.0
_SHARP = 3  # A jump of so many σ has little choice of place, and half of that gain.
# Standard deviations of a plain step. Steps that follow a slope or a season have 3.5 to 4, and are
# put where the noise suits them.
_PLAIN = 6
_SEASON_POINTS = 1 << 12  # At the start. A longer season shows as slopes.
_LEAST_CYCLES = 3
_PADDING = 8  # Times the frequencies, so that a peak between two loses 1% at most.
_UNPADDED_LOSS = 3  # With no padding, it can lose the factor (π / 2)².
# A season must explain this share of the variance, and pay for three parameters to a jump's two.
_SEASON_SHARE, _SEASON_COST = 0.1, 1.5

_BLOCKS = 250  # Their means stand for a longer line, whose outline then has no more steps.
_DIGITS = 10  # An exact ramp has tied cuts, among which the rounding of its unit must not choose.


def _has_slopes(steps: StepFit) -> bool:
    """Lines through runs of breakpoints beat the steps, on average over those runs."""
    from posir_cli.segmentation.kernels import lines_against_steps

    bounds, sharp = steps.bounds, steps.jumps
    edges = union_of(steps.edges, sharp[are_among(sharp, bounds)])  # No line crosses a jump.
    count = bounds.size - edges.size
    if count <= _SLOPE_EVIDENCE:  # A breakpoint gives one penalty of evidence at most.
        return False
    groups = edges.searchsorted(bounds[:-1], side="right")
    weights = np.ones(groups.size) if steps.weights is None else means_of(steps.weights, bounds)
    most_in_a_group = int(np.bincount(groups).max()) - 1
    for breaks in {min(most_in_a_group, run) for run in _RUNS}:
        gains, jumps = lines_against_steps(steps.copy, bounds, weights, groups, breaks)
        by_chance = _CHANCE_GAIN / (1 + jumps / (_SHARP * steps.unit) ** 2)
        # One huge jump must not outvote all the slopes, nor one slope all the jumps.
        votes = (gains / (steps.penalty * breaks) + by_chance).clip(-1, 1)
        if votes.sum() / votes.size * count > _SLOPE_EVIDENCE:
            return True
    return False


def _sinusoid_gains(rows: Floats, padding: int) -> Floats:
    """Return the sum of squares that a sinusoid explains in each of `rows`, by frequency."""
    n = rows.shape[1]
    size = padding << (n - 1).bit_length()
    waves = np.fft.rfft(rows, size)
    waves[:, : _LEAST_CYCLES * size // n] = 0
    return 2 * (waves.real**2 + waves.imag**2) / n


def _best_frequency(rows: Floats, needed: Floats) -> float:
    """Return that of a sinusoid which explains more than is `needed` in one of `rows`, or else 0.

    It is in radians a point. Most are ruled out by a look at fewer frequencies.
    """
    possible = _sinusoid_gains(rows, 1).max(axis=1) * _UNPADDED_LOSS > needed
    if not possible.any():
        return 0.0
    surplus = (_sinusoid_gains(rows[possible], _PADDING) - needed[possible, None]).max(axis=0)
    return float(np.pi * surplus.argmax() / (surplus.size - 1)) if surplus.max() > 0 else 0.0


def _off_line(centred: Floats) -> Floats:
    """Return the residuals of values whose mean is 0, about their least-squares line."""
    times = np.arange((1 - centred.size) / 2, centred.size / 2)
    return centred - times * ((times @ centred) / (times @ times))


def _season_of(steps: StepFit) -> float:
    """Return the frequency of a sinusoid that beats the steps or explains what they leave, or 0."""
    head = steps.copy[:_SEASON_POINTS]
    bounds = union_of(np.minimum(steps.bounds, head.size))
    noisiest = 1.0 if steps.weights is None else float(np.mean(1 / steps.weights[: head.size]))
    centred = head - head.sum() / head.size
    # The sinusoid may come on top of the steps, of a line, or of one level.
    by_steps = [without_means(head, bounds)] if bounds.size > 2 else []
    residuals = np.array([*by_steps, centred, _off_line(centred)])
    squares = np.array([row @ row for row in residuals])
    needed = max(_SEASON_COST * steps.penalty * noisiest, _SEASON_SHARE * squares[0])
    return _best_frequency(residuals, needed + np.maximum(squares - squares[0], 0))


def trend_of(steps: StepFit) -> str | None:
    """Return `SLOPES`, `WANDER` or `SEASON` if it explains a signal better than its steps do."""
    if not steps.unit:
        return None
    if _has_slopes(steps):
        return SLOPES
    if steps.is_wander and steps.is_wander():
        return WANDER
    return SEASON if _season_of(steps) else None


def sharp_jumps(steps: StepFit, trend: str, breaks: Ints) -> Bools:
    """Return at which of `breaks` two neighbouring points differ by far more than noise."""
    deviations = (
        steps.unit if steps.weights is None else steps.unit / np.sqrt(steps.weights[breaks])
    )
    jumps = np.abs(steps.copy[breaks] - steps.copy[breaks - 1])
    return jumps > (_SHARP if trend == WANDER else _PLAIN) * deviations


def plain_steps(steps: StepFit, trend: str, breaks: Ints) -> Bools:
    """Return which `breaks` no `trend` explains: sharp ones, and those that dwarf both sides."""
    bounds = union_of(steps.edges, breaks)
    spreads = np.sqrt(means_of(without_means(steps.copy, bounds) ** 2, bounds)).clip(steps.unit)
    after, levels = bounds.searchsorted(breaks), means_of(steps.copy, bounds)
    sizes = np.abs(levels[after] - levels[after - 1])
    dwarfs = sizes > _PLAIN * np.maximum(spreads[after], spreads[after - 1])
    return dwarfs | sharp_jumps(steps, trend, breaks) | np.isin(breaks, steps.jumps)


def recur_with_season(steps: StepFit, breaks: Ints) -> Bools:
    """Return which of `breaks` come again, at half their size or more, a cycle before and after."""
    period, n = 2 * np.pi / _season_of(steps), steps.copy.size
    firsts, splits, lasts = with_neighbours(breaks, steps.edges).T
    left, right = np.minimum([splits - firsts, lasts - splits], round(period))
    sums = np.append(0, steps.copy.cumsum())

    def sizes(shift: int) -> Floats:
        ends = np.array([splits - left, splits, splits + right]) + shift
        before, after = np.diff(sums[ends.clip(0, n)], axis=0)
        return np.where((ends[0] >= 0) & (ends[2] <= n), after / right - before / left, np.nan)

    own, recurs = sizes(0), np.zeros(breaks.size, bool)
    for cycles in range(1, _LEAST_CYCLES + 1):  # The sinusoid may be a harmonic of the season.
        shift = round(cycles * period)
        recurs |= np.fmin(sizes(shift) * own, sizes(-shift) * own) > own**2 / 2
    return recurs


def starts_with_season(values: Floats) -> bool:
    """Return whether a sinusoid explains much of the first values: a quick look, with no fit."""
    head = values[:_SEASON_POINTS]
    head = clipped(head, np.array([0, head.size]))
    residuals = _off_line(head - head.mean())
    return bool(_best_frequency(residuals[None], np.array([_SEASON_SHARE * residuals @ residuals])))


def outline(steps: StepFit, trend: str, min_size: int) -> Ints:
    """Return the breakpoints of `steps` that are sharp jumps, and an outline between those.

    A step of the outline pays the usual penalty, in the variance of the whole line.
    """
    copy, at = steps.copy, steps.breakpoints
    firsts, jumps, lasts = with_neighbours(np.setdiff1d(steps.jumps, at), steps.bounds).T
    has_room = np.minimum(jumps - firsts, lasts - jumps) >= min_size
    sharp = union_of(at[sharp_jumps(steps, trend, at)], jumps[has_room])
    bounds, width = union_of(steps.edges, sharp), max(copy.size // _BLOCKS, 1)
    starts = [np.arange(a, max(b - width, a) + 1, width) for a, b in itertools.pairwise(bounds)]
    blocks = union_of(*starts, bounds)
    means = standardise(means_of(copy, blocks))[0].round(_DIGITS)
    rule = SegmentationRule(None, automatic_penalty(means.size), -(-min_size // width), "pruned")
    cuts = find_breakpoints(means, blocks.searchsorted(bounds), rule, float(means.std()))
    return union_of(sharp, blocks[cuts])
