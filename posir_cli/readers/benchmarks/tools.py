"""The JSON that pytest-benchmark, Google Benchmark, hyperfine and JMH write for one run."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from posir_cli.errors import DataError

TOOLS = "pytest-benchmark, Google Benchmark, hyperfine or JMH"
_COMMIT_KEYS = ("commit", "git_commit", "commit_id", "git_sha", "sha", "revision")


class Measure(NamedTuple):
    """One benchmark's `value`, which is NaN if it failed. `variants` may tell namesakes apart."""

    name: str
    value: float
    unit: str
    variants: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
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


def _pytest_benchmark(document: Any, folder: str) -> Run:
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
    return Run(what, measures, commit["id"] if known else None, times, bool(commit.get("dirty")))


def _google_benchmark(document: Any) -> Run:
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
    return Run("Google Benchmark's real_time", measures, commit, times)


def _hyperfine(document: Any) -> Run:
    def measures() -> Iterator[Measure]:
        for one in document["results"]:  # With --ignore-failure, a crash has a time too.
            has_failed = any(code != 0 for code in one.get("exit_codes", ()))
            variants = tuple(f"{name}={value}" for name, value in one.get("parameters", {}).items())
            median = _number(one.get("median", one["mean"]))
            yield Measure(one["command"], math.nan if has_failed else median, "s", variants)

    return Run("hyperfine's median", list(measures()))


def _jmh(document: Any) -> Run:
    def measures() -> Iterator[Measure]:
        for one in document:
            parameters = ",".join(f"{k}={v}" for k, v in sorted(one.get("params", {}).items()))
            name = one["benchmark"] + f"({parameters})" * bool(parameters)
            score, variants = one["primaryMetric"], (one["mode"], f"{one.get('threads')} threads")
            yield Measure(name, _number(score["score"]), score["scoreUnit"], variants)

    return Run("JMH's score", list(measures()))


def run_in(text: bytes, name: str) -> Run:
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
