"""What each benchmark tool writes: from one file to the runs in it."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from posir_cli.errors import DataError

TOOLS = "pytest-benchmark, Google Benchmark, hyperfine, JMH or github-action-benchmark"
_COMMIT_KEYS = ("commit", "git_commit", "commit_id", "git_sha", "sha", "revision")
_SCRIPT_PREFIX = b"window.BENCHMARK_DATA = "  # With it, github-action-benchmark's JSON is data.js.
# Its other tools write a time or a rate, so their units say which way is better.
_HIGHER_IS_BETTER = {"customBiggerIsBetter": True, "customSmallerIsBetter": False}
FAILED = -1  # The status of a benchmark that reported an error, or ended in several ways.


class Measure(NamedTuple):
    """One benchmark's `value`, and its exit `status`. `variants` may tell namesakes apart."""

    name: str
    value: float
    unit: str
    variants: tuple[str, ...] = ()
    status: int = 0
    higher_is_better: bool | None = None


@dataclass(frozen=True)
class BenchmarkRun:
    """One run of a tool. `what` says which of its figures the `measures` are.

    It was `made` at one time, of code that was `committed` at another. `platform` is as in
    Linux-CPython-3.11. What the file does not say is None, or empty.
    """

    file: str
    what: str
    measures: list[Measure]
    commit: str | None = None
    made: datetime | None = None
    committed: datetime | None = None
    branch: str | None = None
    is_dirty: bool = False
    host: str = ""
    platform: str = ""
    executable: str = ""


def runs_in(text: bytes, file: str) -> list[BenchmarkRun]:
    """Return the runs in the `text` of `file`, whichever tool wrote it."""
    try:
        document = json.loads(text.removeprefix(_SCRIPT_PREFIX))
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{file} is not whole JSON ({error}). If its run was cut short, remove it."
        ) from error
    try:
        if isinstance(document, list):
            return [_jmh(document, file)]
        if "entries" in document:
            return list(_github_action(document, file))
        if "machine_info" in document:
            return [_pytest_benchmark(document, file)]
        return [(_google_benchmark if "context" in document else _hyperfine)(document, file)]
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError) as error:
        raise DataError(
            f"{file} is JSON, but not as {TOOLS} writes it ({type(error).__name__}: {error}). "
            "Leave it out, or give a table of commit, benchmark and value."
        ) from error


def _number(value: Any) -> float:
    """JMH writes "NaN", "+INF" and "-INF" as text."""
    number = math.nan if value is None else float(value)
    return number if math.isfinite(number) else math.nan


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
    except (ValueError, TypeError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _nth(name: str, count: int) -> str:
    return name if count == 1 else f"{name} #{count}"


def _numbered(measures: Iterable[Measure]) -> list[Measure]:
    """Return `measures`, with an entry that is listed again as "name #2"."""
    seen: Counter[tuple[str, ...]] = Counter()
    numbered = []
    for one in measures:
        seen[one.name, *one.variants] += 1
        numbered.append(one._replace(name=_nth(one.name, seen[one.name, *one.variants])))
    return numbered


def _pytest_benchmark(document: Any, file: str) -> BenchmarkRun:
    commit, machine = document.get("commit_info", {}), document["machine_info"]
    release = ".".join(machine.get("python_version", "").split(".")[:2])
    measures = _numbered(
        Measure(one.get("fullname") or one["name"], _number(one["stats"]["median"]), "s")
        for one in document["benchmarks"]
    )
    return BenchmarkRun(
        file,
        "pytest-benchmark's median",
        measures,
        commit=None if commit.get("id") in (None, "unknown", "unversioned") else str(commit["id"]),
        made=_moment(document["datetime"]),
        committed=_moment(commit.get("time")),
        branch=commit.get("branch"),
        is_dirty=bool(commit.get("dirty")),
        host=str(machine.get("node", "")),
        platform=f"{machine.get('system')}-{machine.get('python_implementation')}-{release}",
    )


def _google_benchmark(document: Any, file: str) -> BenchmarkRun:
    rows, context = document["benchmarks"], document["context"]
    runs = [one for one in rows if one.get("run_type", "iteration") == "iteration"]
    measured = {one.get("run_name", one["name"]) for one in runs}
    # With --benchmark_report_aggregates_only, the mean of the repetitions is all that is left.
    runs += [
        one
        for one in rows
        if one.get("aggregate_name") == "mean" and one["run_name"] not in measured
    ]
    measures = []
    entries: dict[str, dict[object, int]] = defaultdict(dict)  # Repetitions share their indices.
    for one in runs:
        name = one.get("run_name", one["name"])
        entry = one.get("family_index"), one.get("per_family_instance_index")
        count = entries[name].setdefault(entry, len(entries[name]) + 1)
        # A user's counter may have either name, and is a number.
        value = math.nan if one.get("skipped") is True else _number(one["real_time"])
        status = FAILED if one.get("error_occurred") is True else 0
        measures.append(Measure(_nth(name, count), value, one["time_unit"], status=status))
    return BenchmarkRun(
        file,
        "Google Benchmark's real_time",
        measures,
        commit=next((str(context[key]) for key in _COMMIT_KEYS if context.get(key)), None),
        made=_moment(context.get("date")),
        host=str(context.get("host_name", "")),
        executable=PureWindowsPath(context.get("executable", "")).name,  # After either slash.
    )


def _hyperfine(document: Any, file: str) -> BenchmarkRun:
    def measures() -> Iterator[Measure]:
        for one in document["results"]:  # With --ignore-failure, a crash has a time too.
            codes = set(one.get("exit_codes") or [0])
            status = int(codes.pop()) if len(codes) == 1 and None not in codes else FAILED
            variants = tuple(f"{name}={value}" for name, value in one.get("parameters", {}).items())
            median = _number(one.get("median", one["mean"]))
            yield Measure(one["command"], median, "s", variants, status)

    return BenchmarkRun(file, "hyperfine's median", _numbered(measures()))


def _jmh(document: Any, file: str) -> BenchmarkRun:
    def measures() -> Iterator[Measure]:
        for one in document:
            parameters = ",".join(f"{k}={v}" for k, v in sorted(one.get("params", {}).items()))
            name = one["benchmark"] + f"({parameters})" * bool(parameters)
            metric, variants = one["primaryMetric"], (one["mode"], f"{one.get('threads')} threads")
            score = _number(metric["score"])
            status = FAILED if math.isnan(score) else 0
            yield Measure(name, score, metric["scoreUnit"], variants, status)

    return BenchmarkRun(file, "JMH's score", _numbered(measures()))


def _github_action(document: Any, file: str) -> Iterator[BenchmarkRun]:
    """Yield the runs of each suite in github-action-benchmark's history."""
    for suite, entries in document["entries"].items():
        for entry in entries:
            measures = [
                Measure(
                    one["name"],
                    _number(one["value"]),
                    one["unit"].split("\t")[0].strip(),  # Go's other figures follow its unit.
                    (suite,),
                    higher_is_better=_HIGHER_IS_BETTER.get(entry["tool"]),
                )
                for one in entry["benches"]
            ]
            if entry["tool"] == "googlecpp":  # It lists each repetition, and then their spread.
                measures = [one for one in measures if not one.name.endswith(("_stddev", "_cv"))]
            else:
                measures = _numbered(measures)
            made = datetime.fromtimestamp(entry["date"] / 1000, UTC)
            what = "github-action-benchmark's value"
            yield BenchmarkRun(file, what, measures, str(entry["commit"]["id"]), made)
