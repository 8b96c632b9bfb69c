"""Analyse each sample of a file, in parallel where that pays."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from posir_cli import cores, progress
from posir_cli.core.findings import GlobalTest, Notice
from posir_cli.core.results import Result
from posir_cli.core.settings import Settings
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import DataError
from posir_cli.segmentation import pruned

T = TypeVar("T")

# In points, of half a microsecond each: what a sample costs besides, and what pays for forks.
_SAMPLE_COST, _WORTH_FORKS = 3000, 200_000


def each_sample(parts: list[Dataset], analyse: Callable[[Dataset], T]) -> list[T | Notice]:
    """Return `analyse(part)` for each of `parts`, in order.

    Among several, one whose data cannot be analysed gives the warning `not_analysed` instead.
    """
    if len(parts) == 1:  # Its own steps then show their progress.
        return [analyse(parts[0])]

    def tried(part: Dataset) -> T | Notice:
        try:
            return analyse(part)
        except DataError as error:
            return Notice("not_analysed", error.message)

    pruned.expect(sum(part.values.size for part in parts))
    with progress.task("Samples", len(parts)) as advance:
        results = [tried(parts[0])]  # It loads the kernels and tables that the rest share.
        is_long = sum(part.values.size + _SAMPLE_COST for part in parts[1:]) > _WORTH_FORKS
        for result in (cores.in_processes if is_long else map)(tried, parts[1:]):
            advance(1)
            results.append(result)
    return results


def check_any_analysed(parts: list[Dataset], outcomes: Sequence[object]) -> None:
    """Raise the first sample's error if each of the `outcomes` of `each_sample` is a warning."""
    failures = [outcome for outcome in outcomes if isinstance(outcome, Notice)]
    if len(failures) == len(parts):
        raise DataError(
            f'None of the {len(parts):,} samples can be analysed. Sample "{parts[0].name}": '
            f"{failures[0].message}"
        )


def results_of(
    parts: list[Dataset], outcomes: list[Result | Notice], kind: str, settings: Settings
) -> list[Result]:
    """Return a result for each of the `outcomes` of `each_sample`: an empty one for a warning."""
    check_any_analysed(parts, outcomes)
    return [
        empty_result(kind, part, settings, one) if isinstance(one, Notice) else one
        for part, one in zip(parts, outcomes, strict=True)
    ]


def empty_result(kind: str, part: Dataset, settings: Settings, why: Notice | None) -> Result:
    """Return a result with no finding. With no reason `why`, that is the answer: it is constant."""
    level, is_fitted = settings.mu0, settings.mu0 is None
    test = GlobalTest(
        math.nan if level is None else level, is_fitted, math.nan, math.nan, False, None
    )
    if why is None:
        test = GlobalTest(float(np.nanmax(part.values)), True, 0.0, 1.0, False, None)
    return Result(
        kind=kind,
        sample=part.name,
        n=int(np.count_nonzero(~np.isnan(part.values))),
        shape=None,
        alpha=settings.alpha,
        delta=math.nan,
        min_length=0,
        method=settings.method,
        calibration="none",
        sigma=math.nan if why else 0.0,
        sigma_method=settings.sigma if isinstance(settings.sigma, str) else "known",
        k=math.nan,
        global_test=test,
        warnings=(why,) if why else (),
        analysed=why is None,
    )


def data_of(part: Dataset) -> dict[str, Any]:
    """Return the groups, positions, weights and name of a sample, as the API's keywords."""
    return {
        "groups": part.groups,
        "positions": part.positions,
        "weights": part.weights,
        "sample": part.name,
    }
