"""Estimates of the noise's standard deviation."""

import math

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.errors import DataError, UsageError
from posir_cli.model.signal import LARGEST, Signal, per_signal
from posir_cli.model.values import spans_of, standardise
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.clipping import LEAST_RUN, clipped, typical_noise
from posir_cli.segmentation.stretch import Stretch

FROM_SEGMENTS = ("pooled", "segment")
SIGMAS = ("diff", "global", *FROM_SEGMENTS)
# In units of log n. Each jump must pay BIC's 2, and all together this much more, so that pure
# noise keeps every difference.
_JUMP_COST, _EVIDENCE = 2, 3


def check_sigma(sigma: str | float) -> str | float:
    if sigma in SIGMAS:
        return sigma
    try:
        known = float(sigma)
    except (TypeError, ValueError):
        known = math.nan
    if not 0 < known < LARGEST:
        raise UsageError(f'--sigma is "{sigma}"; give {", ".join(SIGMAS)} or a positive number.')
    return known


def _squares(stack: Floats) -> Floats:
    rows = stack.reshape(len(stack), -1)
    return np.einsum("ij,ij->i", rows, rows)


def _diff(stack: Floats, edges: Ints, weights: Floats | None) -> Floats:
    total, count = np.zeros(len(stack)), 0
    for axis in range(1, stack.ndim):
        steps = np.diff(stack, axis=axis)
        steps[:, edges[1:-1] - 1] = 0.0
        if weights is not None:
            steps *= np.sqrt(2 / (1 / weights[1:] + 1 / weights[:-1]))
        total += _squares(steps)
        count += steps[0].size - (edges.size - 2)
    if count == 0:
        raise DataError(
            "Every group has a single point, so differences cannot measure the noise. "
            "Check --by, or give --sigma."
        )
    return np.sqrt(total / (2 * count))


def _pooled(stack: Floats, spans: Ints, weights: Floats | None) -> Floats:
    spans = spans[spans[:, 1] > spans[:, 0]]
    freedom = np.sum(spans[:, 1] - spans[:, 0] - 1)
    if freedom == 0:
        raise DataError("No segment has two points, so there is no pooled σ. Use --sigma diff.")
    total = np.zeros(len(stack))
    for start, end in spans.tolist():
        part = stack[:, start:end] - stack[:, start, None]
        own = None if weights is None else weights[start:end]
        part -= np.average(part, axis=1, weights=own, keepdims=True)
        total += _squares(part if own is None else part * np.sqrt(own))
    return np.sqrt(total / freedom)


def estimate(
    method: str,
    stack: Floats,
    edges: Ints,
    spans: Ints | None = None,
    weights: Floats | None = None,
) -> Floats:
    """σ̂ for each signal of a stack. `spans` are the segments to pool; by default, the groups.

    `segment` has no single value, so what concerns the whole signal uses the pooled one. With
    `weights`, σ is that of a point of weight 1.
    """
    if method == "diff":
        return _diff(stack, edges, weights)
    if method == "global":
        return _pooled(stack.reshape(len(stack), -1), np.array([[0, stack[0].size]]), weights)
    return _pooled(stack, spans_of(edges) if spans is None else spans, weights)


def estimate_inside(method: str, stack: Floats, inside: Bools) -> Floats:
    """The same for grids, from their cells `inside` alone."""
    if method == "global":
        return stack[:, inside].std(axis=1, ddof=1)
    total, count = np.zeros(len(stack)), 0
    for axis in range(inside.ndim):
        both = np.delete(inside, 0, axis) & np.delete(inside, -1, axis)
        total += _squares(np.diff(stack, axis=axis + 1) * both)
        count += int(np.count_nonzero(both))
    if count == 0:
        raise DataError("No two cells of the mask are neighbours. Check it, or give --sigma.")
    return np.sqrt(total / (2 * count))


def sigma_of(signal: Signal, choice: str | float, spans: Ints | None = None) -> float:
    """σ̂ in the data's unit. `spans` are the segments, in slots, that a pooled one uses."""
    if not isinstance(choice, str):
        return choice
    points = None
    if choice in FROM_SEGMENTS:
        if signal.z.ndim > 1:
            raise UsageError(f"A grid has no --sigma {choice}. Use diff, global or a number.")
        assert spans is not None
        points = signal.points(spans[np.argsort(spans[:, 0], kind="stable")])
        points = points[points[:, 1] > points[:, 0]]
        if np.any(points[1:, 0] < points[:-1, 1]):
            if choice == "pooled":
                raise DataError("The regions overlap, so they have no pooled σ. Use --sigma diff.")
            choice = "diff"  # Only the global test needs it: each region has a σ of its own.
    if signal.inside is None:
        estimates = estimate(choice, signal.z[None], signal.edges, points, signal.weights)
    else:
        estimates = estimate_inside(choice, signal.z[None], signal.inside)
    sigma = float(estimates[0]) * signal.scale
    if sigma == 0:
        where = " within each segment or group" if np.ptp(signal.z) else ""
        raise DataError(
            f"The signal is constant{where}, so its noise cannot be estimated. "
            "Check the column, or give a known σ, as in --sigma 0.5."
        )
    return sigma


@per_signal
def typical_noise_of(signal: Signal) -> float:
    return typical_noise(signal.z, signal.edges)


def sigma_between_jumps(signal: Signal) -> float:
    """σ̂ from the differences that lie at no clear jump. Dense jumps would inflate it."""
    plain, z, edges, weights = sigma_of(signal, "diff"), signal.z, signal.edges, signal.weights
    copy, _, scale = standardise(clipped(z, edges, typical_noise_of(signal)))
    noise, log_n = typical_noise_of(signal) / scale, math.log(z.size)
    rule = SegmentationRule(None, _JUMP_COST * log_n, LEAST_RUN, "pruned")
    cuts = find_breakpoints(copy, edges, rule, noise, weights)
    whole = Stretch(copy, weights)
    bounds = np.union1d(edges, cuts)
    gain = whole.residual_sum(edges[1:-1].tolist()) - whole.residual_sum(bounds[1:-1].tolist())
    if gain <= (_JUMP_COST * cuts.size + _EVIDENCE) * log_n * noise**2:
        return plain
    return float(estimate("diff", z[None], bounds, None, weights)[0]) * signal.scale or plain
