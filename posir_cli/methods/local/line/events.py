"""Warnings of events that stand far out of the noise, but are too short to be reported."""

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.intervals import MinChange
from posir_cli.core.signals.line import Line
from posir_cli.methods.local.line.contrasts import SHORTEST_WINDOW, contrast_null
from posir_cli.methods.local.line.profile import Profile
from posir_cli.numerics.values import lengths_of, means_of, median_of, spans_of, union_of
from posir_cli.plurals import counted
from posir_cli.regions.intervals.scales import penalty

_ALPHA = 0.01  # Of a warning under Gaussian noise.
_BASELINE = 11  # Points before an event, whose median is its level.
_MOST_NAMED = 3


def _distance(line: Line, start: int, end: int, first: int) -> float:
    """Return how far all points of a span lie to one side of those before it, back to `first`."""
    offsets = line.z[start:end] - median_of(line.z[max(first, start - _BASELINE) : start])
    return float(max(offsets.min(), -offsets.max(), 0))


def _reach(profile: Profile, starts: Ints, length: int) -> Floats:
    """Return how far from their level the noise may carry `length` points, anywhere in the line."""
    n, factor = profile.values.size, profile.curve.of_contrast(length, _BASELINE)
    errors = np.sqrt(profile.of_copy.at(starts) * factor * (1 / length + 1 / _BASELINE))
    return (contrast_null(n).k(_ALPHA) + penalty(length, n)) * errors


def _name_rows(line: Line, spans: Ints) -> str:
    limits = line.rows_of_points(spans[:_MOST_NAMED] - np.array([0, 1])).tolist()
    more = f" and {counted(len(spans) - _MOST_NAMED, 'more place')}" * (len(spans) > _MOST_NAMED)
    if positions := line.positions:
        named = (
            line.name_row(a) + f" to {positions.label(b, last=True)}" * (b > a) for a, b in limits
        )
        return ", ".join(named) + more
    rows = ", ".join(f"{first}" if first == last else f"{first}–{last}" for first, last in limits)
    return f"data row{'s' * bool(np.sum(np.diff(spans)) > 1)} {rows}{more}, counting from 0"


def _winsorised_runs(line: Line, profile: Profile) -> Ints:
    """Return the spans of three points, all taken for outliers, whose mean is beyond the noise."""
    copy, length = profile.test.windows.values, SHORTEST_WINDOW
    far = np.flatnonzero(line.z != copy)
    starts = far[: 1 - length][far[length - 1 :] - far[: 1 - length] == length - 1]
    if not starts.size:
        return np.empty((0, 2), np.int64)
    firsts = line.edges[np.searchsorted(line.edges, starts + length - 1, side="right") - 1]
    starts, firsts = starts[starts > firsts], firsts[starts > firsts]
    pairs = zip(starts.tolist(), firsts.tolist(), strict=True)
    distances = np.array([_distance(line, at, at + length, first) for at, first in pairs])
    return starts[distances > _reach(profile, starts, length), None] + np.array([0, length])


def _short_spans(line: Line, profile: Profile, least_length: int) -> Ints:
    """Return the spans of the events of three points or more, but under `least_length`."""
    runs = _winsorised_runs(line, profile)
    bounds = union_of(line.edges, profile.steps)
    is_short = lengths_of(bounds) < least_length
    if not (is_short.any() or runs.size):
        return runs
    segments, rises = spans_of(bounds), np.diff(means_of(line.z, bounds))
    is_event = np.isin(bounds[:-1], profile.steps) & np.isin(bounds[1:], profile.steps)
    is_event[1:-1] &= rises[1:] * rises[:-1] < 0  # A level on the way to another is none.
    return np.vstack(
        [segments[is_event & is_short], runs[~np.isin(runs, profile.steps).any(axis=1)]]
    )


def _pulls_a_row(line: Line, profile: Profile, event: Ints, rows: Ints) -> bool:
    """Return whether the `event` moves the mean of one of `rows` by over its standard error."""
    first, last = event.tolist()
    for start, end in rows[(rows[:, 0] < last) & (first < rows[:, 1])].tolist():
        length = end - start
        pull = np.sum(line.z[max(first, start) : min(last, end)] - line.z[start:end].mean())
        variance = profile.of_copy.at(event[:1])[0] * profile.curve.of_sum(length)
        if pull**2 > length * variance:
            return True
    return False


def short_events(
    line: Line, profile: Profile, least_length: int, rows: Ints | None = None
) -> list[Notice]:
    """Return a warning that names the events of three points or more, but under `least_length`.

    The answer may be a table of means, over the spans `rows`. An event that is one of them speaks
    for itself, and those that leave the means as they are get only a note.
    """
    if least_length <= SHORTEST_WINDOW:
        return []
    spans = _short_spans(line, profile, least_length)
    if rows is not None and spans.size:
        short = rows[rows[:, 1] - rows[:, 0] < least_length].tolist()
        is_shown = [any(a <= start and end <= b for a, b in short) for start, end in spans.tolist()]
        spans = spans[~np.array(is_shown, bool)]
    if not spans.size:
        return []
    message = (
        f"The signal stands far out at {_name_rows(line, np.unique(spans, axis=0))}, but "
        f"for fewer than the {least_length:,} points that an interval or a change needs. "
        f"To have those reported, give --min-length {np.diff(spans).min()}, and no --delta."
    )
    if rows is None or any(_pulls_a_row(line, profile, event, rows) for event in spans):
        return [Notice("short_event", message)]
    progress.note(message)
    return []


def recent_change(line: Line, profile: Profile, steps: Ints, min_change: MinChange) -> list[Notice]:
    """Return a warning if a group's last point or two lie far from its level.

    They must differ from it by `min_change` too. `steps` are the changes found.
    """
    bounds, spans = union_of(line.edges, steps), []
    for end in line.edges[1:].tolist():
        first = int(bounds[np.searchsorted(bounds, end) - 1])
        level = median_of(line.z[max(first, end - _BASELINE) : end]) if min_change.share else 0.0
        gap = float(min_change.standardised(line, level))
        reach = max(gap, float(_reach(profile, np.array([end - 1]), 1)[0]))
        starts = range(max(end - SHORTEST_WINDOW + 1, first + SHORTEST_WINDOW), end)
        spans += [(at, end) for at in starts if _distance(line, at, end, first) > reach][:1]
    if not spans:
        return []
    message = (
        f"The signal ends far from its level, at {_name_rows(line, np.array(spans))}. "
        f"That may be a change or an outlier: it takes {SHORTEST_WINDOW} points to tell."
    )
    return [Notice("short_event", message)]
