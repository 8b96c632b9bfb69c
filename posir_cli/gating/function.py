"""The gate as a function."""

from collections.abc import Sequence
from typing import Any

from posir_cli.arrays import Label
from posir_cli.gating.suite import Question, judge_suite
from posir_cli.readers.benchmarks.history import history_of
from posir_cli.results import Gate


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
