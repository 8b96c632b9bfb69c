"""The gate on a suite: a verdict for each benchmark, under one α."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from posir_cli import parallel
from posir_cli.arrays import Label
from posir_cli.checks import check_alpha, check_choice, check_count
from posir_cli.core.findings import Notice
from posir_cli.core.fit import Fit
from posir_cli.core.intervals import MinChange
from posir_cli.core.results import LEAST_HISTORY, VERDICTS, Verdict
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import ages_of, commits_since
from posir_cli.errors import DataError, NoNoiseError
from posir_cli.gating.state import State
from posir_cli.methods.local.line.contrasts import SHORTEST_WINDOW
from posir_cli.parts import Options, fit_of
from posir_cli.plurals import listing
from posir_cli.readers.benchmarks.history import history_of, is_rate
from posir_cli.results import Gate

_LIKE_A_RATE = re.compile(r"per[_ ]?s(ec(ond)?)?\b|/s\b|throughput|(\b|_)[fqrt]ps\b", re.IGNORECASE)

# Takes what a plot or a page needs from a fit, which may live in another process.
Keep = Callable[[Fit, Verdict, Dataset], Any]


def gate(
    history: Any,
    *,
    min_change: float | str = "5%",
    last: int = 30,
    since: Label | None = None,
    higher_is_better: str | Sequence[str] | bool = (),
    fail_on: str = "regressed",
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
        The baseline is the level just before so many commits ago.
    since : number, date or str, optional
        Or just before this commit, if that is later.
    higher_is_better : str, list of str or True, optional
        Patterns such as "*_per_s", for the benchmarks whose fall is a regression. True is all.
    fail_on : {"regressed", "suspect"}, default "regressed"
        The mildest verdict at which the gate has not `passed`.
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
    if isinstance(higher_is_better, bool):
        higher_is_better = ["*"] * higher_is_better
    globs = [higher_is_better] if isinstance(higher_is_better, str) else list(higher_is_better)
    question = Question(min_change, last, since, globs, fail_on, alpha)
    return judge_suite(history_of(history), question)[0]


@dataclass(frozen=True)
class Question:
    """The keywords of `posir_cli.gate`, checked."""

    min_change: float | str = "5%"
    last: int = 30
    since: Label | None = None
    higher_is_better: Sequence[str] = ()
    fail_on: str = "regressed"
    alpha: float = 0.05

    def __post_init__(self) -> None:
        MinChange.of(self.min_change)
        check_count("--last", self.last, SHORTEST_WINDOW)
        check_choice("--fail-on", self.fail_on, VERDICTS[:2])
        check_alpha(self.alpha)


class Judged(NamedTuple):
    """A benchmark's `verdict`, its data, and what was `kept` of its fit, if it has one."""

    verdict: Verdict
    part: Dataset
    kept: Any = None


def judge_suite(
    parts: Sequence[Dataset], question: Question, keep: Keep | None = None
) -> tuple[Gate, list[Judged]]:
    """Return the gate on `parts`, and its verdicts in the same order with what `keep` takes.

    Each part is one benchmark with a row per commit, as `readers.benchmarks.history` gives them.
    """
    least, alpha = MinChange.of(question.min_change), question.alpha / len(parts)
    histories = [part.positions.history for part in parts if part.positions]
    windows = {key: _window(one, question) for key, one in {id(h): h for h in histories}.items()}

    def judged(part: Dataset) -> tuple[Verdict, Any]:
        assert part.positions is not None
        globs = question.higher_is_better
        rises = is_rate(part.unit) or any(_matches(part.name, glob) for glob in globs)
        verdict, fit = _of_one(part, windows[id(part.positions.history)], least, rises, alpha)
        count = int(np.count_nonzero(~np.isnan(part.values)))
        verdict = replace(
            verdict, sample=part.name, n=count, unit=part.unit, higher_is_better=rises
        )
        return verdict, keep(fit, verdict, part) if keep and fit else None

    outcomes = parallel.each(judged, parts, [part.values.size for part in parts], "Benchmarks")
    every = [
        Judged(verdict, part, kept) for (verdict, kept), part in zip(outcomes, parts, strict=True)
    ]
    every.sort(
        key=lambda one: (VERDICTS.index(one.verdict.verdict), -abs(one.verdict.relative_size or 0))
    )
    verdicts = tuple(one.verdict for one in every)
    since = (
        question.since if isinstance(question.since, int | float | None) else str(question.since)
    )
    settings = question.alpha, least.size, least.share, question.last, since, question.fail_on
    return Gate(verdicts, *settings, tuple(_warnings(every, question))), every


def _window(history: Any, question: Question) -> int:
    """Return how many of the newest commits of `history` follow the baseline."""
    if question.since is None:
        return question.last
    if not (count := commits_since(history, question.since)):
        raise DataError(
            f"No commit lies at or after --since {question.since}. Give an earlier one."
        )
    return min(count, question.last)


def _of_one(
    part: Dataset, window: int, least: MinChange, rises_are_good: bool, alpha: float
) -> tuple[Verdict, Fit | None]:
    """Return the verdict on a benchmark, and its fit.

    It is missing if its newest value is older than its usual spacing explains. A run or two with
    no value do not hide a regression.
    """
    assert part.positions is not None
    ages = ages_of(part.positions)[~np.isnan(part.values)]
    is_missing = not ages.size or ages[-1] >= (np.median(-np.diff(ages)) if ages.size > 1 else 1)
    if ages.size < LEAST_HISTORY or (is_missing and ages[-1] >= SHORTEST_WINDOW):
        return Verdict("", "missing" if is_missing else "too_new"), None
    keywords: Options = {"method": "local", "alpha": alpha, "positions": part.positions}
    keywords["as_is"] = True  # A timeout of 9999 is a regression, and no code for missing.
    fit, worse = fit_of(part.values, keywords | {"sample": part.name}), -1 if rises_are_good else 1
    try:
        state = State(fit, int(np.count_nonzero(ages >= window)), least, worse)
        verdict = state.verdict()
        if verdict.verdict != "regressed" and (row := state.last_spike()) is not None:
            others = np.where(np.arange(part.values.size) == row, np.nan, part.values)
            with suppress(NoNoiseError):
                without = State(fit_of(others, keywords), state.window, least, worse).verdict()
                verdict = without if without.verdict == "regressed" else verdict
    except NoNoiseError:
        level = float(np.nanmax(part.values))
        return Verdict("", "missing" if is_missing else "steady", 0.0, 0.0, 0.0, level, level), None
    except DataError as error:
        raise DataError(f'The benchmark "{part.name}": {error.message}') from error
    if is_missing and verdict.verdict != "regressed":
        return Verdict("", "missing"), None
    return verdict, fit


def _matches(name: str, glob: str) -> bool:
    """Return whether `glob` means `name`. A name such as `sort[100]` is no pattern of itself."""
    return fnmatchcase(name, glob) or name == glob


def _warnings(every: Sequence[Judged], question: Question) -> list[Notice]:
    """Return the warnings about the files, and about options that may be slips."""
    notices = list(dict.fromkeys(notice for one in every for notice in one.part.warnings))
    names = [one.part.name for one in every]
    for glob in question.higher_is_better:
        if not any(_matches(name, glob) for name in names):
            message = f'--higher-is-better "{glob}" matches no benchmark, among {listing(names)}.'
            notices.append(Notice("guessed", message))
    lower = [one.part.name for one in every if not one.verdict.higher_is_better]
    size, levels = MinChange.of(question.min_change).size, [one.verdict.baseline for one in every]
    if size > max((abs(level) for level in levels if level), default=np.inf):
        message = f"--min-change {size:g} is over every baseline. For a share, write {size:g}%."
        notices.append(Notice("min_change", message))
    if rates := list(filter(_LIKE_A_RATE.search, lower)):
        message = f"Lower is taken as better for {listing(rates)}. If not, add --higher-is-better."
        notices.append(Notice("guessed", message))
    return notices
