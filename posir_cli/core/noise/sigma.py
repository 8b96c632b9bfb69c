"""Estimates of the noise's standard deviation."""

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import DataError, NoNoiseError
from posir_cli.numerics.values import spans_of


def _squares(stack: Floats) -> Floats:
    """Return the sum of squares of each signal of a stack."""
    rows = stack.reshape(len(stack), -1)
    return np.einsum("ij,ij->i", rows, rows)


def _diff(stack: Floats, edges: Ints, weights: Floats | None) -> Floats:
    """Return √(mean squared first difference / 2), within groups and along every axis."""
    total, count = np.zeros(len(stack)), 0
    for axis in range(1, stack.ndim):
        differences = np.diff(stack, axis=axis)
        differences[:, edges[1:-1] - 1] = 0.0
        if weights is not None:
            differences *= np.sqrt(2 / (1 / weights[1:] + 1 / weights[:-1]))
        total += _squares(differences)
        count += differences[0].size - (edges.size - 2)
    if count == 0:
        raise DataError(
            "Every group has a single point, so differences cannot measure the noise. "
            "Check --by, or give --sigma."
        )
    return np.sqrt(total / (2 * count))


def _pooled(stack: Floats, spans: Ints, weights: Floats | None) -> Floats:
    """Return √(residual sum of squares / degrees of freedom), about the mean of each span."""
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
    """Return σ̂ for each signal of a `stack`, whose first axis counts the signals.

    `method` is one of `SIGMAS`. `edges` are the ends of the groups. `spans` are the segments to
    pool, in points; by default, the groups.

    `segment` has no single value, so what concerns the whole signal uses the pooled one. With
    `weights`, σ is that of a point of weight 1.
    """
    if method == "diff":
        return _diff(stack, edges, weights)
    if method == "global":
        return _pooled(stack.reshape(len(stack), -1), np.array([[0, stack[0].size]]), weights)
    return _pooled(stack, spans_of(edges) if spans is None else spans, weights)


def estimate_inside(method: str, stack: Floats, inside: Bools) -> Floats:
    """Return σ̂ for each grid of a `stack`, from its cells `inside` alone."""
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


def in_data_unit(signal: Signal, standardised: float) -> float:
    """Return a σ̂ of `signal.z` in the unit of the data. One of 0 is refused."""
    sigma = float(standardised) * signal.scale
    if sigma == 0:
        where = " within each segment or group" if np.ptp(signal.z) else ""
        raise NoNoiseError(
            f"The signal is constant{where}, so its noise cannot be estimated. "
            "Check the column, or give a known σ, as in --sigma 0.5."
        )
    return sigma


def sigma_from_segments(choice: str | float) -> Notice:
    """Return the warning for a σ̂ taken about segments whose fitting is not allowed for."""
    message = (
        f"--sigma {choice} is too small if the segments were fitted to these data, "
        "and the intervals then miss more often. --sigma diff is safe."
    )
    return Notice("sigma_from_segments", message)
