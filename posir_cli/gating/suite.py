"""The gate on a suite: a verdict for each benchmark, under one α."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from posir_cli.arrays import Floats, Label
from posir_cli.checks import check_alpha, check_choice, check_count
from posir_cli.core.findings import Notice
from posir_cli.core.intervals import MinChange
from posir_cli.core.results import FAILING, LEAST_HISTORY, VERDICTS, Verdict
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions, ages_of, commits_since
from posir_cli.errors import DataError, UsageError
from posir_cli.gating.state import LEAST_RUNS
from posir_cli.gating.verdict import verdict_on
from posir_cli.plurals import listing
from posir_cli.readers.benchmarks.history import history_of
from posir_cli.readers.benchmarks.units import higher_is_better
from posir_cli.results import Gate


def gate(
    history: Any,
    *,
    min_change: float | str = "5%",
    last: int = 30,
    since: Label | None = None,
    higher_is_better: str | Sequence[str] | bool = (),
    lower_is_better: str | Sequence[str] | bool = (),
    fail_on: str | Sequence[str] = FAILING,
    alpha: float = 0.05,
) -> Gate:
    """Say of each benchmark whether it is now surely worse than its baseline.

    Parameters
    ----------
    history : array_like, data frame, dict, path or list of paths
        The values of one benchmark, oldest first; a table as the command reads it, whose index
        may hold the commits; a dict of such values by name; or files and folders.
    min_change : float or str, default "5%"
        The least change that counts: a share of the baseline, or a size in the data's unit.
    last : int, default 30
        The baseline is the level just before so many of a benchmark's runs ago.
    since : number, date or str, optional
        Or just before this commit, if that is later.
    higher_is_better : str, list of str or True, optional
        Patterns such as "*_per_s", for the benchmarks whose fall is a regression. True is all.
    lower_is_better : str, list of str or True, optional
        Those whose rise is one. It wins where both match. With neither, the unit decides.
    fail_on : str or list of str, default ("regressed", "crashed")
        The verdicts at which the gate has not `passed`. Without "regressed", they add to those.
    alpha : float, default 0.05
        The chance that any interval of the whole suite misses.

    Returns
    -------
    Gate
        With `passed`, a `Verdict` for each benchmark in `verdicts`, and `warnings`.

    Examples
    --------
    >>> import numpy as np
    >>> ms = np.repeat([100, 120], [60, 5]) + np.random.default_rng(0).normal(size=65)
    >>> (found,) = gate(ms).verdicts
    >>> found.verdict, found.commit, round(found.relative_size, 1)
    ('regressed', 60, 0.2)
    """
    higher, lower = _globs(higher_is_better), _globs(lower_is_better)
    question = Question(min_change, last, since, higher, fail_on, alpha, lower)
    return judge_suite(history_of(history), question)[0]


def _globs(given: str | Sequence[str] | bool) -> list[str]:
    if isinstance(given, bool):
        return ["*"] * given
    return [given] if isinstance(given, str) else list(given)


@dataclass(frozen=True)
class Question:
    """The keywords of `posir_cli.gate`, checked."""

    min_change: float | str = "5%"
    last: int = 30
    since: Label | None = None
    higher_is_better: Sequence[str] = ()
    fail_on: str | Sequence[str] = FAILING
    alpha: float = 0.05
    lower_is_better: Sequence[str] = ()

    def __post_init__(self) -> None:
        MinChange.of(self.min_change)
        check_count("--last", self.last, LEAST_RUNS)
        check_alpha(self.alpha)
        self.failing()

    def failing(self) -> str:
        """Return all verdicts that fail. A list without regressed adds to the usual ones."""
        typed = self.fail_on if isinstance(self.fail_on, str) else ",".join(self.fail_on)
        named = {check_choice("--fail-on", one.strip(), VERDICTS) for one in typed.split(",")}
        if "regressed" not in named:
            named.update(FAILING)
        return ",".join(one for one in VERDICTS if one in named)


class Judged(NamedTuple):
    """A benchmark's `verdict`, and its data."""

    verdict: Verdict
    part: Dataset


def judge_suite(parts: Sequence[Dataset], question: Question) -> tuple[Gate, list[Judged]]:
    """Return the gate on `parts`, and its verdicts in the same order with their data.

    Each part is one benchmark with a row per commit, as `readers.benchmarks.history` gives them.
    """
    least, every = MinChange.of(question.min_change), []
    for part, rises in zip(parts, _directions(parts, question), strict=True):
        verdict = _of_one(part, question, -1 if rises else 1, question.alpha / len(parts))
        count = int(np.count_nonzero(~np.isnan(part.values)))
        named = replace(verdict, sample=part.name, n=count, unit=part.unit, higher_is_better=rises)
        every.append(Judged(replace(named, also_changed=_also_changed(part, verdict)), part))
    if all(one.verdict.verdict == "missing" for one in every):
        raise DataError("No benchmark has a value at the newest commits. Check the last run.")
    every.sort(
        key=lambda one: (VERDICTS.index(one.verdict.verdict), -abs(one.verdict.relative_size or 0))
    )
    verdicts = tuple(one.verdict for one in every)
    since = (
        question.since if isinstance(question.since, int | float | None) else str(question.since)
    )
    settings = question.alpha, least.size, least.share, question.last, since, question.failing()
    return Gate(verdicts, *settings, tuple(_warnings(every, question))), every


def _directions(parts: Sequence[Dataset], question: Question) -> list[bool]:
    """Return for each of `parts` whether higher is better, or raise an error if it is in doubt."""

    def direction(part: Dataset) -> bool | None:
        if any(_matches(part.name, glob) for glob in question.lower_is_better):
            return False
        if any(_matches(part.name, glob) for glob in question.higher_is_better):
            return True
        if part.higher_is_better is not None:
            return part.higher_is_better
        return higher_is_better(part.unit or "", part.name, part.heading or "")

    found = list(map(direction, parts))
    if doubted := [part.name for part, own in zip(parts, found, strict=True) if own is None]:
        raise UsageError(
            f"Is higher or lower better for {listing(doubted)}? No unit settles it. Add "
            "--higher-is-better or --lower-is-better, with a name or a pattern such as '*'."
        )
    return list(map(bool, found))


def _also_changed(part: Dataset, verdict: Verdict) -> str | None:
    """Return the columns that went from one lasting cell to another in the range to bisect."""
    if verdict.commit is None or not part.setups or part.positions is None:
        return None
    commits = list(map(part.positions.label, np.flatnonzero(~np.isnan(part.values)).tolist()))
    setups = [part.setups.get(str(commit), {}) for commit in commits]
    before = setups[: commits.index(verdict.last_good) + 1][-LEAST_RUNS:]
    after = setups[commits.index(verdict.commit_latest) :][:LEAST_RUNS]
    changes = []
    for column in after[0]:
        old, new = ({setup.get(column, "") for setup in own} for own in (before, after))
        if len(old) == len(new) == 1 and old != new and "" not in old | new:
            changes.append(f"{column} ({old.pop()} to {new.pop()})")
    return ", ".join(changes) or None


def _commits_since(commits: Positions, since: Label) -> int:
    """Return how many of the newest commits of the history lie at or after `since`."""
    assert commits.history is not None
    if not (count := commits_since(commits.history, since)):
        raise DataError(f"No commit lies at or after --since {since}. Give an earlier one.")
    return count


def _of_one(part: Dataset, question: Question, worse: int, alpha: float) -> Verdict:
    """Return the verdict on a benchmark, by its own runs.

    It is missing once it is overdue by their spacing. That does not at once hide a regression.
    """
    assert part.positions is not None
    ages = ages_of(part.positions)[~np.isnan(part.values)]
    if part.crashed and _overdue(ages_of(part.positions)) < 1:
        return Verdict("", "crashed")
    if not ages.size:
        return Verdict("", "missing")
    overdue = _overdue(ages)
    if ages.size < LEAST_HISTORY or overdue >= LEAST_RUNS:
        return Verdict("", "missing" if overdue >= 1 else "too_new")
    recent, least = question.last, MinChange.of(question.min_change)
    if question.since is not None:
        recent = min(recent, int(np.sum(ages < _commits_since(part.positions, question.since))))
    verdict = verdict_on(part.values, part.positions, recent, least, worse, alpha)
    return Verdict("", "missing") if overdue >= 1 and verdict.verdict != "regressed" else verdict


def _overdue(ages: Floats) -> float:
    """Return the age of a benchmark's newest run, in the longest of its recent gaps."""
    return float(ages[-1] / np.max(-np.diff(ages[-LEAST_HISTORY:]), initial=1))


def _matches(name: str, glob: str) -> bool:
    """Return whether `glob` means `name`. A name such as `sort[100]` is no pattern of itself."""
    return fnmatchcase(name, glob) or name == glob


def _warnings(every: Sequence[Judged], question: Question) -> list[Notice]:
    """Return the warnings about the files, and about options that may be slips."""
    notices = list(dict.fromkeys(notice for one in every for notice in one.part.warnings))
    names = [one.part.name for one in every]
    for way, globs in ("higher", question.higher_is_better), ("lower", question.lower_is_better):
        for glob in globs:
            if not any(_matches(name, glob) for name in names):
                message = (
                    f'--{way}-is-better "{glob}" matches no benchmark, among {listing(names)}.'
                )
                notices.append(Notice("guessed", message))
    size, levels = MinChange.of(question.min_change).size, [one.verdict.baseline for one in every]
    if size > max((abs(level) for level in levels if level), default=np.inf):
        message = f"--min-change {size:g} is over every baseline. For a share, write {size:g}%."
        notices.append(Notice("min_change", message))
    return notices
