"""The samples of a run: which of them share a part of the report, and which are empty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from posir_cli.core.results import Outcome
from posir_cli.writers.page import Page

_MOST_NAMES = 10  # This keeps the report of a large suite short enough for a pull request.


def is_empty(result: Outcome) -> bool:
    """Return whether `result` has no critical value: it is constant, or was not analysed."""
    return not result.analysed or math.isnan(result.k)


def names_text(results: Sequence[Outcome]) -> str:
    """Return the names of the first few `results`, and the number of the others."""
    names = ", ".join(str(result.sample) for result in results[:_MOST_NAMES])
    others = len(results) - _MOST_NAMES
    return f"{names} and {others:,} more" if others > 0 else names


@dataclass(frozen=True)
class Part:
    """The `results` that share a heading and a table."""

    results: Sequence[Outcome]

    @cached_property
    def result(self) -> Outcome:
        """The one result, or that of a suite whose settings stand for all."""
        return next((result for result in self.results if not is_empty(result)), self.results[0])

    @property
    def is_suite(self) -> bool:
        return len(self.results) > 1

    @property
    def of_changes(self) -> bool:
        return self.result.kind == "changes"


def write_separate_guarantees(page: Page, results: Sequence[Outcome]) -> None:
    """Say so if several samples each had the whole of α."""
    estimated = [result for result in results if not is_empty(result)]
    if len(results) > 1 and estimated and not estimated[0].across_samples:
        page.say(
            "The guarantee holds for each sample by itself. With --across-samples, it holds for "
            "all at once."
        )
