"""The null distribution of the largest t over regions, by rotating the samples' residuals.

Flipping the signs of residuals is the usual bootstrap, but five samples have only 16 flips. A
rotation (Langsrud 2005) has no such limit. It spends one degree of freedom in each arm, so its
quantiles are carried over to the data's as tail probabilities.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.methods.replicates.geometric import count_regions, every_region, geometric_family
from posir_cli.nulls import student
from posir_cli.nulls.calibration import calibrate, curve_levels
from posir_cli.nulls.distributions import NullDistribution

_MOST_REGIONS = 10**6  # In one draw. So many take a millisecond.
_FINENESSES = (64, 32, 16, 8, 4)  # Of the family that stands for them, if there are more.
_PAIRS_IN_ALL = 5e8  # Of a region and a draw: half a second.
_HUNDREDS = (5, 20)  # The fewest and the most draws, which place α = 5% to ± 1 and ± 0.5 points.
_BATCH = 128  # Draws whose projections stay in the cache.
# Signs alone follow heavy tails best. This much Gaussian noise on them fills the gaps between.
_JITTER = 0.3
# Welch's df describe the body of the distribution. Far out, both arms' variances must be small at
# once, and the df tend to their total. K lies about this share of the way there.
_TOWARD_TOTAL = 1 / 8
_PROBE_POINTS, _PROBE_DRAWS, _PROBE_ALPHA = 1024, 255, 0.2  # For the margin of a family.


def turns(rng: np.random.Generator, sizes: tuple[int, ...], count: int, gaussian: bool) -> Floats:
    """Return `count` columns that, within each arm of these `sizes`, have mean 0 and variance 1.

    They lie near balanced signs or, if `gaussian`, anywhere.
    """
    arms = []
    for size in sizes:
        signs = rng.permuted(np.resize([1.0, -1.0], (count, size)), axis=1).T
        noise = rng.normal(size=(size, count))
        columns = noise if gaussian else signs * rng.choice([-1, 1], count) + _JITTER * noise
        columns -= columns.mean(axis=0)
        arms.append(columns / columns.std(axis=0, ddof=1))
    return np.ascontiguousarray(np.vstack(arms))


def welch_df(variances: Floats, dfs: Floats) -> float:
    """Return the degrees of freedom of a sum of independent `variances`, each on its `dfs`."""
    return float(variances.sum() ** 2 / np.sum(variances**2 / dfs))


@dataclass(frozen=True)
class Rotations:
    """Draws for cumulative influence `sums`, over regions within `spans`.

    The arms have these `sizes`, and add these `variances` to that of the estimate. Signs do not
    suit samples that count unevenly, which take `gaussian` rotations.
    """

    sums: Floats
    spans: Ints
    sizes: tuple[int, ...]
    variances: Floats
    gaussian: bool
    seed: int

    def null(self, least: int, df: float) -> tuple[NullDistribution, str]:
        """Return the distribution of the largest |t| on `df` degrees of freedom, and its source.

        It is over all regions of at least `least` points.
        """
        longest = max(int(np.diff(self.spans).max()), least)
        levels = every_region(least, longest)
        regions, fineness = count_regions(levels, self.spans), None
        for choice in _FINENESSES:
            if count_regions(levels, self.spans) > _MOST_REGIONS:
                levels, fineness = geometric_family(least, longest, choice), choice
        affordable = _PAIRS_IN_ALL / max(count_regions(levels, self.spans), 1)
        draws = 100 * int(np.clip(affordable / 100, *_HUNDREDS)) - 1
        alphas = np.array(curve_levels(draws))
        tails = self._tails(levels, draws, alphas)
        if fineness is not None:
            tails = np.maximum(self._with_margin(tails, fineness, df), alphas / regions)
        source = f"{draws:,} rotations of the samples"
        return student.largest_t_null(alphas, tails, df, regions), source

    def _draw(self, levels: Ints, rng: np.random.Generator, count: int) -> Floats:
        from posir_cli.methods.replicates.kernels import rotated_maxima

        columns = turns(rng, self.sizes, count, self.gaussian)
        return np.sqrt(rotated_maxima(self.sums, self.sizes[0], self.spans, levels, columns))

    def _tails(self, levels: Ints, draws: int, alphas: Floats) -> Floats:
        """Return the level at which to test each region, for each of the errors `alphas` in all."""
        maxima = calibrate(partial(self._draw, levels), draws, _BATCH, self.seed)
        quantiles = np.quantile(maxima, 1 - alphas, method="weibull")
        dfs = np.array(self.sizes) - 1.0
        quantiles = student.converted(quantiles, self._tail_df(dfs - 1), self._tail_df(dfs))
        tails = student.tail(quantiles, welch_df(self.variances, dfs))
        return np.minimum(tails, alphas)  # Many regions never need less than one does.

    def _tail_df(self, dfs: Floats) -> float:
        return (1 - _TOWARD_TOTAL) * welch_df(self.variances, dfs) + _TOWARD_TOTAL * dfs.sum()

    def _with_margin(self, tails: Floats, fineness: int, df: float) -> Floats:
        """Return the `tails` for all regions, given those for the family of this `fineness`.

        How many more regions count as independent is measured where all can be tried: on a short
        stretch, and on the whole at a coarse stride. That ratio then grows as t² at most.
        """
        start, end = self.spans[np.diff(self.spans).argmax()]
        coarse = max((end - start) // _PROBE_POINTS, 1)
        middle = max((start + end - _PROBE_POINTS) // 2, start)
        probes = self.sums[middle : end + 1], self.sums[start : end + 1 : coarse]
        measured = [self._probe(sums[: _PROBE_POINTS + 1], fineness, df) for sums in probes]
        lowered = tails
        for _ in range(10):  # The margin depends a little on the t that it leads to.
            t = student.critical(lowered, df)
            margins = [ratio * np.maximum(t / at, 1) ** 2 for ratio, at in measured]
            lowered = tails / np.max(margins, axis=0)
        return lowered

    def _probe(self, sums: Floats, fineness: int, df: float) -> tuple[float, float]:
        """Return the ratio of the family's tail to that of all regions, and the t where it is."""
        n, alpha = len(sums) - 1, np.array([_PROBE_ALPHA])
        probe = replace(self, sums=np.ascontiguousarray(sums), spans=np.array([[0, n]]))
        (every,) = probe._tails(every_region(1, n), _PROBE_DRAWS, alpha)
        (family,) = probe._tails(geometric_family(1, n, fineness), _PROBE_DRAWS, alpha)
        return max(family / every, 1.0), float(student.critical(every, df))
