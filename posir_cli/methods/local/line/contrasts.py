"""Contrasts: the difference between the means of two adjacent windows, set against its noise."""

from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.methods.local.line.allan import AllanCurve
from posir_cli.methods.local.line.pairs import (
    LONGEST_BURST,
    MOST_RATIO,
    pairs_up_to,
    window_lengths,
)
from posir_cli.methods.local.line.windows import Windows
from posir_cli.regions.intervals.scales import penalty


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


@dataclass(frozen=True)
class ContrastTable:
    """Contrasts with a row for each of `splits`, and a column for each pair of window lengths.

    The windows have `lefts` and `rights` points, in a line of `n`. `before`, `after` and `errors`
    are as in `Contrasts`. A window that does not fit has the mean NaN.
    """

    n: int
    splits: Ints
    lefts: Ints
    rights: Ints
    before: Floats
    after: Floats
    errors: Floats

    @property
    def lengths(self) -> Ints:
        """The points in both windows, by column."""
        return self.lefts + self.rights

    def scores(self) -> Floats:
        """Return each |difference| over its standard error, or NaN if a window does not fit."""
        return np.abs(self.after - self.before) / self.errors

    def statistics(self) -> Floats:
        """Return the `scores` less their penalties."""
        return self.scores() - penalty(self.lengths, self.n)

    def strongest_spans(self) -> Ints:
        """Return a row for each split that has a contrast: where its strongest starts and ends."""
        statistics = self.statistics()
        tested = ~np.isnan(statistics).all(axis=1)
        if not tested.any():
            return np.empty((0, 2), np.int64)
        splits, best = self.splits[tested], np.nanargmax(statistics[tested], axis=1)
        return np.column_stack([splits - self.lefts[best], splits + self.rights[best]])

    def listed(self) -> Contrasts:
        """Return the contrasts whose windows fit."""
        fits = ~np.isnan(self.after - self.before)
        owners, pairs = fits.nonzero()
        splits, penalties = self.splits[owners], penalty(self.lengths, self.n)[pairs]
        starts, ends = splits - self.lefts[pairs], splits + self.rights[pairs]
        measures = self.before[fits], self.after[fits], self.errors[fits]
        return Contrasts(owners, starts, splits, ends, *measures, penalties)


def longest_windows(triples: Ints) -> Ints:
    """Return the most points in a window at each split. `triples` are as in `contrast_table`."""
    firsts, splits, lasts = triples.T
    left, right = splits - firsts, lasts - splits
    return np.minimum(np.maximum(left, right), MOST_RATIO * np.minimum(left, right))


def contrast_table(
    windows: Windows, curve: AllanCurve, triples: Ints, shortest: int
) -> ContrastTable:
    """Return the contrasts of all `window_pairs` around some splits.

    `triples` has a row per split: the point at which its left window may start, the split, and
    the point at which its right window must end. A window has at least `shortest` points. If that
    serves only to keep bursts out, one that fills its room may have fewer: winsorising has taken
    out the short levels that return, and left those that lead on to another.
    """
    splits, n = triples[:, 1], windows.values.size
    room = np.abs(splits - triples[:, ::2].T)
    least = (
        np.minimum(room, shortest)
        if shortest <= LONGEST_BURST + 1
        else np.full_like(room, shortest)
    )
    lengths, longest = window_lengths(n), longest_windows(triples).max(initial=0)
    lengths, pairs = lengths[lengths <= longest], pairs_up_to(n, longest)

    # Many pairs share a window, so each is measured once: by side (0 is left), split and length.
    fits = (least[..., None] <= lengths) & (lengths <= room[..., None])
    sides, owners, chosen = fits.nonzero()
    ends = splits[owners] + sides * lengths[chosen]
    starts = ends - lengths[chosen]
    means, variances = np.full((2, *fits.shape), np.nan)
    means[fits], variances[fits] = windows.means(starts, ends), windows.variances(starts, ends)

    (left, right), is_used = lengths.searchsorted(pairs.T), fits.any(axis=1)
    kept = is_used[0, left] & is_used[1, right]
    left, right = left[kept], right[kept]
    errors = variances[0].take(left, axis=1) + variances[1].take(right, axis=1)
    errors *= curve.of_contrast(lengths[left], lengths[right])
    np.sqrt(errors, out=errors)
    before, after = means[0].take(left, axis=1), means[1].take(right, axis=1)
    return ContrastTable(n, splits, lengths[left], lengths[right], before, after, errors)
