"""Skewed replicates: whether they spoil the far tail of a t statistic, and what allows for that.

If the estimate has the skewness γ, a t test at the normal score z errs about cosh(γ z³ / 3) times
too often. γ is measured on blocks of positions, and set against rotations of the same residuals,
which are Gaussian and keep their dependence.

An interval misses where the samples happen to lack the long tail, and so look quiet. So no region
gets less than the usual standard error of its length. If most positions are skewed, K also grows
by their typical γ. Both rest on quantiles, in which a few odd positions have no say.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.methods.replicates.lengths import USUAL_ALPHA
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.methods.replicates.spread import Spread
from posir_cli.nulls.distributions import normal_score

_ROTATIONS, _ALPHA = 199, 0.05  # Of finding skewness in Gaussian samples, at most.
_BLOCK_GROWTH = 4  # From one length of blocks to the next.
_MOST_VALUES = 20_000  # Block means of one length. They place a skewness to about 0.02.
_HARMLESS = 0.7  # γ z³ / 3 at which the error rises by a quarter.
# Two like conditions cancel each other's skewness, and so do the two ends of a slope. They count as
# like if this share of it is left.
_LEFT_OVER = 1 / 3
_POWERS = (2, 8)  # Of γ. One shows a little skewness everywhere, the other much at a few places.
_LEAST_BLOCKS = 5  # Of one length, for their median to speak of most positions.


@dataclass(frozen=True)
class Skew:
    """It matters in regions of up to `reach` positions. Most positions have the `typical` γ."""

    reach: float
    typical: float

    def widening(self, k: float) -> float:
        """Return the factor on the critical value `k`: the first term of Cornish and Fisher."""
        return 1 + self.typical * (2 * k**2 + 1) / (6 * k)

    def warning(self) -> Notice:
        """Return the warning that says what was done."""
        message = (
            "The samples are skewed, or some lie far from the rest. So regions that look "
            "quiet get the usual standard error. Intervals may still miss somewhat more often "
            "than stated, on the side of the long tail."
        )
        return Notice("skewed_samples", message)


def skew_of(replicates: Replicates, rows: Ints, spread: Spread, seed: int) -> Skew | None:
    """Return the units' skewness at the positions `rows`, unless it is too little to matter."""
    if not rows.size:
        return None
    rng, sizes = np.random.default_rng(seed), np.array(replicates.design.sizes)
    cubes = (spread.deviations * replicates.design.model.coefficients) ** 3
    factors = np.add.reduceat(cubes, sizes.cumsum() - sizes) * np.sqrt(sizes)
    may_cancel = abs(cubes.sum()) < _LEFT_OVER * np.abs(cubes).sum()

    lengths = [_BLOCK_GROWTH**power for power in range(rows.size.bit_length())]
    blocks = [_block_residuals(replicates, rows, n, rng) for n in lengths if n <= rows.size]
    strata = np.split(np.vstack(blocks) / spread.deviations, sizes.cumsum()[:-1], axis=1)
    of_all = np.tensordot(factors, [_skewness(residuals, rng) for residuals in strata], 1)

    by_length = dict(
        zip(lengths, np.split(of_all, np.cumsum(list(map(len, blocks)))[:-1], axis=1), strict=False)
    )
    harmless = 3 * _HARMLESS / normal_score(USUAL_ALPHA / rows.size) ** 3

    # Skewness may change its sign along the line, as methylation's does. Even powers show it then.
    anywhere = _clear_skews(by_length, np.mean, () if may_cancel else _POWERS)
    if not (reach := max((length for length, skew in anywhere if skew > harmless), default=0)):
        return None
    many = {length: skews for length, skews in by_length.items() if skews.shape[1] >= _LEAST_BLOCKS}
    mostly = _clear_skews(many, np.median, () if may_cancel else _POWERS[:1]) if many else []
    typical = max((skew for _, skew in mostly), default=0.0)
    return Skew(math.inf if typical else _BLOCK_GROWTH * reach, typical)


def _clear_skews(
    by_length: dict[int, Floats], average: Callable[..., Floats], powers: tuple[int, ...]
) -> list[tuple[int, float]]:
    """Return each length of blocks at which the `average` skewness is beyond chance, and its γ.

    Each length has a column per block, and a row for the data and then for each rotation. γ is
    averaged with its sign, and in these even `powers`.
    """
    statistics, skews = [], []
    for length, own in by_length.items():
        statistics.append(np.abs(average(own, axis=1)))
        skews.append((length, float(statistics[-1][0])))
        for power in powers:
            statistics.append(moments := average(own**power, axis=1))
            skews.append((length, float(max(moments[0] - moments[1:].mean(), 0)) ** (1 / power)))
    table = np.array(statistics)
    spreads = table.std(axis=1, keepdims=True)
    scores = (table - table.mean(axis=1, keepdims=True)) / np.where(spreads > 0, spreads, 1)
    return list(compress(skews, scores[:, 0] > np.quantile(scores.max(axis=0), 1 - _ALPHA)))


def _block_residuals(
    replicates: Replicates, rows: Ints, length: int, rng: np.random.Generator
) -> Floats:
    """Return the units' mean residuals over some blocks of `length` positions."""
    count = max(_MOST_VALUES // sum(replicates.design.sizes), 1)
    starts = np.arange(rows.size // length)
    starts = length * starts[:: -(-starts.size // count)]
    offsets = np.arange(0, length, -(-length // _BLOCK_GROWTH**3))  # A long block is sampled.
    chosen = replicates.units[rows[starts[:, None] + offsets].ravel()]
    residuals = replicates.design.model.fit(chosen.values, chosen.weights).residuals
    residuals /= np.abs(residuals).max() or 1
    borders = np.cumsum(replicates.design.sizes[:-1], dtype=int)
    gaps = np.split(np.isnan(chosen.values), borders, axis=1)
    for own, missing in zip(np.split(residuals, borders, axis=1), gaps, strict=True):
        if missing.any():  # A gap must not pass for a sharp peak at 0.
            spreads = np.sqrt(np.sum(own**2, axis=1) / (np.sum(~missing, axis=1) - 1))
            own += missing * spreads[:, None] * rng.normal(size=missing.shape)
    return residuals.reshape(starts.size, offsets.size, -1).mean(axis=1)


def _skewness(residuals: Floats, rng: np.random.Generator) -> Floats:
    """Return the skewness of the mean of each row of `residuals`: as it is, then by rotation.

    Only the space that the rows span is rotated, so the work is linear in the units.
    """
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    centred /= np.where(norms > 0, norms, 1)
    size = centred.shape[1]
    coordinates = centred[:, 1:] + centred[:, :1] / (np.sqrt(size) - 1)  # A reflection drops one.
    if len(centred) < size - 1:
        coordinates = np.linalg.qr(coordinates.T)[1].T

    skews = [np.sum(centred**2 * centred, axis=1)[None]]
    batch = max(_MOST_VALUES * _BLOCK_GROWTH // centred.size, 1)
    for first in range(0, _ROTATIONS, batch):
        noise = rng.normal(size=(min(batch, _ROTATIONS - first), size, coordinates.shape[1]))
        bases, triangles = np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))
        bases *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None]
        turned = coordinates @ bases.transpose(0, 2, 1)
        skews.append(np.einsum("rbs,rbs,rbs->rb", turned, turned, turned))
    return np.vstack(skews)
