"""What the spacing of dates shows: gaps in a regular series, or a log that is written on change."""

import math

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import counted
from posir_cli.readers.cells.dates import Dates

_LEAST_POINTS = 10
# A series is regular if this share of its steps are whole multiples of the usual one. They may be
# off by this much of it, as months are.
_REGULAR, _JITTER = 0.9, 0.15
_LEAST_ABSENT = 3  # Steps in a gap that is named. Holidays and a change of clocks take fewer.
_SELDOM = 0.1  # A time of the week or the day is closed if under this share of them have a value.
_SCATTERED = 0.15  # The share of steps that are gaps, from which absence is the rule.
_BY_CHANCE = 0.01  # That scattered absences make a gap which is named.
_MOST_NAMED = 3
# Weighing by time matters if it moves the mean by so many standard deviations, and standard errors.
_SHIFT, _SHIFT_ERRORS = 0.25, 4
_SECONDS = {"w": 604_800, "d": 86_400, "h": 3600, "min": 60, "s": 1}


def durations(dates: Positions | None, groups: Groups | None) -> Floats:
    """Return the days from each row to the next of its group. The last gets their median."""
    if not isinstance(dates, Dates):
        raise UsageError("--weights width needs dates. Give them with --position.")
    days = np.ones(dates.starts.size)
    for rows in groups.rows() if groups else [np.arange(days.size)]:
        steps = np.diff(dates.starts[rows])
        if (wrong := ~(steps >= 0)).any():
            raise DataError(
                f"The dates are missing or run backwards at data row {rows[wrong.argmax() + 1]}, "
                "so --weights width cannot tell how long a value holds. Fill in and sort them."
            )
        if steps.any():
            days[rows] = np.append(steps, np.median(steps[steps > 0]))
    return days


def is_uneven(days: Floats) -> bool:
    """Return whether some step between `days` is clearly longer than another."""
    steps = np.diff(days)
    return bool(steps.size and steps.max() > 1.5 * steps.min())


def spacing_notices(line: Line, dates: Dates) -> list[Notice]:
    """Return the warning `gaps` or `uneven_times`, if the `dates` of a line's rows call for one."""
    rows = line.rows_of_points(np.arange(line.n))
    days = dates.starts[rows]
    steps = np.diff(days)
    if line.n < _LEAST_POINTS or len(line.labels) > 1 or not (is_uneven(days) and steps.min() > 0):
        return []
    step = float(np.quantile(steps, 0.25, method="lower"))
    multiples = np.round(steps / step)
    if np.mean((np.abs(steps / step - multiples) < _JITTER) & (multiples > 0)) < _REGULAR:
        return _of_uneven_times(line, steps)

    absent = np.where(multiples > 1, _absent(dates.clocks()[rows], multiples, step), 0)
    share, least = float(np.mean(absent > 0)), float(_LEAST_ABSENT)
    if share > _SCATTERED and np.count_nonzero(absent) >= _LEAST_POINTS:
        if notices := _of_uneven_times(line, steps):
            return notices
        progress.note(
            f"{absent.sum():,} of {absent.sum() + line.n:,} dates have no value. If nothing "
            f"happened then, add --every {_spelled(step)} --aggregate sum."
        )
        least = max(least, math.log(_BY_CHANCE / line.n) / math.log(share))
    if line.gaps.size or not (gaps := np.flatnonzero(absent >= least)).size:
        return []
    longest = np.sort(gaps[np.argsort(-absent[gaps], kind="stable")[:_MOST_NAMED]])
    named = "; ".join(_name_gap(dates, rows[i], rows[i + 1], absent[i], step) for i in longest)
    if gaps.size > _MOST_NAMED:
        named += f"; and {counted(gaps.size - _MOST_NAMED, 'more gap')}"
    message = (
        f"The series lacks {named}. Values on both sides of a gap count as neighbours. To end "
        "regions there, add --split-gaps."
    )
    return [Notice("gaps", message)]


def _absent(clocks: Floats, multiples: Floats, step: float) -> Ints:
    """Return how many values lack after each of `clocks`, but for closed nights and weekends."""
    for cycle in (7, 1):
        phases, turns = round(cycle / step), (np.ptp(clocks) + step) / cycle
        if turns > 1.5 and 1 < phases <= clocks.size / _SELDOM:
            slots = np.round((clocks - clocks[0]) * phases / cycle).astype(np.int64)
            counts = np.bincount(slots % phases, minlength=phases)
            is_open = counts > _SELDOM * counts.max()
            open_so_far = slots // phases * is_open.sum() + is_open.cumsum()[slots % phases]
            return np.maximum(np.diff(open_so_far) - is_open[slots[1:] % phases], 0)
    return multiples.astype(np.int64) - 1


def _name_gap(dates: Dates, before: int, after: int, absent: int, step: float) -> str:
    """Return a gap as "21 days from 2024-04-10", or by the rows `before` and `after` it."""
    start = dates.starts[before]
    if step == 1 and start.is_integer():
        return f"{counted(int(absent), 'day')} from {np.datetime64(int(start) + 1, 'D')}"
    return f"{counted(int(absent), 'value')} between {dates.label(before)} and {dates.label(after)}"


def _spelled(days: float) -> str:
    """Return a duration as --every takes it.

    >>> _spelled(1.0), _spelled(1 / 96)
    ('1d', '15min')
    """
    seconds = round(days * _SECONDS["d"], 3)
    unit = next((unit for unit, length in _SECONDS.items() if seconds % length == 0), "s")
    return f"{seconds / _SECONDS[unit]:g}{unit}"


def _of_uneven_times(line: Line, steps: Floats) -> list[Notice]:
    """Return a warning if the values that are followed by long `steps` differ from the others."""
    values, shares = line.z[:-1], steps / steps.sum()
    shift = abs(shares @ values - values.mean())
    error = math.sqrt(np.sum((shares - shares.mean()) ** 2))
    if line.weights is not None or shift <= values.std() * max(_SHIFT, _SHIFT_ERRORS * error):
        return []
    message = (
        f"The rows are unevenly spaced, and each counts once: their mean is {line.raw.mean():.4g}, "
        f"and that over time is {shares @ line.raw[:-1]:.4g}. If each value holds until the next, "
        "as in a log that is written on change, add --weights width."
    )
    return [Notice("uneven_times", message)]
