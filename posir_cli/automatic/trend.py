"""Whether slopes, a wander or a season explain a signal better than its best steps do."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.automatic.steps import StepFit
from posir_cli.automatic.wander import is_wander
from posir_cli.model.values import means_of, without_means
from posir_cli.segmentation.clipping import clipped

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


def _per_segment(steps: StepFit, bounds: Ints) -> Floats:
    """A row each for size, weight, centre, mean, the two sums of a slope, and group."""
    copy, counts = steps.copy, np.diff(bounds)
    weights = 1.0 if steps.weights is None else means_of(steps.weights, bounds)
    sizes, centres = counts.astype(float), (bounds[:-1] + bounds[1:] - 1) / 2
    times = np.ones(copy.size)  # Summed, these steps give each point's time from its centre.
    times[bounds[:-1]] = 1 - np.diff(centres, prepend=0)
    times[0] = -centres[0]
    np.cumsum(times, out=times)
    times *= copy
    rows = (
        sizes,
        sizes * weights,
        centres,
        means_of(copy, bounds),
        np.add.reduceat(times, bounds[:-1]) * weights,
        sizes * (sizes**2 - 1) / 12 * weights,
        np.searchsorted(steps.edges, bounds[:-1], side="right"),
    )
    return np.array(rows)


def _line_gains(steps: StepFit, segments: Floats, breaks: int) -> Floats:
    """What one line gains on each run of so many `breaks` in a group, in penalties a break."""
    runs = np.arange(segments.shape[1] - breaks)[:, None] + np.arange(breaks + 1)
    size, mass, x, y, moment, spread, group = segments[:, runs]
    x, y = (
        v - (v * mass).sum(axis=1, keepdims=True) / mass.sum(axis=1, keepdims=True) for v in (x, y)
    )
    line = np.sum(moment + mass * x * y, axis=1) ** 2 / np.sum(spread + mass * x**2, axis=1)
    gains = (line - np.sum(mass * y**2, axis=1)) / steps.penalty / breaks
    heights = np.mean(np.diff(y) ** 2, axis=1) * mass.sum(axis=1) / size.sum(axis=1)
    gains += _CHANCE_GAIN / (1 + heights / (_SHARP * steps.unit) ** 2)
    return gains[group[:, 0] == group[:, -1]]


def _has_slopes(steps: StepFit, bounds: Ints) -> bool:
    if bounds.size == steps.edges.size:
        return False
    most = int(np.diff(np.searchsorted(bounds, steps.edges)).max()) - 1
    segments = _per_segment(steps, bounds)
    for breaks in {min(most, run) for run in _RUNS}:
        gains = _line_gains(steps, segments, breaks)
        # One huge jump must not outvote all the slopes, nor one slope all the jumps.
        if np.clip(gains, -1, 1).mean() * (bounds.size - steps.edges.size) > _SLOPE_EVIDENCE:
            return True
    return False


def _season_gain(values: Floats, padding: int) -> float:
    """The sum of squares that the best sinusoid explains."""
    size = padding << (values.size - 1).bit_length()
    waves = np.fft.rfft(values, size)[_LEAST_CYCLES * size // values.size :]
    return 2 * float((waves.real**2 + waves.imag**2).max(initial=0)) / values.size


def _season_gains(values: Floats, needed: float) -> bool:
    """Most signals are ruled out by a look at fewer frequencies."""
    is_possible = _season_gain(values, 1) * _UNPADDED_LOSS > needed
    return is_possible and _season_gain(values, _PADDING) > needed


def _off_line(values: Floats) -> Floats:
    times = np.arange(values.size) - (values.size - 1) / 2
    return values - values.mean() - times * (times @ values) / (times @ times)


def _has_season(steps: StepFit, bounds: Ints) -> bool:
    """A sinusoid beats the steps, or explains what they leave."""
    head = steps.copy[:_SEASON_POINTS]
    residuals = without_means(head, np.append(bounds[bounds < head.size], head.size))
    left = float(residuals @ residuals)
    noisiest = 1.0 if steps.weights is None else float(np.mean(1 / steps.weights[: head.size]))
    needed = max(_SEASON_COST * steps.penalty * noisiest, _SEASON_SHARE * left)
    rivals = [residuals, _off_line(head)]
    if bounds[1] < head.size:  # Or else the residuals are these.
        rivals.append(head - head.mean())
    return any(_season_gains(one, needed + float(one @ one) - left) for one in rivals)


def trend_of(steps: StepFit) -> str | None:
    """Return `SLOPES`, `WANDER` or `SEASON` if it explains a signal better than its steps do."""
    bounds = steps.bounds
    if not steps.unit:
        return None
    if _has_slopes(steps, bounds):
        return SLOPES
    if steps.profile and is_wander(steps.profile):
        return WANDER
    return SEASON if _has_season(steps, bounds) else None


def starts_with_season(values: Floats) -> bool:
    """Return whether a sinusoid explains much of the first values: a quick look, with no fit."""
    head = values[:_SEASON_POINTS]
    head = _off_line(clipped(head, np.array([0, head.size])))
    return _season_gains(head, _SEASON_SHARE * float(head @ head))
