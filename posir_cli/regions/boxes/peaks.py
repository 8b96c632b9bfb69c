"""Under smooth noise, the strongest box may bridge two peaks. Here it is parted."""

import numpy as np

from posir_cli.arrays import Box, Floats
from posir_cli.core.standard_errors import standardised
from posir_cli.numerics.values import cells
from posir_cli.regions.extremes import DIP, Search


def _deepest_dip(offsets: Floats) -> tuple[float, int, int]:
    """Return the least ratio of a slice's sum to the lesser peak beside it, its axis and place."""
    dips = [(1.0, 0, 0)]
    for axis in range(offsets.ndim):
        sums = np.moveaxis(offsets, axis, 0).reshape(offsets.shape[axis], -1).sum(axis=1)
        sums *= np.sign(sums.sum())
        peaks = np.minimum(np.maximum.accumulate(sums), np.maximum.accumulate(sums[::-1])[::-1])
        dips += [(sums[at] / peaks[at], axis, int(at)) for at in np.flatnonzero(peaks > 0)]
    return min(dips)


def one_peak(search: Search, box: Box) -> Box:
    """A box may bridge two peaks. Keep the stronger, if both stand alone or a hole parts them."""
    signal, guarantee = search.signal, search.guarantee
    inside, z_level = cells(signal.cells_inside(), box), standardised(signal, search.level)
    share, axis, at = _deepest_dip((cells(signal.z, box) - z_level) * inside)
    if share >= DIP:
        return box
    sides = np.array([box, box])
    sides[0, 1, axis], sides[1, 0, axis] = box[0][axis] + at, box[0][axis] + at + 1
    peaks = [search.strongest(side[None]) for side in sides[guarantee.holds(sides)]]
    scored = [(search.strength(peak), peak) for peak in peaks]
    standing = [pair for pair in scored if pair[0] > guarantee.q]
    is_hole = inside.take(at, axis).mean() < DIP * inside.mean()
    if len(standing) == 2 or (standing and is_hole):
        return one_peak(search, max(standing)[1])
    return box
