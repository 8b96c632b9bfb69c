"""Why some regions have no interval, and what would give them one."""

from collections import Counter
from collections.abc import Sequence

from posir_cli.core.findings import Place
from posir_cli.core.results import Outcome, all_regions

_MOST_NAMED = 3


def size_text(size: Place) -> str:
    return " × ".join(map(str, size)) if isinstance(size, tuple) else f"{size:,}"


def _too_short(result: Outcome) -> str:
    unit = "cells" if result.shape else "points"
    unit += " of average weight" * (result.weighted and not result.traits.is_local)
    cure = "A smaller --min-length admits them."
    return f"under {size_text(result.min_length)} {unit}, too short for the guarantee. {cure}"


def reasons_of(result: Outcome) -> dict[str, str]:
    """Return the words for each `reason` that a region of `result` may have."""
    return {
        "too_short": _too_short(result),
        "no_data": "no data there.",
        "few_samples": "too few samples have a value there. A wider region may have enough.",
        "no_spread": "all values equal, which leaves --sigma segment nothing to measure. "
        "Use --sigma diff.",
    }


def missing_intervals(results: Sequence[Outcome]) -> list[str]:
    """Return a sentence for each reason why some regions of `results` have no interval."""
    typical = next((result for result in results if all_regions(result)), None)
    if typical is None:
        return []
    counts = Counter(segment.reason for result in results for segment in all_regions(result))
    notes = [
        f"No interval for {counts[reason]:,} of {counts.total():,}: {text}"
        for reason, text in reasons_of(typical).items()
        if counts[reason]
    ]
    return notes + _farthest_unjudged(results)


def _farthest_unjudged(results: Sequence[Outcome]) -> list[str]:
    """Name those of the unlisted regions with no interval that lie farthest from the level."""
    unjudged = [
        (abs(one.mean - result.global_test.mu0), result, one)
        for result in results
        for one in result.others or ()
        if one.name and one.mean is not None and one.lower is None
    ]
    named = [
        f"{result.sample}: " * (len(results) > 1) + f"{one.name} ({one.mean:.3g}, n = {one.n})"
        for _, result, one in sorted(unjudged, key=lambda entry: -entry[0])[:_MOST_NAMED]
    ]
    return [f"Of those, farthest from the level: {', '.join(named)}."] * bool(named)
