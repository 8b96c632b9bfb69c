"""Estimates of the noise's standard deviation."""

import math

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError, UsageError
from posir_cli.model.signal import LARGEST, Signal

FROM_SEGMENTS = ("pooled", "segment")
SIGMAS = ("diff", "global", *FROM_SEGMENTS)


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


def _diff(stack: Floats, edges: Ints) -> Floats:
    total, count = np.zeros(len(stack)), 0
    for axis in range(1, stack.ndim):
        steps = np.diff(stack, axis=axis)
        steps[:, edges[1:-1] - 1] = 0.0
        total += _squares(steps)
        count += steps[0].size - (edges.size - 2)
    if count == 0:
        raise DataError(
            "Every group has a single point, so differences cannot measure the noise. "
            "Check --by, or give --sigma."
        )
    return np.sqrt(total / (2 * count))


def _pooled(stack: Floats, spans: Ints) -> Floats:
    spans = spans[spans[:, 1] > spans[:, 0]]
    freedom = np.sum(spans[:, 1] - spans[:, 0] - 1)
    if freedom == 0:
        raise DataError("No segment has two points, so there is no pooled σ. Use --sigma diff.")
    total = np.zeros(len(stack))
    for start, end in spans.tolist():
        part = stack[:, start:end] - stack[:, start, None]
        total += _squares(part - part.mean(axis=1, keepdims=True))
    return np.sqrt(total / freedom)


def estimate(method: str, stack: Floats, edges: Ints, spans: Ints | None = None) -> Floats:
    """σ̂ for each signal of a stack. `spans` are the segments to pool; by default, the groups.

    `segment` has no single value, so what concerns the whole signal uses the pooled one.
    """
    if method == "diff":
        return _diff(stack, edges)
    if method == "global":
        return _pooled(stack.reshape(len(stack), -1), np.array([[0, stack[0].size]]))
    return _pooled(stack, np.column_stack([edges[:-1], edges[1:]]) if spans is None else spans)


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
    sigma = float(estimate(choice, signal.z[None], signal.edges, points)[0]) * signal.scale
    if sigma == 0:
        where = " within each segment or group" if np.ptp(signal.z) else ""
        raise DataError(
            f"The signal is constant{where}, so its noise cannot be estimated. "
            "Check the column, or give a known σ, as in --sigma 0.5."
        )
    return sigma
