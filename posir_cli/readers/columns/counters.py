"""Tell a column that counts or orders the rows from one that measures, by its first numbers."""

import itertools
import re

# Noise rises this many times running with probability 1/9!, or 1 in 360,000.
MIN_RISES = 8
_COUNTER = re.compile(
    r"(run|build|push|commit|rev|revision|iter|iteration|trial|rep|repeat|replicate|round|epoch"
    r"|attempt|seq|sequence|step|frame|i|no\.?|nr\.?)([_ .]?(no\.?|nr\.?|num|number|index|#))?"
)
# Of the differences of noise, half rise. A clock that restarts with each series seldom falls.
_LEAST_SHARE_EACH_WAY = 1 / 4


def _moves(numbers: list[float]) -> list[float]:
    """Return the first differences of `numbers` that are not 0."""
    return [after - before for before, after in itertools.pairwise(numbers) if after != before]


def goes_both_ways(numbers: list[float]) -> bool:
    """Return whether `numbers` fall about as often as they rise, as a duration does."""
    moves = _moves(numbers)
    rises = sum(move > 0 for move in moves)
    return min(rises, len(moves) - rises) >= _LEAST_SHARE_EACH_WAY * len(moves)


def is_named_counter(name: str, numbers: list[float]) -> bool:
    """Return whether a column has a counter's `name`, in lower case, and whole `numbers` to match.

    A benchmark may be called build, too, but its times go up and down by any amount.
    """
    if not (_COUNTER.fullmatch(name) and all(map(float.is_integer, numbers))):
        return False
    return not goes_both_ways(numbers) or max(_moves(numbers), default=1) == 1


def counts_rows(numbers: list[float]) -> bool:
    """Return whether `numbers` count up or down by 1, perhaps repeating or restarting.

    In a long table, a counter runs 1, 2, 3, 1, 2, 3 or 1, 1, 2, 2, 3, 3. Counts of events also
    move by 1, but they fall as often as they rise, and follow no fixed cycle.
    """
    moves = _moves(numbers)
    if len(moves) < 2 or not all(map(float.is_integer, numbers)):
        return False
    for step in (1, -1):
        steps, restarts = moves.count(step), sum(move * step < 0 for move in moves)
        if steps == len(numbers) - 1:
            return True
        others = len(moves) - steps  # Restarts, and numbers that were skipped.
        if steps >= MIN_RISES * max(1, others):
            return True
        if steps >= MIN_RISES and others == restarts > 0:
            cycle = next(i for i, move in enumerate(moves, 1) if move != step)
            if cycle > 2 and moves[cycle:] == moves[:-cycle]:
                return True
    return False
