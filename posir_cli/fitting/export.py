"""What the fit of a line hands to a page, which then computes intervals by itself.

The line is cut into *blocks*, and each block gets its share of the sums that an interval needs.
The interval of any run of whole blocks follows by addition: see `writers/html/intervals.js`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.fitting.line import LineFit
from posir_cli.fitting.replicates import MeanCurveFit, ReplicateFit
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.jackknife import JackknifeErrors
from posir_cli.guarantee.line_errors import ConstantOnLine, VaryingVariance
from posir_cli.model.line import Line
from posir_cli.scanning.scales import long_enough
from posir_cli.scanning.sums import between


@dataclass(frozen=True)
class Export:
    """`columns` have a row per block. `constants` hold for the whole line."""

    columns: dict[str, Floats | Ints]
    constants: dict[str, Any]

    def __or__(self, other: "Export") -> "Export":
        return Export(self.columns | other.columns, self.constants | other.constants)


class _Blocks:
    """The points of a `line` between successive `slots`. A block may hold none."""

    def __init__(self, line: Line, slots: Ints) -> None:
        points = line.points(slots)
        self.starts, self.ends, self.sizes = points[:-1], points[1:], np.diff(points)
        self.of_point = np.repeat(np.arange(self.sizes.size), self.sizes)
        self.point_weights = np.ones(line.n) if line.weights is None else line.weights
        self.weights = self.sums(self.point_weights)

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.of_point, values, self.sizes.size).astype(float)

    def means(self, values: Floats) -> Floats:
        """Return each block's weighted mean: exact for a constant, and accurate at any offset."""
        firsts = np.where(self.sizes > 0, values[np.minimum(self.starts, values.size - 1)], np.nan)
        shares = self.point_weights / self.weights[self.of_point]
        return firsts + self.sums((values - firsts[self.of_point]) * shares)


def places_of(line: Line, breakpoints: Ints, most: int) -> Ints:
    """Return the slots at which a page's regions may start and end: all, or at most `most`.

    They are evenly spread, beside the `breakpoints`, which are slots too. The ends of groups and
    gaps are always among them, however many those are.
    """
    if line.rows < most:
        return np.arange(line.rows + 1)
    borders = np.union1d(line.slot_edges, line.gaps)
    breakpoints = np.setdiff1d(breakpoints, borders)
    room = max(most - borders.size, 1)
    places = np.union1d(borders, breakpoints[:: breakpoints.size // room + 1])
    spread = np.linspace(0, line.rows, max(most - places.size, 0)).round().astype(np.int64)
    return np.union1d(places, spread)


def export(fit: LineFit, guarantee: Guarantee, slots: Ints) -> Export:
    """Return what gives the intervals of `guarantee`, for regions that end at two of `slots`.

    `slots` come from `places_of`.
    """
    line, model = fit.signal, guarantee.error_model
    blocks = _Blocks(line, slots)
    columns: dict[str, Floats | Ints] = {
        "points": blocks.sizes,
        "weight": blocks.weights,
        "mean": blocks.means(line.raw),
        "group": line.group_of(slots[:-1]),
        "stretch": np.searchsorted(line.edges, blocks.starts, side="right"),  # Between gaps.
    }
    found = Export(columns, {"q": guarantee.q, "least": guarantee.eligible.lengths[0]})
    if isinstance(model, JackknifeErrors):
        found |= _of_jackknife(model, guarantee.q, blocks)
    elif isinstance(model, VaryingVariance):
        found |= _of_varying_variance(model, blocks)
    else:
        assert isinstance(model, ConstantOnLine)
        found |= Export({}, {"model": "constant", "sigma": model.sigma})
    if guarantee.own_sigmas:
        found |= _of_own_sigmas(line, blocks)
    if isinstance(fit, ReplicateFit | MeanCurveFit) and len(fit.replicates.conditions) == 2:
        rows = line.rows_of_points(np.arange(line.n))
        means = [blocks.means(one.means[rows]) for one in fit.replicates.conditions]
        names = fit.replicates.contrast.conditions
        found |= Export({"conditionMeans": np.column_stack(means)}, {"conditions": names})
    return found


def _of_varying_variance(model: VaryingVariance, blocks: _Blocks) -> Export:
    scales, starts, ends = model.scales, blocks.starts, blocks.ends
    columns: dict[str, Floats | Ints] = {
        "variance": between(scales.variance_sums, starts, ends),
        "length": scales.cumulative_weight[ends] - scales.cumulative_weight[starts],
    }
    if scales.difference_sums.size:
        lasts = np.maximum(ends - 1, starts)
        columns["differences"] = between(scales.difference_sums, starts, lasts)
        columns["differenceToNext"] = between(scales.difference_sums, lasts, ends)
    # The factor is linear, on log scales, from each doubling of the length to the next.
    longest = scales.by_length.size - 1
    lengths = np.append(2 ** np.arange(max(longest - 1, 0).bit_length()), longest)
    constants = {
        "model": "varying",
        "sigma": model.sigma,
        "leastLength": long_enough(scales.least),
        "totalLength": scales.cumulative_weight[-1] if scales.multiscale else None,
        "factorLengths": lengths.clip(1).tolist(),
        "factors": scales.by_length[lengths].tolist(),
    }
    return Export(columns, constants)


def _of_jackknife(model: JackknifeErrors, q: float, blocks: _Blocks) -> Export:
    from posir_cli.kernels.replicates import DF_STEPS, LEAST_EFFECTIVE, NO_SPREAD

    starts, ends = blocks.starts, blocks.ends
    columns: dict[str, Floats | Ints] = {"influence": model.sums[ends] - model.sums[starts]}
    constants: dict[str, Any] = {"model": "jackknife", "unit": model.unit, "noSpread": NO_SPREAD}
    if not model.is_complete:
        columns["shares"] = model.shares[ends] - model.shares[starts]
        constants |= {
            "armSizes": model.arm_sizes,
            "spreads": model.spreads.tolist(),
            "leastEffective": LEAST_EFFECTIVE,
            "dfSteps": DF_STEPS,
            "kByDf": model.ks_by_class(q).tolist(),
        }
    return Export(columns, constants)


def _of_own_sigmas(line: Line, blocks: _Blocks) -> Export:
    """For --sigma segment: each block's sum of squares about its mean, in units of the range."""
    residuals = (line.raw - blocks.means(line.raw)[blocks.of_point]) / line.scale
    squares = blocks.sums(blocks.point_weights * residuals**2)
    return Export({"squares": squares}, {"scale": line.scale})
