"""Numbers, sizes and the reasons for a missing interval, as every writer words them."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from posir_cli.core.findings import Change, Cycle, Place, Segment
from posir_cli.core.results import Outcome, all_regions, level_of

Number = Callable[[float | None], str]

LARGE_P = "large"
MISSING = "–"

# Beyond 1,000%, a share says only that the level was near 0, unless that level stands so many
# times above the noise that its first digit is sure.
_LARGEST_SHARE, _CLEAR_OF_NOISE = 10, 10

_MOST_NAMED = 3


def cycle_text(cycle: Cycle) -> str:
    """Return what was taken out, as "a cycle of 1d" or "cycles of 1d and 1w"."""
    kind = "cycles" if len(cycle.periods) > 1 else "a cycle"
    return f"{kind} of {' and '.join(cycle.periods)}"


def cycles_taken_out(results: Sequence[Outcome]) -> list[str]:
    """Return a note for each kind of cycle, for output that has no heading to name it."""
    counts = Counter(cycle_text(result.cycle) for result in results if result.cycle)
    notes = []
    for cycle, count in counts.items():
        where = f" in {count:,} of {len(results):,} series" * (len(results) > 1)
        notes.append(f"Took out {cycle}{where}. For the values as given, use --period none.")
    return notes


def printable(text: object) -> str:
    """Users' text, with nothing that a terminal would act on."""
    if (text := str(text)).isprintable():
        return text
    return "".join(c if c.isprintable() else " " for c in text)


def formatter(values: Sequence[float], step: float) -> Number:
    """Writes `values` alike, down to the second digit of `step`. With none, they are exact."""
    if not step:
        places = 10 - math.floor(math.log10(max(map(abs, values), default=0) or 1))
        return lambda value: MISSING if value is None else f"{round(value, places) + 0:.12g}"
    last = math.floor(math.log10(min(max(step, 1e-300), 1e300))) - 1
    largest = min(max([1e-300, *map(abs, values)]), 1e308)
    digits = min(16, max(2, math.floor(math.log10(largest)) - last))
    plain = -7 <= last <= 5 and largest < 1e15
    form = f".{max(0, -last)}f" if plain else f".{digits}e"
    return lambda value: MISSING if value is None else format(value, form)


def p_text(p: float | None, is_bound: bool = False) -> str:
    if p is None:
        return MISSING
    if is_bound and p == 1:  # The simulation resolved only the tail.
        return LARGE_P
    return "≤" * is_bound + (f"{p:.0e}" if p < 1e-4 else f"{p:.3g}" if p < 0.1 else f"{p:.2f}")


def number_format(result: Outcome) -> Number:
    """Return a function that writes a mean, to the second digit of the narrowest half-width."""
    if result.kind == "changes":
        return size_format(result)
    shown = [*result.segments, *filter(None, [result.global_test.region])]
    largest = max([1, *(segment.n for segment in shown)])
    half_width = result.k * result.sigma / math.sqrt(largest)
    if result.replicates or result.any_shape:  # Their widths need not fall with the size.
        widths = [s.upper - s.lower for s in shown if s.lower is not None and s.upper is not None]
        half_width = min(filter(None, widths), default=2 * half_width) / 2
    return formatter([s.mean for s in shown if s.mean is not None], half_width)


def box_text(box: Segment) -> str:
    """Write the start and the end of `box` on each axis."""
    sides = zip(np.ravel(box.start), np.ravel(box.end), strict=True)
    return " × ".join(f"{start}–{end}" for start, end in sides)


def indices_text(indices: Sequence[int]) -> str:
    return ", ".join(map(str, indices))


def millimetres_text(place: Sequence[float]) -> str:
    return ", ".join(f"{round(mm, 6) + 0:.4g}" for mm in place)  # No -0, nor 1e-15.


def _half_width(change: Change, result: Outcome) -> float:
    return result.sigma if change.size_upper is None else change.size_upper - change.size


def size_format(result: Outcome) -> Number:
    """Return a function that writes a size or a level, to the second digit of its uncertainty."""
    levels = [level for c in result.changes for level in (c.before, c.after)]
    steps = [min(_half_width(c, result), abs(c.size)) or abs(c.size) for c in result.changes]
    return formatter(levels, min(steps, default=result.sigma))


def share_values(result: Outcome) -> list[float | None]:
    """Return each size over the level before it, or None where that means nothing.

    A signal with a negative level, such as a log ratio, has no shares. Nor has a change from a
    level that is near 0 beside the noise or the size.
    """
    if any(min(c.before, c.after) < 0 for c in result.changes):
        return [None] * len(result.changes)

    def share(change: Change) -> float | None:
        noise = max(result.sigma, _half_width(change, result))
        near_zero = max(noise, min(change.size / _LARGEST_SHARE, _CLEAR_OF_NOISE * noise))
        return change.relative_size if change.before > near_zero else None

    return list(map(share, result.changes))


def shares(result: Outcome) -> list[str | None]:
    """Return the `share_values` of `result` as signed percentages."""

    def text(percent: float) -> str:
        return f"{percent:+.0f}%" if abs(percent) >= 10 else f"{percent:+.2g}%"

    return [None if share is None else text(100 * share) for share in share_values(result)]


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
        "no_reads": "no reads there. Both copies may be lost, or the capture may have failed.",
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
        (abs(one.mean - level), result, one)
        for result in results
        for one in result.others or ()
        if one.name and one.mean is not None and one.lower is None
        if (level := level_of(result, one)) is not None
    ]
    named = [
        f"{result.sample}: " * (len(results) > 1) + f"{one.name} ({one.mean:.3g}, n = {one.n})"
        for _, result, one in sorted(unjudged, key=lambda entry: -entry[0])[:_MOST_NAMED]
    ]
    return [f"Of those, farthest from the level: {', '.join(named)}."] * bool(named)


def own_levels(result: Outcome) -> list[str]:
    """Return sentences that say which chromosomes are not judged against 0."""
    own = [f"{name} against {at:g}" for name, at in result.levels.items() if at is not None]
    absent = [name for name, at in result.levels.items() if at is None]
    judged = (
        f"Chromosomes are judged against 0, but {' and '.join(own)}, as the sample's sex "
        "suggests. --no-sex-levels takes 0 for all."
    )
    notes = [judged] if own else []
    return notes + [f"{name} is absent, as in a female, and is not called." for name in absent]
