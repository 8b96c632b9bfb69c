"""Where the mean of a line changes, by how much, and which of the changes are reported.

The methods with one σ find changes from the intervals of regions alone, in `by_stretches`.
If a stretch holds two regions with disjoint intervals, the mean is not constant on it, unless an
interval misses. So every stretch holds a true change, at no further α.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints, Label
from posir_cli.checks import check_choice, check_count, check_exclusive
from posir_cli.core.findings import Change
from posir_cli.core.guarantee import Guarantee, standardised_sigma
from posir_cli.core.intervals import MinChange
from posir_cli.core.outliers import LEAST_RUN, clipped
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.positions import ages_of, commits_since
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import UsageError
from posir_cli.nulls.distributions import NullDistribution
from posir_cli.numerics.values import union_of, with_neighbours
from posir_cli.regions.intervals.errors import LineErrors
from posir_cli.segmentation.stretch import split_gains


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
        is_from_zero = math.isclose(size, self.after, rel_tol=1e-12)  # But for rounding.
        relative = math.inf if is_from_zero else size / abs(self.before)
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


def _critical(alpha: float) -> float:
    """On either side of the true place, the log likelihood rises by an exponential at most."""
    return -2 * math.log(alpha / (1 + math.sqrt(1 - alpha)))


def place_interval(
    values: Floats,
    split: int,
    variance: float,
    alpha: float,
    weights: Floats | None = None,
    dependence: Callable[[Ints], Floats] | None = None,
) -> tuple[int, int]:
    """Return the first and the last split of `values` that fit nearly as well as the best.

    `values` hold one change, and the interval holds its estimate `split`. A point has the
    `variance`, over its weight. If the noise is dependent, `dependence` gives the factor on the
    variance of a sum of so many points.
    """
    gains, splits = split_gains(values, weights), np.arange(1, values.size)
    best = int(gains.argmax())
    factors = dependence(np.abs(splits - splits[best]).clip(1)) if dependence else 1.0
    plausible = splits[gains[best] - gains <= _critical(alpha) * variance * factors]
    return min(split, int(plausible[0])), max(split, int(plausible[-1]))


def ramp_reach(
    values: Floats, split: int, variance: float, alpha: float, dependence: Callable[[Ints], Floats]
) -> int:
    """Return how far a gradual change reaches to each side of `split`, or 0 if it may be abrupt.

    It is gradual if a straight ramp about `split` fits clearly better than any step. The arguments
    are those of `place_interval`.
    """
    n = values.size
    reaches = np.arange(min(split, n - split))
    # A ramp is the mean of the steps at the splits that it spans, so its products are theirs.
    widths, tails = 2 * reaches + 1, np.cumsum(np.cumsum(values.mean() - values))
    products = (tails[split + reaches - 1] - np.append(0, tails)[split - reaches - 1]) / widths
    squares = split * (n - split) / n - (widths - 1 / widths) / 6
    gains = products**2 / squares
    best = int(gains.argmax())
    needed = _critical(alpha) * variance * dependence(widths[best : best + 1])[0]
    return best if gains[best] - split_gains(values, None).max() > needed else 0


def _split(values: Floats, weights: Floats | None, breakpoints: Ints) -> int:
    """Return the least-squares split of a stretch: one of `breakpoints`, if it holds any."""
    splits = breakpoints[(breakpoints > 0) & (breakpoints < values.size)]
    splits = splits if splits.size else np.arange(1, values.size)
    return int(splits[np.argmax(split_gains(values, weights)[splits - 1])])


def by_stretches(
    line: Line,
    guarantee: Guarantee[LineErrors],
    min_change: MinChange,
    breakpoints: Ints,
    dependence: Callable[[Ints], Floats] | None = None,
) -> list[Found]:
    """Return a change for each interval of significance, with intervals over `min_change` apart.

    Its sides end at the next change, or the next of the automatic `breakpoints`. If the noise is
    dependent, `dependence` widens the interval for the place.
    """
    search = partial(guarantee.errors.intervals_of_significance, guarantee.q)
    stretches, statistics = search(min_change.size)
    if not stretches.size:
        return []
    values = line.z
    if guarantee.eligible.lengths[0] >= LEAST_RUN:  # Then no outlier alone made a stretch.
        values = clipped(values, line.edges)

    def part(start: int, end: int) -> tuple[Floats, Floats | None]:
        return values[start:end], None if line.weights is None else line.weights[start:end]

    splits = np.array([a + _split(*part(a, b), breakpoints - a) for a, b in stretches.tolist()])
    triples = with_neighbours(splits, union_of(line.edges, breakpoints))
    left, right = triples[:, :2, None], triples[:, 1:, None]
    eligible = guarantee.holds(left) & guarantee.holds(right)
    halves = guarantee.half_widths(left) + guarantee.half_widths(right)
    margins = guarantee.margins(left) + guarantee.margins(right)

    variance, found = standardised_sigma(line, guarantee.sigma) ** 2, []
    for i, (first, split, last) in enumerate(triples.tolist()):
        around, weights = part(first, last)
        lower, upper = place_interval(
            around, split - first, variance, guarantee.alpha, weights, dependence
        )
        before, after = line.mean(left[i].tolist()), line.mean(right[i].tolist())
        (size_statistic,) = margins[i : i + 1].statistic(min_change.beyond(before, after))
        if min_change.share and not (eligible[i] and size_statistic > guarantee.q):
            # The search cannot know a level beforehand. If the size leaves doubt, search again.
            starts, ends = search(float(min_change.at(before)))[0].T
            if not np.any((first <= starts) & (starts < split) & (split < ends) & (ends <= last)):
                continue
        found.append(
            Found(
                split=split,
                place=(first + lower, first + upper),
                stretch=(int(stretches[i, 0]), int(stretches[i, 1])),
                statistic=float(statistics[i]),
                before=before,
                after=after,
                half_width=float(halves[i]) if eligible[i] else None,
                size_statistic=float(size_statistic) if eligible[i] else None,
                null=guarantee.null,
            )
        )
    return found


@dataclass(frozen=True)
class Choice:
    """The keywords of `posir_cli.changes` that choose among changes once these are found."""

    direction: str | None = None
    last: int | None = None
    since: Label | None = None

    def __post_init__(self) -> None:
        check_exclusive({"--last": self.last, "--since": self.since})
        if self.direction is not None:
            check_choice("--direction", self.direction, ("up", "down"))
        if self.last is not None:
            object.__setattr__(self, "last", check_count("--last", self.last))
        if self.since is not None and not isinstance(self.since, int | float | str):
            object.__setattr__(self, "since", str(self.since))  # A date, or a NumPy number.

    def rows(self, line: Line) -> Bools:
        """Return the rows at which the new level of a reported change may start."""
        if (
            line.positions
            and (history := line.positions.history)
            and (self.last or self.since is not None)
        ):
            return ages_of(line.positions) < (self.last or commits_since(history, self.since))
        if self.last is not None:  # Rows with no value do not count, or a gap would hide a change.
            bounds = line.points(line.slot_edges)
            ends = np.repeat(bounds[1:], np.diff(bounds))
            recent = np.zeros(line.rows, bool)
            recent[line.rows_of_points(np.flatnonzero(ends - np.arange(line.n) <= self.last))] = 1
            return recent
        if self.since is None:
            return np.ones(line.rows, bool)
        if line.positions is not None:
            codes = line.group_of(line.slots_of_rows(np.arange(line.rows)))
            groups = Groups(line.labels, codes) if line.labels else None
            return line.positions.at_or_after(self.since, groups)
        if not str(self.since).isdecimal():
            raise UsageError(
                f'--since is "{self.since}", which is no row number. Name the column of such '
                "positions with --position."
            )
        return np.arange(line.rows) >= int(self.since)

    def of(self, changes: list[Change], rows: Bools) -> tuple[Change, ...]:
        """Return those of `changes` that lie at one of the `rows`, in the chosen direction."""
        return tuple(
            change
            for change in changes
            if rows[change.position]
            and self.direction in (None, "up" if change.size > 0 else "down")
        )
