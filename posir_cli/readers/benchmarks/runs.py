"""From the runs of benchmark tools to one table: each value's commit, series and fate."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Bools
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.plurals import counted
from posir_cli.readers.benchmarks.run_order import HASH, runs_in_order
from posir_cli.readers.benchmarks.tables import HAS_FAILED, UNIT
from posir_cli.readers.benchmarks.tools import BenchmarkRun, Measure
from posir_cli.readers.signals import stem_of

# The extras that say if a row's run failed, and if its file takes higher as better: 1, 0 or NaN.
HIGHER_IS_BETTER = "higher_is_better"
_ANSWERS = range(1, 126)  # Exit codes that may be an answer, as grep's 1 is. Higher are a shell's.
# A hash, a number or a date that stands alone in a file's name.
_SERIAL = re.compile(r"(?<![0-9a-z])([0-9a-f]{7,40}|(run|v)?\d+)([-_.:T]\d+)*(?![0-9a-z])")
_RERUN = re.compile(r"(run|rerun|try|attempt|rep)?[-_]?\d+")
_MOST_BEHIND = 2  # Builds that may start before a slow job of an earlier one ends.
_RECURRING = 1.5  # Times that a commit or a job occurs on average, if several jobs run at each.


def table_of(runs: Sequence[BenchmarkRun]) -> Dataset:
    """Return `runs` as a table with a row for each measure, oldest first."""
    if not any(run.measures for run in runs):
        raise DataError("These files hold no benchmark. Check that the runs measured any.")
    runs = runs_in_order(runs)
    for what in dict.fromkeys(run.what for run in runs):
        files = {run.file for run in runs if run.what == what}
        progress.note(f"Using {what}, from {counted(len(files), 'file')}.")
    commits, measures = _rows(runs)
    series = Groups.of(_named(measures))
    failed = _failures(measures, series)
    return Dataset(
        {"value": np.where(failed, np.nan, [one.value for one in measures])},
        "benchmarks",
        positions=Positions.of_labels(commits, "commit"),
        series=series,
        container="runs",
        extras={
            UNIT: Groups.of([one.unit for one in measures]),
            HAS_FAILED: failed.astype(float),
            HIGHER_IS_BETTER: np.array([one.higher_is_better for one in measures], float),
        },
    )


def _rows(runs: Sequence[BenchmarkRun]) -> tuple[list[str], list[Measure]]:
    """Return the commit of each measure, and the measures with all that may part namesakes."""
    names, jobs = _names_and_jobs([run.file for run in runs])
    if all(run.made for run in runs) and _count_apart(names, jobs):
        names = [f"{job}/{name}" for job, name in zip(jobs, names, strict=True)]
    # A run with uncommitted changes is of other code, so it counts as a commit of its own.
    commits = [
        name if run.commit is None else run.commit + f"+{number}" * run.is_dirty
        for number, (run, name) in enumerate(zip(runs, names, strict=True), 1)
    ]
    hosts = [run.host for run in runs]
    if any(_is_stored(run) for run in runs):  # Those folders are platforms, and no jobs.
        jobs = [""] * len(runs)
    runners = [own for own in (jobs, hosts) if _are_crossed(commits, own)]
    rows: list[tuple[str, Measure | None]] = []
    for run, commit, *where in zip(runs, commits, _platforms(runs), *runners, strict=True):
        variants = tuple(filter(None, [*where, HASH.sub("", run.executable)]))
        rows += [(commit, one._replace(variants=one.variants + variants)) for one in run.measures]
        if not run.measures:  # A run in which none came to an end is a commit too.
            rows.append((commit, None))
    first = next(one for _, one in rows if one)
    blank = first._replace(value=np.nan, status=0)
    return [commit for commit, _ in rows], [one or blank for _, one in rows]


def _are_crossed(commits: Sequence[str], jobs: Sequence[str]) -> bool:
    """Return whether the same few `jobs` recur at the `commits`, as a CI's passing hosts do not."""
    pairs = set(zip(commits, jobs, strict=True))
    return len(pairs) >= _RECURRING * max(len(set(commits)), len(set(jobs)))


def _names_and_jobs(files: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return what in each file's path stands for its commit, and what for its job.

    >>> _names_and_jobs(["1-cli.json", "1-lib.json", "2-cli.json", "2-lib.json"])
    (['1', '1', '2', '2'], ['cli', 'lib', 'cli', 'lib'])
    """
    names = list(map(stem_of, files))
    jobs = [Path(file).absolute().parent.name for file in files]
    if len(set(names)) < len(set(files)) and len(set(jobs)) >= len(set(names)):
        names, jobs = jobs, names  # A folder for each commit.
    serials = [found[0] if (found := _SERIAL.search(name)) else name for name in names]
    rests = [
        name.replace(serial, "", 1).strip("-_. ")
        for name, serial in zip(names, serials, strict=True)
    ]
    if _are_crossed(serials, rests):
        names = serials
        has_folders = _are_crossed(names, jobs)
        jobs = [f"{job}/" * has_folders + rest for job, rest in zip(jobs, rests, strict=True)]
    return names, ["" if _RERUN.fullmatch(job) else job for job in jobs]


def _count_apart(names: Sequence[str], jobs: Sequence[str]) -> bool:
    """Return whether each job numbers its own runs, so that a number stands for no one commit.

    The runs are in the order of time. Then some job's newest number is one that another has long
    left behind.
    """
    if not (all(map(str.isdecimal, names)) and len(set(names)) < len(names)):
        return False
    highest = np.maximum.accumulate([float(name) for name in names])
    newest = {job: place for place, job in enumerate(jobs)}
    return any(highest[place] - float(names[place]) > _MOST_BEHIND for place in newest.values())


def _is_stored(run: BenchmarkRun) -> bool:
    """Return whether `run` is in a folder of pytest-benchmark's, as Linux-CPython-3.11-64bit."""
    return bool(run.platform) and Path(run.file).parent.name.endswith("bit")


def _platforms(runs: Sequence[BenchmarkRun]) -> list[str]:
    """Return each run's platform by its folder's name, which a run saved elsewhere shares."""
    folders = {run.platform: Path(run.file).parent.name for run in runs if _is_stored(run)}
    return [
        Path(run.file).parent.name if _is_stored(run) else folders.get(run.platform, run.platform)
        for run in runs
    ]


def _named(measures: Sequence[Measure]) -> list[str]:
    """Return each measure's name, with those of its variants that tell it from a namesake."""
    kinds: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for one in measures:
        kinds[one.name].add(one.variants)
    common = {name: set.intersection(*map(set, own)) for name, own in kinds.items()}
    return [
        " ".join([one.name, *(v for v in one.variants if v not in common[one.name])])
        for one in measures
    ]


def _failures(measures: Sequence[Measure], series: Groups) -> Bools:
    """Return which `measures` failed. A command that has never exited with 0 may mean its code."""
    statuses = np.array([one.status for one in measures])
    failed = statuses != 0
    has_value = ~np.isnan([one.value for one in measures])
    for name, rows in zip(series.labels, series.rows(), strict=True):
        own = statuses[rows][has_value[rows]].tolist()
        usual = next((code for code in own if code in _ANSWERS), None)
        if usual and 0 not in own:
            progress.note(f'"{name}" never exits with 0, so {usual} is taken as its success.')
            failed[rows] &= statuses[rows] != usual
    return failed
