"""The JSON of pytest-benchmark, Google Benchmark, hyperfine and JMH: from runs to one table."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posir_cli import progress
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.plurals import counted
from posir_cli.readers.benchmarks.tables import UNIT
from posir_cli.readers.signals import stem_of

TOOLS = "pytest-benchmark, Google Benchmark, hyperfine or JMH"
_COMMIT_KEYS = ("commit", "git_commit", "commit_id", "git_sha", "sha", "revision")

_HASH = re.compile(r"(?<![0-9a-z])(?=\d*[a-f])[0-9a-f]{7,40}(?![0-9a-z])")
_SORTED_BY_CHANCE = (
    5  # Hashes. So many are in alphabetical order less than once in a hundred times.
)


class Measure(NamedTuple):
    """One benchmark's `value`, which is NaN if it failed. `variants` may tell namesakes apart."""

    name: str
    value: float
    unit: str
    variants: tuple[str, ...] = ()


@dataclass(frozen=True)
class BenchmarkRun:
    """What one file holds. `what` says which of the tool's figures the `measures` are.

    `times` order the runs, the first of them first. `commit` is None if the file names none.
    """

    what: str
    measures: list[Measure]
    commit: str | None = None
    times: list[str] = field(default_factory=list)
    is_dirty: bool = False


def _number(value: Any) -> float:
    """JMH writes "NaN", "+INF" and "-INF" as text."""
    number = math.nan if value is None else float(value)
    return number if math.isfinite(number) else math.nan


def _pytest_benchmark(document: Any, folder: str) -> BenchmarkRun:
    commit, machine = document.get("commit_info", {}), document["machine_info"]
    release = ".".join(machine.get("python_version", "").split(".")[:2])
    where = f"{machine.get('system')}-{machine.get('python_implementation')}-{release}"
    where = folder if folder.endswith("bit") else where  # As in Linux-CPython-3.11-64bit.
    measures = [
        Measure(one.get("fullname") or one["name"], _number(one["stats"]["median"]), "s", (where,))
        for one in document["benchmarks"]
    ]
    known = commit.get("id") not in (None, "unknown", "unversioned")
    times = [commit.get("time") or document["datetime"], document["datetime"]]
    what = "pytest-benchmark's median"
    return BenchmarkRun(
        what, measures, commit["id"] if known else None, times, bool(commit.get("dirty"))
    )


def _google_benchmark(document: Any) -> BenchmarkRun:
    rows, context = document["benchmarks"], document["context"]
    failed = {
        one.get("run_name", one["name"])
        for one in rows
        if one.get("error_occurred") or one.get("skipped")
    }
    runs = [one for one in rows if one.get("run_type", "iteration") == "iteration"]
    measured = {one.get("run_name", one["name"]) for one in runs}
    # With --benchmark_report_aggregates_only, the mean of the repetitions is all that is left.
    runs += [
        one
        for one in rows
        if one.get("aggregate_name") == "mean" and one["run_name"] not in measured
    ]
    measures = [
        Measure(name, math.nan if name in failed else _number(one["real_time"]), one["time_unit"])
        for one in runs
        for name in [one.get("run_name", one["name"])]
    ]
    commit = next((str(context[key]) for key in _COMMIT_KEYS if context.get(key)), None)
    times = [context["date"]] if context.get("date") else []
    return BenchmarkRun("Google Benchmark's real_time", measures, commit, times)


def _hyperfine(document: Any) -> BenchmarkRun:
    def measures() -> Iterator[Measure]:
        for one in document["results"]:  # With --ignore-failure, a crash has a time too.
            has_failed = any(code != 0 for code in one.get("exit_codes", ()))
            variants = tuple(f"{name}={value}" for name, value in one.get("parameters", {}).items())
            median = _number(one.get("median", one["mean"]))
            yield Measure(one["command"], math.nan if has_failed else median, "s", variants)

    return BenchmarkRun("hyperfine's median", list(measures()))


def _jmh(document: Any) -> BenchmarkRun:
    def measures() -> Iterator[Measure]:
        for one in document:
            parameters = ",".join(f"{k}={v}" for k, v in sorted(one.get("params", {}).items()))
            name = one["benchmark"] + f"({parameters})" * bool(parameters)
            score, variants = one["primaryMetric"], (one["mode"], f"{one.get('threads')} threads")
            yield Measure(name, _number(score["score"]), score["scoreUnit"], variants)

    return BenchmarkRun("JMH's score", list(measures()))


def run_in(text: bytes, name: str) -> BenchmarkRun:
    """Return the run in the JSON `text` of the file `name`, whichever tool wrote it."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{name} is not whole JSON ({error}). If its run was cut short, remove it."
        ) from error
    try:
        if isinstance(document, list):
            return _jmh(document)
        if "machine_info" in document:
            return _pytest_benchmark(document, Path(name).parent.name)
        return _google_benchmark(document) if "context" in document else _hyperfine(document)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise DataError(
            f"{name} is JSON, but not as {TOOLS} writes it ({type(error).__name__}: {error}). "
            "Leave it out, or give a table of commit, benchmark and value."
        ) from error


def naturally(path: str | Path) -> list[tuple[int, str]]:
    """Return a key that sorts run9 before run10."""
    parts = re.split(r"(\d+)", str(path))
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in parts]


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
    except (ValueError, TypeError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def in_order(times: Mapping[str, Sequence[Any]]) -> list[str]:
    """Return some files by the `times` in each or, if any has none, as they were given."""
    files = list(times)
    if all(own and None not in own for own in times.values()):
        progress.note("The files are taken in the order of their dates.")
        return sorted(files, key=lambda file: list(times[file]))
    is_by_name = files in (sorted(files), sorted(files, key=naturally))
    if is_by_name and len({re.sub(r"\d+", "", file) for file in files}) == 1:
        files.sort(key=naturally)  # A shell puts run10 before run9.
    before_hashes = Counter(
        file[: found.start()] for file in files if (found := _HASH.search(file))
    )
    if is_by_name and max(before_hashes.values(), default=0) >= max(
        _SORTED_BY_CHANCE, len(files) / 2
    ):
        raise DataError(
            "These files hold no dates, and are in the alphabetical order of their hashes, which "
            "is not that of the commits. Give them oldest first, or start each name with a number."
        )
    progress.note(f"The files are taken in order, from {files[0]} to the newest, {files[-1]}.")
    return files


def _commits(runs: dict[str, BenchmarkRun]) -> dict[str, str]:
    """Return each file's commit: its own, or else its name, or its folder's if names repeat.

    A run with uncommitted changes is of other code, so it counts as a commit of its own.
    """
    repeats = len(set(map(stem_of, runs))) < len(runs)
    commits = {}
    for number, (file, run) in enumerate(runs.items(), 1):
        name = Path(file).resolve().parent.name if repeats else stem_of(file)
        commits[file] = name if run.commit is None else run.commit + f"+{number}" * run.is_dirty
    return commits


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


def table_of(runs: dict[str, BenchmarkRun]) -> Dataset:
    """Return `runs`, which go by their files, as a table with a row for each measure."""
    times = {file: list(map(_moment, run.times)) for file, run in runs.items()}
    runs = {file: runs[file] for file in in_order(times)}
    for what in dict.fromkeys(run.what for run in runs.values()):
        progress.note(
            f"Using {what}, from {counted(sum(r.what == what for r in runs.values()), 'file')}."
        )
    commits, rows = _commits(runs), []
    measures = [one for run in runs.values() for one in run.measures]
    if not measures:
        raise DataError("These files hold no benchmark. Check that the runs measured any.")
    for file, run in runs.items():  # A run in which all crashed is a commit too.
        rows += [
            (commits[file], one) for one in run.measures or [measures[0]._replace(value=np.nan)]
        ]
    labels, measures = (list(column) for column in zip(*rows, strict=True))
    return Dataset(
        {"value": np.array([one.value for one in measures])},
        "benchmarks",
        positions=Positions.of_labels(labels, "commit"),
        series=Groups.of(_named(measures)),
        container="runs",
        extras={UNIT: Groups.of([one.unit for one in measures])},
    )
