"""A line as the keywords ask for it: in the order of time, in bins, and without its cycle."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.checks import check_exclusive
from posir_cli.core.settings import Settings
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.line import Line, points_after_gaps
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups, as_floats, check_enough
from posir_cli.errors import DataError, UsageError
from posir_cli.keywords import Options, index_of
from posir_cli.methods.registry import method_named
from posir_cli.readers.cells.dates import Dates, days_of_series
from posir_cli.readers.cells.positions import (
    positions_in_index,
    positions_of,
)
from posir_cli.readers.spacing import durations, is_uneven, spacing_notices

_DATED = ("datetime64", "datetime", "date", "period")  # Kinds of a pandas index.


def line_of(values: ArrayLike, options: Options, index: Any) -> Line:
    given = options.get("positions")
    positions = None if given is None else positions_of(given)
    line = Line(values, options.get("groups"), options.get("weights"), positions)
    if not isinstance(given, Positions):  # The command has sorted those, or was told not to.
        _check_order_of_time(line, index)
    if index is not None and index.nlevels == 1:
        line.read_index = partial(positions_in_index, index)
    if (longest := options.get("split_gaps")) is not None:
        line.split_before(points_after_gaps(line, longest))
    if (no_reads := options.get("no_reads")) is not None:
        line.split_at_no_reads(no_reads)
    return line


def _check_order_of_time(line: Line, index: Any) -> None:
    """Refuse dates that step back, as positions or as the `index`: a rise could show as a fall.

    An index may step back by an hour, as a local clock does in autumn.
    """
    if line.positions is not None:
        if line.positions.kind == "date" and (row := line.first_step_back()) is not None:
            raise DataError(
                f"The dates run backwards at data row {row}, so a rise could show as a fall. Sort "
                "the rows by date, oldest first, as with DataFrame.sort_values."
            )
    elif hasattr(index, "year"):
        index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
        dates = index.to_numpy("datetime64[us]")
        in_slots = dates if line.order is None else dates[line.order]
        if any(map(_steps_back, np.split(in_slots, line.slot_edges[1:-1]))):
            raise DataError(
                "The index runs backwards, so a rise could show as a fall. Call sort_index() "
                "first or, to keep this order, give the values with to_numpy()."
            )


def _steps_back(dates: np.ndarray) -> bool:
    dates = dates[~np.isnat(dates)]
    is_reversed = dates.size > 1 and dates[-1] < dates[0]
    return bool(
        is_reversed or np.any(dates < np.maximum.accumulate(dates) - np.timedelta64(1, "h"))
    )


def weighed_by_time(values: Any, options: Options) -> tuple[ArrayLike, Options]:
    """Return `values` in bins, or with their durations for weights, if the `options` ask so."""
    if options.get("every") is not None:
        return _in_bins(values, options)
    if isinstance(options.get("weights"), str):
        groups = options.get("groups")
        days = durations(_dates(values, options), None if groups is None else Groups.of(groups))
        return values, options | {"weights": days}
    return values, options


def _dates(values: Any, options: Options) -> Positions | None:
    """Return the positions that are given, or else the index of `values` if it holds dates."""
    if (given := options.get("positions")) is not None:
        return positions_of(given)
    index = index_of(values)
    return positions_in_index(index) if getattr(index, "inferred_type", "") in _DATED else None


def _in_bins(values: Any, options: Options) -> tuple[ArrayLike, Options]:
    """Return the values of the bins that `options` ask for, and those with the bins' dates."""
    import pandas as pd

    from posir_cli.readers.bins import Binning

    binning = Binning.of(str(options["every"]), options.get("aggregate"))
    check_exclusive({"--every": True, "--weights": options.get("weights") is not None})
    dates, groups = _dates(values, options), options.get("groups")
    if binning.aggregate == "count":
        dates = dates or positions_of(values)
        values = np.where(pd.isna(np.asarray(values)), np.nan, 1.0)
    numbers, labels = as_floats(values), None if groups is None else Groups.of(groups)
    shapes = {numbers.shape, dates and dates.starts.shape, labels and labels.codes.shape}
    if len(shapes - {None}) > 1:
        raise DataError("--every needs one column of values, with a date and any group for each.")
    check_enough(numbers.size, "the values")
    (bins,) = binning.applied(
        [Dataset({"": numbers}, "", labels, dates)], bool(options.get("as_is"))
    )
    return bins.values, options | {"positions": bins.positions, "groups": bins.groups}


def in_time(
    line: Line, values: Any, options: Options, settings: Settings, question: str | None
) -> Line:
    """Return the `line` of `values` less its repeats and its cycle, with warnings on its rows."""
    dates, index, notices = line.positions, index_of(values), []
    if dates is None and getattr(index, "inferred_type", "") in _DATED:
        days = days_of_series(index.to_series())  # It takes longer to spell them.
        if is_uneven(days[line.rows_of_points(np.arange(line.n))]):
            dates = positions_in_index(index)
    if isinstance(dates, Dates):
        notices = spacing_notices(line, dates)
    if method_named(settings.method).traits.is_local and not options.get("as_is"):
        from posir_cli.methods.local.line.readings import weights_of_readings

        if readings := weights_of_readings(line):
            options, notices = options | {"weights": readings[0]}, [*notices, readings[1]]
            line = line_of(values, options, index)
    line = _less_cycle(line, values, options, question)
    line.notices = tuple(notices)
    return line


def _less_cycle(line: Line, values: Any, options: Options, question: str | None) -> Line:
    """Return the `line` of `values` without its cycle, if one is asked for or is the default."""
    period = options.get("period")
    if period is None and question != "changes" and not isinstance(options.get("positions"), Dates):
        return line  # Only the command has notes, in which to name a cycle.
    if line.positions is None and getattr(index_of(values), "inferred_type", "") in _DATED:
        options = options | {"positions": values.index}
        line = line_of(values, options, None)
    if period == "none":
        return line
    days = line.positions.clocks() if isinstance(line.positions, Dates) else None
    if len(line.labels) > 1 and period is not None:
        raise UsageError("--period is for one series at a time. Give --each in place of --by.")
    if period is None and (days is None or len(line.labels) > 1):
        return line
    from posir_cli.cycles.periods import cycle_of

    by_row = np.full(line.rows, np.nan)
    by_row[line.rows_of_points(np.arange(line.n))] = line.raw
    if (cycle := cycle_of(by_row, days, "auto" if period is None else period)) is None:
        return line
    if period is None and question != "changes":  # A mean is that of the user's own values.
        named = " and ".join(cycle.periods)
        progress.note(f"The signal has a cycle of {named}. To take it out, add --period auto.")
        return line
    left = line_of(cycle.left, options, index_of(values))
    left.cycle, left.with_cycle = cycle, by_row
    return left
