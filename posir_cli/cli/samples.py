"""Analyse each sample of a file, in parallel where that pays."""

from collections.abc import Callable
from typing import Any, TypeVar

from posir_cli import cores, progress
from posir_cli.errors import DataError
from posir_cli.model.dataset import Dataset
from posir_cli.segmentation import pruned

T = TypeVar("T")

# In points, of half a microsecond each: what a sample costs besides, and what pays for forks.
_SAMPLE_COST, _WORTH_FORKS = 3000, 200_000


def each_sample(parts: list[Dataset], analyse: Callable[[Dataset], T]) -> list[T]:
    """Return `analyse(part)` for each of `parts`, in order. An error names its sample."""
    if len(parts) == 1:  # Its own steps then show their progress.
        return [analyse(parts[0])]

    def named(part: Dataset) -> T:
        try:
            return analyse(part)
        except DataError as error:
            raise DataError(f'Sample "{part.name}": {error.message}') from error

    pruned.expect(sum(part.values.size for part in parts))
    with progress.task("Samples", len(parts)) as advance:
        results = [named(parts[0])]  # It loads the kernels and tables that the rest share.
        is_long = sum(part.values.size + _SAMPLE_COST for part in parts[1:]) > _WORTH_FORKS
        for result in (cores.in_processes if is_long else map)(named, parts[1:]):
            advance(1)
            results.append(result)
    return results


def data_of(part: Dataset) -> dict[str, Any]:
    """Return the groups, positions, weights and name of a sample, as the API's keywords."""
    return {
        "groups": part.groups,
        "positions": part.positions,
        "weights": part.weights,
        "sample": part.name,
    }
