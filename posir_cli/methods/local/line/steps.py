"""The steps of a line that stand out of its noise: candidates, tested by their contrasts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.methods.local.line.allan import AllanCurve
from posir_cli.methods.local.line.contrasts import (
    Contrasts,
    ContrastTable,
    contrast_table,
    longest_windows,
)
from posir_cli.methods.local.line.pairs import SHORTEST_WINDOW, pairs_up_to
from posir_cli.methods.local.line.windows import Windows
from posir_cli.numerics.values import union_of, with_neighbours
from posir_cli.regions.intervals.scales import penalty
from posir_cli.segmentation.split import best_split

_SHORT = 32  # Points in two windows. Over so few, a slow wave does not move as a step does.
_CELLS = 1 << 16  # Contrasts in one table, so that it stays in cache.
_UNTESTABLE = -100.0  # The strength of a split with no room for a window. No statistic is so low.


def _largest(statistics: Floats) -> Floats:
    """Return the largest of each row, leaving out NaN. A row with no other gives -∞."""
    return np.fmax.reduce(statistics, axis=1, initial=-np.inf)


@dataclass(frozen=True)
class StepTest:
    """Tests splits of a line, in groups that end at `edges`, by `windows` of `shortest` points."""

    windows: Windows
    curve: AllanCurve
    edges: Ints
    shortest: int

    def contrasts(self, splits: Ints) -> Contrasts:
        """Return all contrasts at `splits`. No window reaches past the next split."""
        return self.contrasts_within(with_neighbours(splits, self.edges))

    def significant(self, candidates: Ints, q: float) -> Ints:
        """Return the steps: the `candidates` that are `surviving`, each at its best place."""
        if not candidates.size:
            return candidates
        survivors = self.surviving(candidates, q)
        moved = self._relocated(survivors)
        return survivors if np.array_equal(moved, survivors) else self.surviving(moved, q)

    def surviving(self, splits: Ints, q: float, slack: float = 0.0) -> Ints:
        """Return those of `splits` that have a contrast beyond `q`, by backward elimination.

        A split goes only if it is weaker than its neighbours, which then get longer windows. A
        contrast of short windows may fall short of `q` by the `slack`.
        """
        strengths, is_stale = np.empty(splits.size), np.ones(splits.size, bool)
        while is_stale.any():
            triples = with_neighbours(splits, self.edges)
            strengths[is_stale] = self._strengths(triples[is_stale], slack)
            weak = np.concatenate([[np.inf], np.where(strengths > q, np.inf, strengths), [np.inf]])
            goes = (weak[1:-1] < weak[:-2]) & (weak[1:-1] <= weak[2:])
            is_stale = np.convolve(goes, [1, 0, 1])[1:-1] > 0
            splits, strengths, is_stale = splits[~goes], strengths[~goes], is_stale[~goes]
        return splits

    def completed(self, steps: Ints, candidates: Ints, q: float) -> Ints:
        """Return `steps`, and the `candidates` that stand out for lying so near one of them.

        Beside a step there are few places to choose among, so the penalty is that of a short
        signal. That finds the fainter end of an event. It voids the guarantee of a change.
        """
        rest = np.setdiff1d(candidates, steps)
        while steps.size and rest.size:
            bounds = union_of(self.edges, steps)
            segment = np.searchsorted(bounds, rest, side="right")
            firsts, lasts = bounds[segment - 1], bounds[segment]
            near = np.minimum(
                np.where(np.isin(firsts, steps), rest - firsts, self.edges[-1]),
                np.where(np.isin(lasts, steps), lasts - rest, self.edges[-1]),
            )
            statistics = np.empty(rest.size)
            for part, table in self._tables(np.column_stack([firsts, rest, lasts])):
                extents = np.minimum(2 * near[part, None] + table.lengths, table.n)
                statistics[part] = _largest(table.scores() - penalty(table.lengths, extents))
            passing = np.flatnonzero(statistics > q)
            ranked = passing[np.lexsort((-statistics[passing], segment[passing]))]
            best = ranked[np.diff(segment[ranked], prepend=-1) > 0]  # One in each segment.
            steps = union_of(steps, rest[best])
            # In a segment that gained no step, the same tests would fail again.
            is_open = np.isin(segment, segment[best])
            is_open[best] = False
            rest = rest[is_open]
        return steps

    def contrasts_within(self, triples: Ints) -> Contrasts:
        """Return all contrasts at some splits, given as `with_neighbours` gives them."""
        return self._table(triples).listed()

    def _table(self, triples: Ints) -> ContrastTable:
        return contrast_table(self.windows, self.curve, triples, self.shortest)

    def _tables(self, triples: Ints) -> Iterator[tuple[Ints, ContrastTable]]:
        """Yield some rows of `triples` at a time, and their contrasts. All would fill the memory.

        Splits with the same room go together, so that a table has few empty cells.
        """
        longest = longest_windows(triples)
        order = np.argsort(-longest)
        while order.size:
            columns = max(len(pairs_up_to(int(self.edges[-1]), longest[order[0]])), 1)
            part, order = order[: _CELLS // columns], order[_CELLS // columns :]
            yield part, self._table(triples[part])

    def _strengths(self, triples: Ints, slack: float) -> Floats:
        """Return each split's largest statistic. Those that have none rank by their jump."""
        firsts, splits, lasts = triples.T
        jumps = np.abs(self.windows.means(splits, lasts) - self.windows.means(firsts, splits))
        strengths = _UNTESTABLE + jumps / (jumps + self.windows.unit)
        for part, table in self._tables(triples):
            statistics = table.statistics() + slack * (table.lengths <= _SHORT)
            strengths[part] = np.maximum(strengths[part], _largest(statistics))
        return strengths

    def _relocated(self, splits: Ints) -> Ints:
        """Return `splits`, each moved to the least-squares place within its strongest windows."""
        if not splits.size:
            return splits
        tables, values = self._tables(with_neighbours(splits, self.edges)), self.windows.values
        spans = [span for _, table in tables for span in table.strongest_spans().tolist()]
        return np.unique([a + best_split(values[a:b], None, SHORTEST_WINDOW) for a, b in spans])
