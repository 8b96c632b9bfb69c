"""Noise drawn from a user's residuals, in blocks that keep their dependence."""

import hashlib
import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_count
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.nulls.noises import Noise, Stack
from posir_cli.numerics.values import without_means

# Blocks of b points lose the share (mean lag) / b of the long-run variance (Künsch 1989).
_LOST_VARIANCE = 0.05
_FEWEST_BLOCKS = 5  # In the residuals. With fewer, all simulated signals are nearly the same.
_DEPENDENCE_LEVEL = 0.05  # At most this share of independent files is resampled in blocks.


def residuals_of(values: Floats, groups: Groups | None) -> Floats:
    """Return the values less the mean of their group."""
    line = Line(values, groups)
    return without_means(line.z, line.edges)


def _autocovariances(values: Floats) -> Floats:
    """Return the sums of products of the centred `values`, at each lag from 0."""
    spectrum = np.abs(np.fft.rfft(values - values.mean(), 2 * values.size)) ** 2
    return np.fft.irfft(spectrum)[: values.size]


def _shows_dependence(pool: Floats) -> bool:
    """Return whether the centred `pool`, or its magnitudes, are significantly autocorrelated.

    These are Ljung-Box tests up to the lags 1, 2, 4, … √n, with a Bonferroni correction. The
    magnitudes reveal a variance that changes along the pool.
    """
    from scipy.special import chdtrc

    n = pool.size
    lags = 2 ** np.arange(math.isqrt(n).bit_length())
    p_values: list[float] = []
    for series in (pool, np.abs(pool)):
        sums = _autocovariances(series)[: lags[-1] + 1]
        if sums[0] > 0:
            terms = n * (n + 2) * (sums[1:] / sums[0]) ** 2 / (n - np.arange(1, sums.size))
            p_values += chdtrc(lags, np.cumsum(terms)[lags - 1]).tolist()
    return min(p_values) * len(p_values) < _DEPENDENCE_LEVEL


def block_length(pool: Floats) -> int:
    """Return a block length that keeps most of the long-run variance of the centred `pool`.

    It is 1 if the pool shows no dependence. Blocks would then copy its chance autocorrelations,
    which move the error level far more than the Monte Carlo error does.
    """
    if not _shows_dependence(pool):
        return 1
    covariances = _autocovariances(pool)
    # From the first one that is not positive, they are taken for sampling error.
    positive = covariances[: np.argmax(covariances <= 0)]
    long_run = 2 * positive.sum() - positive[0]
    mean_lag = 2 * np.arange(positive.size) @ positive / long_run
    wanted = max(math.sqrt(pool.size), mean_lag / _LOST_VARIANCE)
    return max(1, int(min(wanted, pool.size / _FEWEST_BLOCKS)))


def _blocks(pool: Floats, block: int, rng: np.random.Generator, stack: Stack) -> Floats:
    """Return a circular block bootstrap of `pool` along the last axis."""
    *outer, length = stack
    block = min(block, length)
    starts = rng.integers(pool.size, size=(*outer, math.ceil(length / block), 1))
    places = (starts + np.arange(block)).reshape(*outer, -1)[..., :length]
    return pool.take(places, mode="wrap")


def resampled(residuals: ArrayLike, block: int | None = None) -> Noise:
    """Return the noise that joins runs of `block` successive `residuals`, centred and scaled.

    By default the block length follows their autocorrelation. 1 gives independent draws.
    """
    pool = np.asarray(residuals, dtype=float).ravel()
    pool = pool[~np.isnan(pool)]
    if pool.size < 2 or not np.all(np.isfinite(pool)) or np.ptp(pool) == 0:
        raise DataError("Resampling needs finite values that differ. Choose another column.")
    identity = hashlib.sha256(pool.tobytes()).hexdigest()[:16]
    pool = (pool - pool.mean()) / pool.std()
    if block is None:
        block = block_length(pool)
        progress.note(
            f"Resampling blocks of {block:,} points, which keeps the dependence within them. "
            "Steps of the mean count as noise: part them with --by. --block sets the length."
            if block > 1
            else "Resampling single points, as they show no dependence. --block N keeps runs of N."
        )
    elif check_count("--block", block) > pool.size:
        raise UsageError(f"--block {block:,} is more than the {pool.size:,} residuals. Lower it.")
    return Noise("resampled", partial(_blocks, pool, block), identity)
