"""Contrasts: the difference between the means of two adjacent windows, set against its noise."""

from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.model.windows import LONGEST_BURST, window_pairs
from posir_cli.noise.line.allan import AllanCurve
from posir_cli.noise.line.windows import Windows
from posir_cli.scanning.scales import penalty


@dataclass(frozen=True)
class Contrasts:
    """Pairs of windows around some splits of a line. There is an entry per pair.

    `owners` numbers the split of each, in rising order. The windows run from `starts` to `splits`
    and on to `ends`, and have the means `before` and `after`. The interval of their difference
    has the half-width (q + `penalties`) · `errors`.
    """

    owners: Ints
    starts: Ints
    splits: Ints
    ends: Ints
    before: Floats
    after: Floats
    errors: Floats
    penalties: Floats

    @property
    def sizes(self) -> Floats:
        return self.after - self.before

    def statistics(self, gap: Floats | float = 0.0) -> Floats:
        """Return the q at which each interval just reaches to `gap` from 0."""
        return np.maximum(np.abs(self.sizes) - gap, 0) / self.errors - self.penalties

    def half_widths(self, q: float) -> Floats:
        """Return the half-width of each interval at the quantile `q`."""
        return (q + self.penalties) * self.errors

    def __getitem__(self, chosen: Ints | Bools) -> "Contrasts":
        return Contrasts(*(column[chosen] for column in vars(self).values()))

    def where(self, keep: Bools, others: "Contrasts") -> "Contrasts":
        """Return these where `keep` is true, and `others` elsewhere."""
        columns = zip(vars(self).values(), vars(others).values(), strict=True)
        return Contrasts(*(np.where(keep, *pair) for pair in columns))

    def best_by(self, scores: Floats | Ints) -> "Contrasts":
        """Return the pair with the largest of `scores`, for each split that has a pair."""
        order = np.lexsort((-scores, self.owners))
        return self[order[np.diff(self.owners, prepend=-1) > 0]]


def contrasts_at(
    windows: Windows, curve: AllanCurve, triples: Ints, edges: Ints, shortest: int
) -> Contrasts:
    """Return the contrasts of all `window_pairs` around some splits.

    `triples` has a row per split: the point at which its left window may start, the split, and
    the point at which its right window must end. A window has at least `shortest` points. If that
    serves only to keep bursts out, one that reaches one of the groups' `edges` may have fewer: a
    burst is known by its return.
    """
    firsts, splits, lasts = triples.T
    n = int(edges[-1])
    lefts, rights = window_pairs(n).T

    def fits(lengths: Ints, limits: Ints) -> Bools:
        room, least = np.abs(splits - limits), np.full(splits.size, shortest)
        if shortest <= LONGEST_BURST + 1:
            at_edge = edges[np.searchsorted(edges, limits)] == limits
            least[at_edge] = np.minimum(room[at_edge], shortest)
        return (least[:, None] <= lengths) & (lengths <= room[:, None])

    owners, pairs = np.nonzero(fits(lefts, firsts) & fits(rights, lasts))
    splits, lefts, rights = splits[owners], lefts[pairs], rights[pairs]
    starts, ends = splits - lefts, splits + rights
    variances = windows.variances(starts, splits) + windows.variances(splits, ends)
    return Contrasts(
        owners,
        starts,
        splits,
        ends,
        windows.means(starts, splits),
        windows.means(splits, ends),
        np.sqrt(variances * curve.of_contrast(lefts, rights)),
        penalty(lefts + rights, n),
    )
