"""Whether slopes, a wander or a season explain a signal better than its best steps do."""

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.core.noise.clipping import clipped
from posir_cli.numerics.optional import compiled_if_loaded
from posir_cli.numerics.values import means_of, union_of, without_means
from posir_cli.segmentation.automatic.slopes import lines_against_steps
from posir_cli.segmentation.automatic.steps import StepFit

SLOPES, WANDER, SEASON = "Slopes explain", "A slow wander explains", "A season explains"

# Slopes show in short runs of breakpoints on a curve, and in long ones on a faint line.
_RUNS = (2, 6)
# In penalties: what a breakpoint on a slope gains by being put where the noise suits it, and what
# the lines must then win by in all.
_CHANCE_GAIN, _SLOPE_EVIDENCE = 0.6, 1.0
_SHARP = 3  # A jump of so many σ has little choice of place, and half of that gain.
_SEASON_POINTS = 1 << 12  # At the start. A longer season shows as slopes.
_LEAST_CYCLES = 3
_PADDING = 8  # Times the frequencies, so that a peak between two loses 1% at most.
_UNPADDED_LOSS = 3  # With no padding, it can lose the factor (π / 2)².
# A season must explain this share of the variance, and pay for three parameters to a jump's two.
_SEASON_SHARE, _SEASON_COST = 0.1, 1.5


def _has_slopes(steps: StepFit) -> bool:
    """Lines through runs of breakpoints beat the steps, on average over those runs."""
    bounds = steps.bounds
    count = bounds.size - steps.edges.size
    if count <= _SLOPE_EVIDENCE:  # A breakpoint gives one penalty of evidence at most.
        return False
    groups = steps.edges.searchsorted(bounds[:-1], side="right")
    weights = np.ones(groups.size) if steps.weights is None else means_of(steps.weights, bounds)
    most_in_a_group = int(np.bincount(groups).max()) - 1
    against_steps = compiled_if_loaded(lines_against_steps)
    for breaks in {min(most_in_a_group, run) for run in _RUNS}:
        gains, jumps = against_steps(steps.copy, bounds, weights, groups, breaks)
        by_chance = _CHANCE_GAIN / (1 + jumps / (_SHARP * steps.unit) ** 2)
        # One huge jump must not outvote all the slopes, nor one slope all the jumps.
        votes = (gains / (steps.penalty * breaks) + by_chance).clip(-1, 1)
        if votes.sum() / votes.size * count > _SLOPE_EVIDENCE:
            return True
    return False


def _sinusoid_gains(rows: Floats, padding: int) -> Floats:
    """Return the sum of squares that the best sinusoid explains, in each of `rows`."""
    n = rows.shape[1]
    size = padding << (n - 1).bit_length()
    waves = np.fft.rfft(rows, size)[:, _LEAST_CYCLES * size // n :]
    return 2 * (waves.real**2 + waves.imag**2).max(axis=1, initial=0) / n


def _any_sinusoid_gains(rows: Floats, needed: Floats) -> bool:
    """Return whether a sinusoid explains more than is `needed` in one of `rows`.

    Most are ruled out by a look at fewer frequencies.
    """
    possible = _sinusoid_gains(rows, 1) * _UNPADDED_LOSS > needed
    if not possible.any():
        return False
    return bool(np.any(_sinusoid_gains(rows[possible], _PADDING) > needed[possible]))


def _off_line(centred: Floats) -> Floats:
    """Return the residuals of values whose mean is 0, about their least-squares line."""
    times = np.arange((1 - centred.size) / 2, centred.size / 2)
    return centred - times * ((times @ centred) / (times @ times))


def _has_season(steps: StepFit) -> bool:
    """A sinusoid beats the steps, or explains what they leave."""
    head = steps.copy[:_SEASON_POINTS]
    bounds = union_of(np.minimum(steps.bounds, head.size))
    noisiest = 1.0 if steps.weights is None else float(np.mean(1 / steps.weights[: head.size]))
    centred = head - head.sum() / head.size
    # The sinusoid may come on top of the steps, of a line, or of one level.
    by_steps = [without_means(head, bounds)] if bounds.size > 2 else []
    residuals = np.array([*by_steps, centred, _off_line(centred)])
    squares = np.array([row @ row for row in residuals])
    needed = max(_SEASON_COST * steps.penalty * noisiest, _SEASON_SHARE * squares[0])
    return _any_sinusoid_gains(residuals, needed + squares - squares[0])


def trend_of(steps: StepFit) -> str | None:
    """Return `SLOPES`, `WANDER` or `SEASON` if it explains a signal better than its steps do."""
    if not steps.unit:
        return None
    if _has_slopes(steps):
        return SLOPES
    if steps.is_wander and steps.is_wander():
        return WANDER
    return SEASON if _has_season(steps) else None


def starts_with_season(values: Floats) -> bool:
    """Return whether a sinusoid explains much of the first values: a quick look, with no fit."""
    head = values[:_SEASON_POINTS]
    head = clipped(head, np.array([0, head.size]))
    residuals = _off_line(head - head.mean())
    return _any_sinusoid_gains(residuals[None], np.array([_SEASON_SHARE * residuals @ residuals]))
