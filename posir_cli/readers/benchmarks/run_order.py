"""Which file or run is older than which, and which is now."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import Any

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.readers.benchmarks.tools import BenchmarkRun

HASH = re.compile(r"(?<![0-9a-z])(?=\d*[a-f])[0-9a-f]{7,40}(?![0-9a-z])")
_SORTED_BY_CHANCE = 5  # So many hashes are in alphabetical order under once in a hundred times.
_MOST_OVERTAKEN = 2  # Commits whose jobs may end after that of a newer one, in a busy CI.


def naturally(path: str | Path) -> list[tuple[int, str]]:
    """Return a key that sorts run9 before run10."""
    parts = re.split(r"(\d+)", str(path))
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in parts]


def in_order(times: Mapping[str, Sequence[Any]]) -> list[str]:
    """Return some files by the `times` in each or, if any has none, as they were given."""
    files = list(times)
    dated = {file: tuple(own) for file, own in times.items() if own and None not in own}
    if len(dated) == len(files) and len(set(dated.values())) > 1:
        progress.note("The files are taken in the order of their dates.")
        return sorted(files, key=dated.__getitem__)
    is_by_name = files in (sorted(files), sorted(files, key=naturally))
    if is_by_name and len({re.sub(r"\d+", "", file) for file in files}) == 1:
        files.sort(key=naturally)  # A shell puts run10 before run9.
    for earlier, later in pairwise(file for file in files if file in dated):
        if dated[earlier] > dated[later]:
            undated = next(file for file in files if file not in dated)
            raise DataError(
                f"{earlier} comes before {later}, but its date is later. The dates cannot decide, "
                f"since {undated} has none. Give the files oldest first, or leave that one out."
            )
    before_hashes = Counter(file[: found.start()] for file in files if (found := HASH.search(file)))
    if is_by_name and max(before_hashes.values(), default=0) >= max(
        _SORTED_BY_CHANCE, len(files) / 2
    ):
        raise DataError(
            "These files hold no dates, and are in the alphabetical order of their hashes, which "
            "is not that of the commits. Give them oldest first, or start each name with a number."
        )
    progress.note(f"The files are taken in order, from {files[0]} to the newest, {files[-1]}.")
    return files


def runs_in_order(runs: Sequence[BenchmarkRun]) -> list[BenchmarkRun]:
    """Return `runs` oldest first: by their commits' dates, else their own, else their files."""
    if all(run.made for run in runs) and len({(run.made, run.committed) for run in runs}) > 1:
        progress.note("The runs are taken in the order of their dates.")
        return _by_commit(sorted(runs, key=attrgetter("made")))
    files = in_order({run.file: [run.made] for run in runs})
    places = {file: place for place, file in enumerate(files)}
    return sorted(runs, key=lambda run: places[run.file])


def _by_commit(runs: Sequence[BenchmarkRun]) -> list[BenchmarkRun]:
    """Return `runs`, which are in the order they were made, in that of their commits.

    What was run after the newest commit is now, unless it repeats or extends the past.
    """

    def date(run: BenchmarkRun) -> Any:
        return run.committed or run.made

    ordered = sorted(runs, key=date)
    newest = ordered[-1]
    split = next(place for place, run in enumerate(runs, 1) if run is newest)
    known, oldest = {run.commit for run in runs[:split]}, min(map(date, runs[:split]))
    late = [run for run in runs[split:] if run.commit not in known and date(run) > oldest]
    overtaken = {run.commit for run in late if run.branch == newest.branch and not run.is_dirty}
    if len(overtaken) > _MOST_OVERTAKEN:
        raise DataError(
            f"{late[-1].file} was run after {newest.file}, but its commit is older, as are those "
            f"of {len(overtaken) - 1} more. So it is unclear which is now. Run the benchmarks "
            "again at the newest commit, or leave out the runs of later commits."
        )
    late += [run for run in runs[split:] if run.branch != newest.branch or run.is_dirty]
    files = {run.file for run in late}
    now = [run for run in runs if run.file in files]
    if now:
        progress.note(f"{now[-1].file} was run last, so it is now, though its commit is older.")
    return [run for run in ordered if run.file not in files] + now
