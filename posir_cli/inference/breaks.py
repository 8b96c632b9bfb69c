"""The test of a breakpoint under the local method, by the points beside it."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.distribution.contrasts import contrast_null
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.model.min_change import MinChange
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.scanning.significance import searched_lengths

# Of α. The intervals spend most of α, so the contrasts get little. That widens them by a tenth.
_CONTRAST_SHARE = 0.2


class NearestRegions:
    """Tests a breakpoint on the regions that show it best, so that a far outlier cannot hide it.

    All intervals hold at once, so any region that ends at the breakpoint may be compared with any
    that starts there: that is the paper's overlap test. But a slow wave widens both intervals,
    though it cancels in their difference. So their contrast is tested too.
    """

    def __init__(self, guarantee: Guarantee, noise: LineNoise) -> None:
        self.guarantee, self.noise = guarantee, noise
        self.lengths = searched_lengths(guarantee.eligible.lengths[0], noise.line.n)

    def statistic(self, first: int, split: int, last: int, min_change: MinChange) -> float:
        """Return the largest q at which two such regions surely differ by over `min_change`.

        They lie within two eligible segments, which run from `first` to `split` and on to `last`.
        """
        triple = first, split, last
        return max(self.by_overlap(*triple, min_change), self._by_contrast(triple, min_change))

    def by_overlap(self, first: int, split: int, last: int, min_change: MinChange) -> float:
        """Return the `statistic` of the overlap test alone."""
        lefts, rights = self._up_to(split - first), self._up_to(last - split)
        starts = np.append(split - lefts, np.full(rights.size, split))
        ends = np.append(np.full(lefts.size, split), split + rights)
        means: Floats = self.noise.windows.means(starts, ends) * self.noise.line.scale
        margins = self.guarantee.margins(np.column_stack([starts, ends])[:, :, None])

        left, right = np.arange(lefts.size)[:, None], np.arange(lefts.size, starts.size)
        least = min_change.at(self.noise.line.centre + means[left])
        gaps = np.maximum(np.abs(means[left] - means[right]) - least, 0)
        return float((margins[left] + margins[right]).statistic(gaps).max())

    def _by_contrast(self, triple: tuple[int, int, int], min_change: MinChange) -> float:
        """Return the q of the intervals that has the p-value of the strongest contrast."""
        line, test = self.noise.line, self.noise.profile.test
        contrasts = test.contrasts_within(np.array([triple]))
        gaps = min_change.standardised(line, contrasts.before)
        strongest = contrasts.statistics(gaps).max(initial=-np.inf)
        p = float(contrast_null(line.n).p(strongest)) / _CONTRAST_SHARE
        return self.guarantee.null.k(p) if p < 1 else -np.inf

    def _up_to(self, most: int) -> Ints:
        return np.append(self.lengths[self.lengths < most], most)
