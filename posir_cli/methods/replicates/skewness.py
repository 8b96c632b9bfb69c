"""Whether replicates are skewed enough to spoil the far tail of a t statistic.

If the estimate has the skewness γ, a t test at the normal score z errs about cosh(γ z³ / 3) times
too often. γ is measured on blocks of positions, and set against rotations of the same residuals,
which are Gaussian and keep their dependence.
"""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.methods.replicates.samples import Arm

_ROTATIONS, _ALPHA = 199, 0.05  # Of a warning on Gaussian samples, at most.
_BLOCK_GROWTH = 4  # From one length of blocks to the next.
_MOST_VALUES = 20_000  # Block means of one length. They place a skewness to about 0.02.
_HARMLESS = 0.7  # γ z³ / 3 at which the error rises by a quarter.
# Two like arms cancel each other's skewness. They count as like if this share of it is left.
_LEFT_OVER = 1 / 3
_POWERS = (2, 8)  # Of γ. One shows a little skewness everywhere, the other much at a few places.


def _block_residuals(
    arm: Arm, rows: Ints, length: int, count: int, rng: np.random.Generator
) -> Floats:
    """Return the samples' centred means over up to `count` blocks of `length` positions."""
    starts = np.arange(rows.size // length)
    starts = length * starts[:: -(-starts.size // count)]
    offsets = np.arange(0, length, -(-length // _BLOCK_GROWTH**3))  # A long block is sampled.
    chosen = rows[starts[:, None] + offsets]
    residuals = arm.values[chosen] - arm.means[chosen][..., None]
    residuals /= np.nanmax(np.abs(residuals)) or 1
    if (missing := np.isnan(residuals)).any():  # A gap must not pass for a sharp peak at 0.
        spreads = np.sqrt(np.nansum(residuals**2, axis=2) / (arm.counts[chosen] - 1))
        residuals = np.where(
            missing, spreads[..., None] * rng.normal(size=missing.shape), residuals
        )
    means = residuals.mean(axis=1)
    return means - means.mean(axis=1, keepdims=True)


def _rotations(size: int, rng: np.random.Generator) -> Floats:
    """Return the identity, then random rotations of vectors of `size` entries that sum to 0."""
    noise = rng.normal(size=(_ROTATIONS + 1, size, size - 1))
    bases, triangles = np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))
    bases *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None]
    return bases[0] @ bases.transpose(0, 2, 1)


def _skewness(residuals: Floats, rotations: Floats) -> Floats:
    """Return the skewness of the mean of each row of `residuals`, under each of the `rotations`."""
    norms = np.linalg.norm(residuals, axis=1, keepdims=True)
    turned = residuals / np.where(norms > 0, norms, 1) @ rotations
    return np.einsum("rbs,rbs,rbs->rb", turned, turned, turned)


def skewed_samples(
    arms: list[Arm], rows: Ints, variances: Floats, score: float, seed: int
) -> list[Notice]:
    """Return a warning if the `arms` are skewed at the positions `rows`, and that matters.

    They add these shares of `variances` to the estimate's. `score` is K as a normal score.
    """
    rng, sizes = np.random.default_rng(seed), np.array([arm.values.shape[1] for arm in arms])
    factors = variances**1.5 * np.array([1, -1])[: len(arms)]
    rotations = [_rotations(size, rng) for size in sizes]
    parts = factors / np.sqrt(sizes)
    may_cancel = abs(parts.sum()) < _LEFT_OVER * np.abs(parts).sum()

    statistics, effects, length = [], [], 1
    while length <= rows.size:
        count = max(_MOST_VALUES // sizes.sum(), 1)
        blocks = [_block_residuals(arm, rows, length, count, rng) for arm in arms]
        skews = np.tensordot(factors, list(map(_skewness, blocks, rotations)), 1)
        statistics.append(np.abs(skews.mean(axis=1)))
        effects.append(statistics[-1][0])
        if not may_cancel:  # Skewness may change its sign along the line, as methylation's does.
            for power in _POWERS:
                statistics.append(moments := np.mean(skews**power, axis=1))
                effects.append(max(moments[0] - moments[1:].mean(), 0) ** (1 / power))
        length *= _BLOCK_GROWTH

    table = np.array(statistics)
    spreads = table.std(axis=1, keepdims=True)
    scores = (table - table.mean(axis=1, keepdims=True)) / np.where(spreads > 0, spreads, 1)
    is_clear = scores[:, 0] > np.quantile(scores.max(axis=0), 1 - _ALPHA)
    if not np.any(is_clear & (np.array(effects) * score**3 / 3 > _HARMLESS)):
        return []
    message = (
        "The samples are skewed, or some lie far from the rest. Skewness makes the intervals miss "
        "more often than stated, on the side of the long tail. Look at the curves. A logarithm or "
        "a logit of the values may help."
    )
    return [Notice("skewed_samples", message)]
