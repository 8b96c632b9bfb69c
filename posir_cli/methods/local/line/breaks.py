"""The test of a breakpoint under the local method, by the points beside it."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.min_change import MinChange
from posir_cli.methods.local.line.contrast_null import contrast_null
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.regions.intervals.significance import searched_lengths

# Of α. The intervals spend most of α, so the contrasts get little. That widens them by a tenth.
_CONTRAST_SHARE = 0.2
_CHUNK = 32  # Breakpoints tested at once, so that their pairs of regions stay in cache.


class NearestRegions:
    """Tests a breakpoint on the regions that show it best, so that a far outlier cannot hide it.

    All intervals hold at once, so any region that ends at the breakpoint may be compared with any
    that starts there: that is the paper's overlap test. But a slow wave widens both intervals,
    though it cancels in their difference. So their contrast is tested too, except under the
    paper's K, where every verdict follows from the intervals, as T_δ does.
    """

    def __init__(self, guarantee: Guarantee, noise: LocalNoise) -> None:
        self.guarantee, self.noise = guarantee, noise
        self.lengths = searched_lengths(guarantee.eligible.lengths[0], noise.line.n)

    def statistics(self, triples: Ints, min_change: MinChange) -> Floats:
        """Return the largest q at which two such regions surely differ by over `min_change`.

        They lie within two eligible segments. A row of `triples` holds their three ends.
        """
        statistics = np.empty(len(triples))
        for start in range(0, len(triples), _CHUNK):
            some = triples[start : start + _CHUNK]
            found = self.by_overlap(some, min_change)
            if self.guarantee.eligible.multiscale:
                found = np.maximum(found, self._by_contrast(some, min_change))
            statistics[start : start + _CHUNK] = found
        return statistics

    def by_overlap(self, triples: Ints, min_change: MinChange) -> Floats:
        """Return the `statistics` of the overlap test alone."""
        firsts, splits, lasts = triples.T[:, :, None]
        longest = np.diff(triples).max()
        lengths = np.append(self.lengths[self.lengths < longest], longest)
        # By side, breakpoint and length. A region that would leave its segment is all of it.
        starts = np.maximum(splits - lengths, firsts), splits.repeat(lengths.size, axis=1)
        spans = np.array([starts, (starts[1], np.minimum(splits + lengths, lasts))]).reshape(2, -1)
        means: Floats = self.noise.windows.means(*spans) * self.noise.line.scale
        margins = self.guarantee.margins(spans.T[:, :, None])

        # Each region on the left is set against each on the right.
        on_left, on_right = np.arange(means.size).reshape(2, len(triples), -1)
        left, right = on_left[:, :, None], on_right[:, None, :]
        least = min_change.at(self.noise.line.centre + means[left])
        gaps = np.maximum(np.abs(means[left] - means[right]) - least, 0)
        return (margins[left] + margins[right]).statistic(gaps).max(axis=(1, 2))

    def _by_contrast(self, triples: Ints, min_change: MinChange) -> Floats:
        """Return the q of the intervals that has the p-value of each strongest contrast."""
        line, test = self.noise.line, self.noise.profile.test
        contrasts, strongest = test.contrasts_within(triples), np.full(len(triples), -np.inf)
        gaps = min_change.standardised(line, contrasts.before)
        np.maximum.at(strongest, contrasts.owners, contrasts.statistics(gaps))
        p_values = contrast_null(line.n).p(strongest) / _CONTRAST_SHARE
        return np.array([self.guarantee.null.k(p) if p < 1 else -np.inf for p in p_values.tolist()])
