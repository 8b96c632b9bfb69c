"""From a file for each run to one long table: the files' order, and their commits."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.plurals import counted
from posir_cli.readers.benchmarks.tables import UNIT
from posir_cli.readers.benchmarks.tools import Measure, Run
from posir_cli.readers.signals import stem_of

_HASH = re.compile(r"(?<![0-9a-z])(?=\d*[a-f])[0-9a-f]{7,40}(?![0-9a-z])")
_SORTED_BY_CHANCE = (
    5  # Hashes. So many are in alphabetical order less than once in a hundred times.
)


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


def _commits(runs: dict[str, Run]) -> dict[str, str]:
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


def table_of(runs: dict[str, Run]) -> Dataset:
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
