"""Why some regions have no interval, and what would give them one."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from posir_cli.core.findings import Place
from posir_cli.core.results import Result
from posir_cli.methods.local.line.model import LEAST_LENGTH


def size_text(size: Place) -> str:
    return " × ".join(map(str, size)) if isinstance(size, tuple) else f"{size:,}"


def _too_short(result: Result) -> str:
    unit = "cells" if result.shape else "points"
    unit += " of average weight" * (result.weighted and result.method != "local")
    cure = "A smaller --min-length admits them."
    takes_local = result.method != "local" and not result.shape and not result.replicates
    if takes_local and np.max(result.min_length) > LEAST_LENGTH:
        cure = f"--method local gives one from {LEAST_LENGTH} points."
    return f"under {size_text(result.min_length)} {unit}, too short for the guarantee. {cure}"


def reasons_of(result: Result) -> dict[str, str]:
    """Return the words for each `reason` that a region of `result` may have."""
    return {
        "too_short": _too_short(result),
        "no_data": "no data there.",
        "few_samples": "too few samples have a value there. A wider region may have enough.",
        "no_spread": "all values equal, which leaves --sigma segment nothing to measure. "
        "Use --sigma diff.",
    }


def missing_intervals(results: Sequence[Result]) -> list[str]:
    """Return a sentence for each reason why some regions of `results` have no interval."""
    typical = next((result for result in results if result.segments), None)
    if typical is None:
        return []
    counts = Counter(segment.reason for result in results for segment in result.segments)
    return [
        f"No interval for {counts[reason]:,} of {counts.total():,}: {text}"
        for reason, text in reasons_of(typical).items()
        if counts[reason]
    ]
