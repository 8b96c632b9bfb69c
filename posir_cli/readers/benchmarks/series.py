"""Which rows of a table measure the same thing. Only those may be averaged, or compared.

A column that tells a commit's rows apart, such as a parameter, makes series like sort/1000, unless
it counts reruns, as `attempt` does. So do runners or branches that take turns, if two have a
history. A second entry under one name is "sort #2", in a run's own file or if it is nearly always
the slower, or the faster.
"""

import re
from collections.abc import Mapping

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.results import LEAST_HISTORY
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups

_PARAMETER = re.compile(r"param: ?(.+)", re.IGNORECASE)  # As JMH heads one.
# Columns that say what was measured, or where.
KIND = re.compile(
    r"param(eter)?s?([:_ ].*)?|metric|size|threads|mode|machine|os|platform|arch|cpu([_ ]model)?"
    r"|python|exe(cutable)?|runner|host(name)?|branch|compiler|env(ironment)?|config|job",
    re.IGNORECASE,
)
# Columns that count the reruns of one thing.
RERUN = re.compile(
    r"(run|rerun|build|rep|repeat|repetition|replicate|iter|iteration|trial|attempt|round|sample"
    r"|fork|seed)([_ ]?(id|index|number|no|attempt))?",
    re.IGNORECASE,
)
# Columns that neither part a benchmark nor explain a change.
_REMARK = re.compile(
    r".*(author|committer|message|subject|comment|note|status|error|std|dev|iterations|samples).*",
    re.IGNORECASE,
)
_NEARLY_ALL = 0.9


def crossed(series: Groups | None, cells: Groups) -> Groups:
    """Return a series for each of the `cells` within each of any `series`."""
    return series.crossed(cells) if series else cells


def _ranks(*columns: Ints) -> Ints:
    """Return a number for each row, the same for rows that agree in all `columns`."""
    keys = np.ravel_multi_index(columns, [own.max(initial=0) + 1 for own in columns])
    return np.unique(keys, return_inverse=True)[1]


def _count(*columns: Ints) -> int:
    return int(_ranks(*columns).max(initial=-1)) + 1


def series_of(
    table: Dataset, cells: Mapping[str, Groups], units: Groups | None, is_one_run: bool
) -> tuple[Groups | None, dict[str, Groups]]:
    """Return the series of each row, and those of the other columns, `cells`, that describe runs.

    With `is_one_run`, the table is one file among several.
    """
    series, unused = table.series, {}
    zeros = np.zeros(table.values.size, np.int64)
    commits = (
        np.unique(table.positions.starts, return_inverse=True)[1] if table.positions else zeros
    )
    for name in sorted(cells, key=lambda name: not KIND.fullmatch(name)):
        own, codes = cells[name], series.codes if series else zeros
        if parameter := _PARAMETER.fullmatch(name):  # Always, so that all files agree on names.
            labels = tuple(f"{parameter[1]}={cell}" * bool(cell) for cell in own.labels)
            both = crossed(series, Groups(labels, own.codes))
            series = Groups(tuple(one.removesuffix("/") for one in both.labels), both.codes)
        elif RERUN.fullmatch(name) or _REMARK.fullmatch(name):
            continue
        elif len(own.labels) > 1 and (
            _differ_at_a_commit(own, codes, commits) or _take_turns(own, codes, commits)
            if KIND.fullmatch(name)
            else table.positions and _is_setting(own, codes, commits)
        ):
            progress.note(f'Each "{name:.60}" is a series of its own.')
            series = crossed(series, own)
        else:
            unused[name] = own
    if table.positions is None:
        return series, unused
    codes = series.codes if series else zeros
    if units and len(units.labels) > 1 and _differ_at_a_commit(units, codes, commits):
        series = crossed(series, units)
    if series and not any(map(RERUN.fullmatch, cells)):
        series = _by_entry(series, commits, table.values, is_one_run)
    return series, unused


def _differ_at_a_commit(own: Groups, series: Ints, commits: Ints) -> bool:
    return _count(series, commits, own.codes) > _count(series, commits)


def _take_turns(own: Groups, series: Ints, commits: Ints) -> bool:
    """Return whether a series goes back and forth between cells, of which two have a history."""
    runs = np.unique(_ranks(own.codes, commits), return_index=True)[1]
    if np.sum(np.bincount(own.codes[runs]) >= LEAST_HISTORY) < 2:
        return False
    turns = _ranks(series, own.codes)[np.argsort(series, kind="stable")]
    return bool(np.count_nonzero(np.diff(turns)) >= 2 * _count(turns))


def _is_setting(own: Groups, series: Ints, commits: Ints) -> bool:
    """Return whether `own` parts a commit's rows, alike at many commits, as no measure or id does.

    One commit cannot show that, so there any text does, and no number.
    """
    if not _differ_at_a_commit(own, series, commits):
        return False
    are_numbers = all(re.fullmatch(r"[-+\d.,eE]*", cell) for cell in own.labels)
    if _count(commits) == 1:
        return not are_numbers
    # The share of a series' commits at which one of its cells occurs.
    filled = _count(series, commits, own.codes) / _count(series, own.codes)
    share = filled / (_count(series, commits) / _count(series))
    return share >= 0.5 if are_numbers else filled >= 3


def _by_entry(series: Groups, commits: Ints, values: Floats, is_one_run: bool) -> Groups:
    """Return `series` with repeated entries numbered, unless they may be reruns.

    A run's own file lists each thing once. Elsewhere, reruns take turns at being the slower.
    """
    slots = _ranks(series.codes, commits)
    if (counts := np.bincount(slots)).max(initial=0) < 2:
        return series
    order, entries = np.argsort(slots, kind="stable"), np.empty_like(slots)
    firsts = np.cumsum(counts) - counts
    entries[order] = np.arange(slots.size) - firsts[slots[order]]
    signs = np.nan_to_num(np.sign(values - values[order[firsts]][slots]))
    labels = np.array(series.labels, dtype=object)[series.codes]
    for rows in series.rows():
        later = rows[entries[rows] > 0]
        seconds = signs[rows[entries[rows] == 1]]
        if is_one_run or (seconds.size >= LEAST_HISTORY and abs(seconds.mean()) >= _NEARLY_ALL):
            labels[later] = [f"{labels[row]} #{entries[row] + 1}" for row in later]
    return Groups.of(labels)


def setups_of(commits: Positions | None, cells: Mapping[str, Groups]) -> dict[str, dict[str, str]]:
    """Return by commit the cells of those columns that hold one thing at each commit."""
    if commits is None or not cells:
        return {}
    _, firsts, codes = np.unique(commits.starts, return_index=True, return_inverse=True)
    whole = {k: own for k, own in cells.items() if _count(codes, own.codes) == len(firsts)}
    return {
        str(commits.label(row)): {name: own.labels[own.codes[row]] for name, own in whole.items()}
        for row in firsts.tolist()
    }
