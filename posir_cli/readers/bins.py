"""--every and --aggregate: a regular series from dated rows, or from a log of events."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from posir_cli import progress
from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.checks import check_choice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.cycles.periods import Period
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import counted
from posir_cli.readers.cells.dates import Dates
from posir_cli.readers.cells.missing import check_no_code
from posir_cli.readers.source import MAX_LINES

_MICROSECONDS = 86_400_000_000  # In a day.
_DATE_UNITS = {"D": _MICROSECONDS, "m": 60_000_000, "s": 1_000_000, "us": 1}
# A bin at an end is part-filled if the rows miss more of it than a usual step, and also more than
# this share of it, or more than all but this share of the steps.
_LITTLE = 0.1


@dataclass(frozen=True)
class Binning:
    """Bins that each last `every`, and hold the `aggregate` of their rows."""

    every: Period
    aggregate: str

    @classmethod
    def of(cls, every: str, aggregate: str | None) -> Self:
        """Return what the user asked for, or raise a `UsageError`."""
        fault = f'--every is "{every}"; give a duration such as 30s, 1min, 1h, 1d, 1w or 1y.'
        try:
            period = Period.of(every)
        except UsageError:
            raise UsageError(fault) from None
        if not period.in_days:
            raise UsageError(fault)
        return cls(
            period, check_choice("--aggregate", aggregate or "mean", ("mean", "sum", "count"))
        )

    def edges(self, first: int, last: int, copies: int) -> Ints:
        """Return the limits of the bins from `first` to `last`, all in microseconds since 1970.

        So many `copies` of them must stay within the limit on rows.
        """
        name, length = self.every.name, self.every.length * _MICROSECONDS
        if length < 1 or (last - first) / length * copies > MAX_LINES:
            raise UsageError(
                f"--every {name} makes over {MAX_LINES:,} bins, which is the limit on rows. Give a "
                "longer duration, or look for a stray date."
            )
        ends = pd.Series(0, pd.DatetimeIndex(np.array([first, last], "datetime64[us]")))
        if length < 2 * (last - first):  # A longer one could pass the last date that pandas has.
            rule = self._rule()
            starts = ends.resample(rule, closed="left", label="left").size().index
            if starts.size > 1:
                return starts.append(starts[-1:] + rule).as_unit("us").asi8
        raise DataError(f"--every {name} is too long for these dates. Give a shorter duration.")

    def _rule(self) -> Any:
        """Return the duration as pandas takes it. Whole weeks and years follow the calendar."""
        count, unit = self.every.name[:-1], self.every.name[-1]
        if unit in "wy" and float(count).is_integer():
            whole = int(float(count))
            return pd.offsets.Week(whole, weekday=0) if unit == "w" else pd.offsets.YearBegin(whole)
        return pd.offsets.Micro(round(self.every.length * _MICROSECONDS))

    def applied(self, parts: list[Dataset], as_is: bool) -> list[Dataset]:
        """Return the samples `parts` with a row per bin. All have the same bins, in each group.

        Unless they are taken `as_is`, a code for missing is refused: a bin would hide it.
        """
        for part in () if as_is else parts:
            check_no_code(part.values)
        dates = [dates_of(part) for part in parts]
        utc = [_microseconds(one.starts) for one in dates]
        clocks = [_microseconds(one.clocks()) for one in dates]
        instants, firsts = np.unique(np.concatenate(utc), return_index=True)
        offsets = np.concatenate(clocks)[firsts] - instants

        # A day follows the clock. Shorter bins keep their length when the clock is set.
        by_clock = self.every.length >= 1
        times = clocks if by_clock else [one + offsets[0] for one in utc]
        distinct = np.unique(instants + offsets) if by_clock else instants + offsets[0]
        copies = sum(len(part.groups.labels) if part.groups else 1 for part in parts)
        edges = self.edges(int(distinct[0]), int(distinct[-1]), copies)
        starts, own_offsets = edges[:-1], np.zeros(edges.size - 1, np.int64)
        if not by_clock:
            starts = starts - offsets[0]
            own_offsets = offsets[instants.searchsorted(starts).clip(max=offsets.size - 1)]
        positions = _positions(starts, own_offsets, dates[0].name)

        is_partial = np.zeros(starts.size, bool)
        if self.aggregate != "mean":
            is_partial[[0, -1]] = _part_filled_ends(distinct, edges)
        if is_partial.any():
            rows = np.flatnonzero(is_partial).tolist()
            named = " and ".join(str(positions.label(row)) for row in rows)
            count = counted(len(rows), "bin")
            progress.note(f"Left out {count} that the rows cover only in part: {named}.")
        return [
            self._in_bins(part, edges.searchsorted(own, side="right") - 1, positions, is_partial)
            for part, own in zip(parts, times, strict=True)
        ]

    def _in_bins(self, part: Dataset, bins: Ints, dates: Positions, is_partial: Bools) -> Dataset:
        """Return `part`, whose rows lie in these `bins`, with a row for each of the `dates`."""
        count, groups = is_partial.size, part.groups
        cells = bins + count * groups.codes.astype(np.int64) if groups else bins
        rows = np.arange(count * (len(groups.labels) if groups else 1))
        grouped = pd.Series(part.values).groupby(cells)
        # Rows that are there, but have no value, do not make a sum of 0.
        held = grouped.sum(min_count=1) if self.aggregate == "sum" else grouped.agg(self.aggregate)
        empty = np.nan if self.aggregate == "mean" else 0
        values = held.reindex(rows, fill_value=empty).to_numpy(float)
        return replace(
            part,
            samples={part.name: np.where(is_partial[rows % count], np.nan, values)},
            groups=groups and Groups(groups.labels, rows // count),
            positions=dates[rows % count],
            extras={},
        )


def dates_of(part: Dataset) -> Dates:
    """Return the dates of a dataset, which every row must have."""
    if not isinstance(part.positions, Dates):
        raise UsageError("--every needs dates. Give them with --position.")
    if (undated := np.isnan(part.positions.starts)).any():
        raise DataError(
            f"Data row {undated.argmax()} has no date, so it lies in no bin of --every. Fill it "
            "in, or remove the row."
        )
    return part.positions


def _microseconds(days: Floats) -> Ints:
    return np.round(days * _MICROSECONDS).astype(np.int64)


def _part_filled_ends(times: Ints, edges: Ints) -> Bools:
    """Return whether distinct `times` start late in the first bin, and stop early in the last."""
    usual, long = np.quantile(np.diff(times), [0.5, 1 - _LITTLE])
    # A row stands for the step after it. So 00:00 to 23:00 fill a day, and 01:00 to 23:00 do not.
    missed = np.array([times[0] - edges[0] + 1, edges[-1] - times[-1]])
    return (missed > usual) & (missed > np.minimum(long, _LITTLE * np.diff(edges)[[0, -1]]))


def _positions(starts: Ints, offsets: Ints, name: str) -> Dates:
    """Return bins that begin at these `starts` in UTC, spelled by clocks with these `offsets`."""
    clocks = starts + offsets
    unit = next(unit for unit, length in _DATE_UNITS.items() if not np.any(clocks % length))
    dates = clocks.astype("datetime64[us]").astype(f"datetime64[{unit}]")
    text = dates.astype(f"S{len(str(dates[-1]))}")
    if offsets.any():
        minutes, which = np.unique(offsets // _DATE_UNITS["m"], return_inverse=True)
        zones = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes]
        text = np.char.add(text, np.array(zones, "S")[which])
    return Dates(starts / _MICROSECONDS, text=text, name=name)
