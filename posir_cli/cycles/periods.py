"""Which cycles a signal has, and the signal without them."""

import math
import re
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Cycle
from posir_cli.cycles.pattern import Clock, Pattern, noise_by_phase, pattern_of
from posir_cli.errors import DataError, UsageError

_DAYS = {"s": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0, "y": 365.2425}
_DURATION = re.compile(rf"(\d+\.?\d*) ?({'|'.join(_DAYS)})?", re.IGNORECASE)
_TRIED = ("1h", "1d", "1w", "1y")
_LEAST_CYCLES, _LEAST_PHASES = 4, 4
# A cycle is found if it saves this share of the absolute error, and the second over √points.
_SAVING, _SAVING_BY_CHANCE = 0.05, 2.0
_SCALING_SAVES = 0.01  # The same, for a cycle that scales with the level, over one that does not.
_MOST_TRIED = 20_000  # Points on which a period is tried.
_DIGITS = 12  # Of the range. What an exact cycle leaves beyond them is rounding.


class Period(NamedTuple):
    """A period's `name`, and its `length` in days or else in rows."""

    name: str
    length: float
    in_days: bool

    @classmethod
    def of(cls, period: str | float) -> "Period":
        """Return the period that the user typed, such as 1w or 12."""
        if not (typed := _DURATION.fullmatch(str(period).strip())) or not float(typed[1]):
            raise UsageError(
                f'--period is "{period}"; give auto, none, a number of rows, or a duration such '
                "as 30min, 1h, 1d, 1w or 1y."
            )
        if unit := (typed[2] or "").lower():
            return cls(typed[1] + unit, float(typed[1]) * _DAYS[unit], True)
        return cls(f"{typed[1]} rows", float(typed[1]), False)

    def fits(self, times: Floats) -> bool:
        """Return whether `times` hold enough of its cycles, each with enough points."""
        step = float(np.median(np.abs(np.diff(times))))
        has_cycles = round((np.ptp(times) + step) / self.length, 1) >= _LEAST_CYCLES
        is_fine = step * (_LEAST_PHASES - 0.5) <= self.length
        return bool(has_cycles and is_fine and times.size >= _LEAST_CYCLES * _LEAST_PHASES)


def cycle_of(values: Floats, days: Floats | None, period: str | float) -> Cycle | None:
    """Return the cycle of `values`: that of the `period` or, for "auto", any that they show.

    `days` are the rows' times by their own clock, if they have dates. Shorter cycles go first.
    """
    is_given, left = period != "auto", values.copy()
    periods = [Period.of(period)] if is_given else list(map(Period.of, _TRIED))
    if days is None and periods[0].in_days:
        raise UsageError(
            f"--period {period} needs dates. Name them with --position, or give a number of rows."
        )
    taken: list[tuple[Period, Pattern, Clock, Ints]] = []
    for one in periods:
        times = days if days is not None and one.in_days else np.arange(float(values.size))
        rows = np.flatnonzero(~np.isnan(left + times))
        if rows.size < 2 or not one.fits(times[rows]):
            if is_given:
                raise DataError(
                    f"A cycle of {one.name} cannot be estimated: that takes {_LEAST_CYCLES} of "
                    f"them, of {_LEAST_PHASES} values each. Give more data, or --period none."
                )
            continue
        turns = times[rows] / one.length
        if (scales := _form_of(left[rows], turns, is_given)) is None:
            continue
        # After a cycle that scales, one that is subtracted could leave less than nothing.
        scales |= any(pattern.scales for _, pattern, *_ in taken)
        clock = Clock.of(turns)
        pattern = pattern_of(left[rows], clock, scales) or pattern_of(left[rows], clock, False)
        assert pattern is not None
        left[np.isnan(times)] = np.nan
        left[rows] = pattern.taken_from(left[rows])
        taken.append((one, pattern, clock, rows))
    if not taken:
        return None

    fitted = np.full(values.size, np.nanmean(left))
    for _, pattern, _, rows in reversed(taken):
        fitted[rows] = pattern.put_on(fitted[rows])
    (_, _, clock, rows), spreads = taken[0], None
    if (own := noise_by_phase(left[rows], clock)) is not None:
        spreads = np.ones(values.size)
        spreads[rows] = own
    if np.nanstd(left) < 10.0**-_DIGITS * np.nanmax(np.abs(values)):
        left[~np.isnan(left)] = np.nanmean(left)
    names = tuple(one.name for one, *_ in taken)
    return Cycle(names, any(pattern.scales for _, pattern, *_ in taken), left, fitted, spreads)


def _form_of(values: Floats, turns: Floats, is_given: bool) -> bool | None:
    """Return whether the cycle scales with the level, or None if there is none to be found."""
    if values.size > _MOST_TRIED:  # Some dozens of cycles show it, and so do means of neighbours.
        recent = turns >= min(turns[-_MOST_TRIED], turns[-1] - _LEAST_CYCLES**2)
        size = -(-int(recent.sum()) // _MOST_TRIED)
        values, turns = (
            one[recent][: recent.sum() // size * size].reshape(-1, size).mean(axis=1)
            for one in (values, turns)
        )
    clock = Clock.of(turns)

    def error(pattern: Pattern | None) -> float:
        if pattern is None:
            return math.inf
        return float(
            np.abs(values - pattern.put_on(clock.level(pattern.taken_from(values)))).mean()
        )

    without = error(Pattern(np.zeros(values.size), False))
    terms, factors = (pattern_of(values, clock, scales) for scales in (False, True))
    added, scaled = error(terms), error(factors)
    needed = max(_SAVING, _SAVING_BY_CHANCE / math.sqrt(values.size))
    if not is_given and not min(added, scaled) < (1 - needed) * without:
        return None
    # Factors near 0 leave values out, and with them any change there. That must save much more.
    hides = factors is not None and np.isnan(factors.taken_from(values)).any()
    return scaled < (1 - (2 * needed if hides else _SCALING_SAVES)) * added
