"""What a report says of a run's samples: the empty ones, their guarantees and their warnings."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from posir_cli.core.findings import Notice
from posir_cli.core.results import Result
from posir_cli.writers.page import Page

# These keep the report of a large suite short enough for a comment on a pull request.
_MOST_NAMES, _MOST_WARNINGS_OF_A_CODE = 10, 10


def is_empty(result: Result) -> bool:
    """Return whether `result` has no critical value: it is constant, or was not analysed."""
    return not result.analysed or math.isnan(result.k)


def report_empty(page: Page, result: Result) -> None:
    """Add the name of an empty result to `page`, and why it is empty."""
    name = result.sample or "Signal"
    if result.analysed:
        page.say(f"{name}: {result.n:,} points", "bold")
        page.say("It is constant, so it has no change.")
        return
    page.say(f"{name}: not analysed", "bold")
    for notice in result.warnings:
        if notice.code == "not_analysed":
            page.say(notice.message)


def names_text(results: Sequence[Result]) -> str:
    """Return the names of the first few `results`, and the number of the others."""
    names = ", ".join(str(result.sample) for result in results[:_MOST_NAMES])
    others = len(results) - _MOST_NAMES
    return f"{names} and {others:,} more" if others > 0 else names


def write_separate_guarantees(page: Page, results: Sequence[Result]) -> None:
    """Say so if several samples each had the whole of α."""
    estimated = [result for result in results if not is_empty(result)]
    if len(results) > 1 and estimated and not estimated[0].across_samples:
        page.say(
            "The guarantee holds for each sample by itself. With --across-samples, it holds for "
            "all at once."
        )


def write_warnings(page: Page, results: Sequence[Result]) -> None:
    """Write a table with each distinct warning, and the samples that have it."""
    warned: dict[Notice, list[Result]] = defaultdict(list)
    for result in results:
        for notice in dict.fromkeys(result.warnings):
            warned[notice].append(result)
    if not warned:
        return
    rows = []
    counts: Counter[str] = Counter()
    for notice, having in warned.items():
        counts[notice.code] += 1
        if counts[notice.code] <= _MOST_WARNINGS_OF_A_CODE:
            names = f"all {len(results):,}" if len(having) == len(results) else names_text(having)
            rows.append([notice.code, *[names] * (len(results) > 1), notice.message])
    titles = ["warning", *["samples"] * (len(results) > 1), "message"]
    page.columns(titles, rows, left=titles)
    for code, count in counts.items():
        if (others := count - _MOST_WARNINGS_OF_A_CODE) > 0:
            page.say(f"Warning {code}: {others:,} more. JSON lists all.")
