"""Noisy readings that were filled forward. A repeat is no evidence, so each reading counts once.

Counts, rounded values and exact steps repeat too, and are left as they are. `docs/local.md` states
the rules.
"""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.signals.line import Line
from posir_cli.methods.local.line.model import LEAST_READINGS, TURNS, exact_steps

_MOST_MOVES = 0.6  # Of the points.
_LEAST_HELD = 1 / 3  # Of the levels. One flat stretch among noise is a level of its own.
# Levels that could be exact steps are readings if they are so many, and turn at this share.
_MANY_READINGS, _MANY_TURNS = 20, 0.4
_LONGEST_HOLD = 7  # Times the upper quartile. A longer run, such as an outage, is a true level.
# Counts that were held for one fixed time show by runs of two holds or more, where they tie. The
# runs are of so many kinds, by value and length, which those of a timetable are not.
_LEAST_TIES, _MOST_TIES, _LEAST_KINDS = 0.1, 0.6, 6


def _fixed_hold(levels: Floats, lengths: Ints) -> int | None:
    """Return for how many points each reading was held, if runs of these `lengths` show ties."""
    hold = int(np.gcd.reduce(lengths[1:-1]))
    if hold == 1 or not _LEAST_TIES <= np.mean(lengths > hold) <= _MOST_TIES:
        return None
    kinds = len(set(zip(levels.tolist(), lengths.tolist(), strict=True)))
    return hold if kinds >= _LEAST_KINDS and _turns(levels) > _MANY_TURNS else None


def _turns(levels: Floats) -> float:
    """Return the share of `levels` at which a rise turns into a fall, or the reverse."""
    rises = np.diff(levels) > 0
    return float(np.mean(rises[1:] != rises[:-1]))


def _are_readings(line: Line, firsts: Ints, lengths: Ints) -> bool:
    """Return whether the runs that start at `firsts`, with these `lengths`, are noisy readings."""
    levels = line.raw[firsts]
    jumps, held = np.diff(levels), levels[lengths > 1]
    if held.size < _LEAST_HELD * levels.size:
        return False
    # Chance repeats a few values, such as 0, and a rounded wave moves by one unit at a time.
    commonest = np.sort(np.unique(held, return_counts=True)[1])[-2:].sum()
    if commonest > held.size / 2 or np.median(np.abs(jumps)) < 1.5 * np.abs(jumps).min():
        return False
    if not exact_steps(line).size:
        return _turns(levels) > TURNS
    is_varied = np.unique(levels).size >= LEAST_READINGS
    return bool(levels.size >= _MANY_READINGS and is_varied and _turns(levels) > _MANY_TURNS)


def weights_of_readings(line: Line) -> tuple[Floats, Notice] | None:
    """Return a weight per row and a warning, if `line` was filled forward.

    A reading takes the weight of its repeats, which get 0. So the mean stays as it is. Genomes,
    and histories of commits, are not filled forward: their runs are levels.
    """
    places = line.positions
    if line.labels or (places and (places.ends is not None or places.are_labels)):
        return None
    is_new = np.append(True, line.raw[1:] != line.raw[:-1])
    if not LEAST_READINGS <= np.count_nonzero(is_new) <= _MOST_MOVES * line.n:
        return None
    firsts = np.flatnonzero(is_new)
    lengths = np.diff(firsts, append=line.n)
    if _are_readings(line, firsts, lengths):
        hold = int(np.quantile(lengths, 0.75))
        has_several = lengths > _LONGEST_HOLD * hold
    elif fixed := _fixed_hold(line.raw[firsts], lengths):
        hold, has_several = fixed, lengths > fixed
    else:
        return None

    is_due = (np.arange(line.n) - firsts.repeat(lengths)) % hold == 0
    kept = np.flatnonzero(is_new | (has_several.repeat(lengths) & is_due))
    weights = np.zeros(line.rows)
    own = np.ones(line.n) if line.weights is None else line.weights
    weights[line.rows_of_points(kept)] = np.add.reduceat(own, kept)
    message = (
        f"The values look filled forward, so the {line.n:,} rows count as {kept.size:,} readings, "
        "each weighted by its repeats. If they are exact levels, add --as-is."
    )
    return weights, Notice("repeated_values", message)
