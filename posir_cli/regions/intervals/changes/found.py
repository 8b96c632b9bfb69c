"""Changes as a search leaves them, in points, and as a result reports them, in rows."""

import math
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Change
from posir_cli.core.signals.line import Line
from posir_cli.nulls.distributions import NullDistribution


@dataclass(frozen=True)
class Found:
    """One change, in points and in the data's unit.

    Attributes
    ----------
    split, place : the first point of the new level, and the limits of its interval.
    stretch, statistic : the span that surely holds a change, and its test.
    before, after : the means on either side.
    half_width, size_statistic : of their difference, unless a side is too short for an interval.
    null : the null distribution of both statistics.
    """

    split: int
    place: tuple[int, int]
    stretch: tuple[int, int]
    statistic: float
    before: float
    after: float
    half_width: float | None
    size_statistic: float | None
    null: NullDistribution

    def as_change(self, line: Line) -> Change:
        """Return the change in the rows of `line`, and at its positions if there are any."""
        (start, end), positions = self.stretch, line.positions
        points: Ints = np.array([start, self.split, end - 1, *self.place])
        first, position, last, lower, upper = line.rows_of_points(points).tolist()
        group = line.group_of(line.slots_of_points(points[1]))
        p: Floats = self.null.p([self.statistic, self.size_statistic or 0.0])
        size, half = self.after - self.before, self.half_width
        relative = size / abs(self.before) if self.before else math.inf
        return Change(
            position=position,
            earliest=first + 1,
            latest=last,
            before=self.before,
            after=self.after,
            size=size,
            size_lower=None if half is None else size - half,
            size_upper=None if half is None else size + half,
            p_value=float(p[0]),
            p_is_bound=bool(self.null.is_bound(p)[0]),
            group=line.labels[group] if line.labels else None,
            at=positions.label(position) if positions else None,
            from_=positions.label(first) if positions else None,
            to=positions.label(last, last=True) if positions else None,
            position_lower=lower,
            position_upper=upper,
            at_lower=positions.label(lower) if positions else None,
            at_upper=positions.label(upper) if positions else None,
            size_p=None if half is None else float(p[1]),
            relative_size=relative if math.isfinite(relative) else None,
        )
