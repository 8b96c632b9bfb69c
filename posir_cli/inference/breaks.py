"""The test of a breakpoint: the paper's overlap test, on two regions that meet there."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.noise.line.windows import Windows
from posir_cli.scanning.significance import searched_lengths


class NearestRegions:
    """Chooses the regions that show a breakpoint best, so that a far outlier cannot hide it.

    All intervals hold at once, so any region that ends at the breakpoint may be compared with any
    that starts there. `windows` give their means, in units of `scale`.
    """

    def __init__(self, guarantee: Guarantee, windows: Windows, scale: float) -> None:
        self.guarantee, self.windows, self.scale = guarantee, windows, scale
        self.lengths = searched_lengths(guarantee.eligible.lengths[0], windows.values.size)

    def statistic(self, first: int, split: int, last: int, min_change: float) -> float:
        """Return the largest q at which two such intervals lie over `min_change` apart.

        They lie within the two eligible segments that meet at `split`.
        """
        lefts, rights = self._up_to(split - first), self._up_to(last - split)
        starts = np.append(split - lefts, np.full(rights.size, split))
        ends = np.append(np.full(lefts.size, split), split + rights)
        means: Floats = self.windows.means(starts, ends) * self.scale
        margins = self.guarantee.margins(np.column_stack([starts, ends])[:, :, None])

        left, right = np.arange(lefts.size)[:, None], np.arange(lefts.size, starts.size)
        gaps = np.maximum(np.abs(means[left] - means[right]) - min_change, 0)
        return float((margins[left] + margins[right]).statistic(gaps).max())

    def _up_to(self, most: int) -> Ints:
        return np.append(self.lengths[self.lengths < most], most)
