"""Cells that are no noise, yet set the width of intervals: spikes, and a flat background."""

from collections.abc import Iterator

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.core.findings import Notice
from posir_cli.core.signals.grid import Grid
from posir_cli.numerics.capping import cap_of
from posir_cli.numerics.values import thinned

_SPIKE = 3.5  # Standard deviations, on a grid. Beyond it, one cell sways the sum of a small box.
_AGREE = 0.75  # Of a cell's distance from its neighbours' mean. One that is nearer agrees with it.
_LARGE = 0.05  # A background of this share of a grid takes 2.5% off σ̂, and doubles the error.


def constant_background(signal: Grid) -> list[Notice]:
    """Return a warning if the commonest value lies in flat areas while the other cells vary."""
    values, counts = np.unique(thinned(signal.raw[signal.cells_inside()]), return_counts=True)
    value, share = float(values[counts.argmax()]) + 0.0, counts.max() / counts.sum()
    if not _LARGE < share < 1:
        return []
    axes = range(signal.z.ndim)
    first = signal.raw[(slice(-1),) * len(axes)]
    shifted = (tuple(slice(1, None) if a == b else slice(-1) for a in axes) for b in axes)
    flat = np.all([signal.raw[part] == first for part in shifted], axis=0)
    own, other = first == value, (first != value) & ~np.isnan(first)
    # Scattered equal values, as the zeros among counts are, border on others this often.
    chance = 1 - share ** len(axes)
    if np.sum(own & ~flat) >= chance / 2 * own.sum() or 2 * np.sum(flat & other) > other.sum():
        return []
    cure = (
        "add --mask zero"
        if value == 0
        else f"mark it as missing (--na {value:.17g}) or give --mask"
    )
    message = (
        f"{share:.0%} of the cells are a flat {value:g}, which makes the noise look too small. "
        f"If that is a background, {cure}"
    )
    return [Notice("constant_background", message)]


def spike_squares(values: Floats, inside: Bools) -> Floats | None:
    """Return each spike's squared distance from the mean of its neighbours, and 0 elsewhere.

    A cell that two neighbours agree with lies on an edge, and is no spike. Returns None if the
    grid has none.
    """

    def to_neighbours() -> Iterator[tuple[tuple[slice, ...], Floats, Bools]]:
        """Yield for each direction the cells with a neighbour, their offsets, and which count."""
        for axis in range(values.ndim):
            ends = [(*[slice(None)] * axis, part) for part in (slice(1, None), slice(-1))]
            for here, there in ends, ends[::-1]:
                yield here, values[here] - values[there], inside[there]

    total, count, agreeing = np.zeros((3, *values.shape))
    for here, offsets, known in to_neighbours():
        total[here] += offsets * known
        count[here] += known
    distances = np.abs(total / np.maximum(count, 1)) * inside
    cap = cap_of(distances[inside], _SPIKE)
    for here, offsets, known in to_neighbours():
        agreeing[here] += known & (np.abs(offsets) < np.minimum(cap, _AGREE * distances[here]))
    far = (distances > cap) & (agreeing < 2)
    return distances**2 * far if far.any() else None
