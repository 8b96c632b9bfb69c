"""The order of a table's runs, by its columns of dates."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.readers.cells.date_spellings import (
    MONTH_AND_DAY,
    are_mostly_dates,
    possible_orders,
    respelled,
)
from posir_cli.readers.cells.dates import Dates, iso_days, read_days
from posir_cli.readers.cells.missing import MISSING, is_missing

DATE_NAME = r"(.*[_ ])?(date|datetime|timestamp)|(created|started|finished|committed)[_ ]at"
_CLOCK = re.compile(r"\d+:[\d:.]+ ?([AP]M)?", re.IGNORECASE)  # A time of day, or a duration.
_CELLS_JUDGED = 50
_FEW_STEPS_BACK = 0.1  # As a share of all steps. Rows with so few were written in some order.


class Dated(NamedTuple):
    """A column's `days`, with NaN for none, and the same as the commits of a table with none."""

    days: Floats
    as_commits: Positions


def dates_in(cells: Mapping[str, Groups]) -> dict[str, Dated]:
    """Return the columns that hold dates, whatever their names. Numbers must be named as dates."""
    found = {}
    for name, own in cells.items():
        some = [cell for cell in own.labels[:_CELLS_JUDGED] if not is_missing(cell)]
        if not some or all(map(_CLOCK.fullmatch, some)):
            continue
        if all(re.fullmatch(r"\d+(\.\d*)?", cell) or is_missing(cell) for cell in own.labels):
            if re.fullmatch(DATE_NAME, name, re.IGNORECASE):
                days = np.array([np.nan if is_missing(c) else float(c) for c in own.labels])
                found[name] = Dated(days[own.codes], Positions(days[own.codes], name=name))
        elif are_mostly_dates(some):
            days, text = _days(own.labels, name), np.array(own.labels, dtype=object)
            found[name] = Dated(days[own.codes], Dates(days, text=text, name=name)[own.codes])
        elif re.fullmatch(DATE_NAME, name, re.IGNORECASE):
            raise _no_date(some[0], name)
    return found


def _no_date(cell: str, name: str) -> DataError:
    return DataError(
        f'Column "{name:.60}": "{cell:.40}" is no date, so the order of the runs is unknown. '
        "Write it as in 2024-01-31, or remove the column."
    )


def _days(cells: tuple[str, ...], name: str) -> Floats:
    """Return the days of distinct `cells`. Unclear ones are read as puts them in order, if any."""
    text = np.array([cell.encode() for cell in cells], dtype=object)
    try:
        days, unread = read_days(text, MISSING, f'Column "{name:.60}"')
    except DataError:
        for order in possible_orders(cells):
            days = np.array([iso_days(respelled(cell, order)) for cell in cells], float)
            if order == MONTH_AND_DAY:  # With no year, January follows December.
                days = np.unwrap(days, period=366)
            if np.all(np.diff(days) >= 0) or np.all(np.diff(days) <= 0):
                return days
        raise
    if unread.any():
        raise _no_date(cells[int(unread.argmax())], name)
    return days


def oldest_first(table: Dataset, dates: Mapping[str, Dated]) -> tuple[Dataset, Ints]:
    """Return `table` in the order of its `dates`, and the rows that put it so."""
    rows, commits = np.arange(table.values.size), table.positions
    if commits is None or commits.kind == "date":  # The history sorts such commits.
        return table, rows
    days = {name: _of_commits(own.days, commits) for name, own in dates.items()}
    steps = {name: _steps(own, table.series) for name, own in days.items()}
    if not (steps := {name: own for name, own in steps.items() if own.any()}):
        return table, rows
    # The column that best fits the rows decides: runs may be of commits from long ago.
    name = max(steps, key=lambda name: (abs(np.sign(steps[name]).mean()), steps[name].sum() > 0))
    if np.sum(steps[name] < 0) > np.sum(steps[name] > 0):
        rows = rows[::-1]
    own, series = days[name][rows], table.series and table.series[rows]
    if np.any(_steps(own, series) < 0):
        _check_sortable(own, series, name)
        rows = rows[np.argsort(own, kind="stable")]
    if np.any(rows[1:] < rows[:-1]):
        progress.note(f'The rows are put in the order of "{name}".')
        table = table.take(rows)
    if commits.kind == "number" and np.any(_steps(_firsts(commits.starts[rows]), None) < 0):
        labels = [str(commits.label(row)) for row in rows.tolist()]  # A counter began anew.
        table = replace(table, positions=Positions.of_labels(labels, commits.name))
    return table, rows


def _firsts(numbers: Floats) -> Floats:
    """Return the distinct `numbers`, as they first appear."""
    return numbers[np.sort(np.unique(numbers, return_index=True)[1])]


def _of_commits(days: Floats, commits: Positions) -> Floats:
    """Return for each row the earliest date of its commit, which a rerun does not move."""
    distinct, codes = np.unique(commits.starts, return_inverse=True)
    earliest = np.full(distinct.size, np.nan)
    np.fmin.at(earliest, codes, days)
    return earliest[codes]


def _steps(days: Floats, series: Groups | None) -> Floats:
    """Return the time from each dated commit of a series to its next one."""
    every = [days[rows] for rows in series.rows()] if series else [days]
    return np.concatenate([np.diff(_firsts(own[~np.isnan(own)])) for own in every])


def _check_sortable(days: Floats, series: Groups | None, name: str) -> None:
    """Raise an error unless the `days`, which are out of order, surely say which run is newest."""
    if np.isnan(days).any():
        raise DataError(
            f'The rows are not in the order of "{name:.60}", and some commits have no date. '
            "Fill those in, or sort the rows."
        )
    for own in map(_firsts, [days[rows] for rows in series.rows()] if series else [days]):
        back = np.flatnonzero(np.diff(own) < 0)
        are_few = 0 < back.size <= _FEW_STEPS_BACK * own.size
        # Last rows that are dated among the earlier may be a branch's, or an older export.
        if are_few and own[: back[-1] + 1].min() < own[-1] < own.max():
            raise DataError(
                f'The last rows are not the newest by "{name:.60}", so it is unclear which run is '
                "now. Sort the rows by date or, to keep their order, remove that column."
            )
