"""The size of a change, as the report and the plot write it."""

from collections.abc import Callable

from posir_cli.core.findings import Change
from posir_cli.core.results import Outcome
from posir_cli.writers.terminal import formatter

# Beyond 1,000%, a share says only that the level was near 0, unless that level stands so many
# times above the noise that its first digit is sure.
_LARGEST_SHARE, _CLEAR_OF_NOISE = 10, 10


def _half_width(change: Change, result: Outcome) -> float:
    return result.sigma if change.size_upper is None else change.size_upper - change.size


def size_format(result: Outcome) -> Callable[[float | None], str]:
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
