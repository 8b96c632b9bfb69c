"""The ordinary interval of a cluster that the same data chose by a threshold: double dipping."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.nulls import student
from posir_cli.nulls.simulation.noises import parse_noise
from posir_cli.nulls.simulation.plan import chunks

THRESHOLD = 2.3  # In standard deviations: a common choice for clusters in brain imaging.
# So many fields place a true standard error to 1.6%. A large grid gets as many as fit in 160 MB,
# and no fewer than place it to 7%.
_MOST_FIELDS, _REFERENCE_VALUES, _FEWEST_FIELDS = 2000, 20_000_000, 100


def clusters(scores: Floats) -> list[Ints]:
    """Return the flat indices of each connected set of `scores` beyond the threshold.

    Cells connect by their faces, and a cluster has one sign. NaN is in none.
    """
    from scipy.ndimage import label

    found = []
    for sign in (1, -1):
        labels, count = label(sign * scores > THRESHOLD)
        found += [np.flatnonzero(labels == index) for index in range(1, count + 1)]
    return found


@lru_cache(maxsize=4)
def reference_fields(noise: str, shape: Shape) -> Floats:
    """Return a fixed sample of the named `noise`, with a row per cell and a column per field."""
    count = int(np.clip(_REFERENCE_VALUES // np.prod(shape), _FEWEST_FIELDS, _MOST_FIELDS))
    law, rng = parse_noise(noise), np.random.default_rng(0)
    fields = np.concatenate([law.draw(rng, stack) for stack in chunks(count, shape)])
    return np.ascontiguousarray(fields.reshape(count, -1).T)


def misses_on_map(values: Floats, truth: Floats, reference: Floats, alpha: float) -> bool:
    """Return whether the z interval of some cluster of `values`, of σ = 1, misses its `truth`.

    A cluster's true standard error is the spread of its mean over the `reference_fields`.
    """
    from scipy.special import ndtri

    errors, z = (values - truth).ravel(), ndtri(1 - alpha / 2)
    return any(
        abs(errors[cells].mean()) > z * np.sqrt(np.mean(reference[cells].mean(axis=0) ** 2))
        for cells in clusters(values)
    )


def _welch(conditions: Sequence[np.ma.MaskedArray]) -> tuple[Floats, Floats, Floats]:
    """Return each row's mean, or difference of two, its standard error and degrees of freedom."""
    means = [one.mean(axis=1) for one in conditions]
    counts = [one.count(axis=1) for one in conditions]
    squares = [one.var(axis=1, ddof=1) / n for one, n in zip(conditions, counts, strict=True)]
    variance = sum(squares)
    df = variance**2 / sum(square**2 / (n - 1) for square, n in zip(squares, counts, strict=True))
    estimate = means[0] - sum(means[1:])
    estimate, variance, df = (np.ma.filled(one, np.nan) for one in (estimate, variance, df))
    return estimate, np.sqrt(np.where(variance > 0, variance, np.nan)), df


def misses_on_replicates(
    conditions: Sequence[Floats], truth: Floats, inside: Bools, alpha: float
) -> bool:
    """Return whether the t interval of the samples' means misses in some cluster of the t map.

    Each of one or two `conditions` has a row per cell and a column per sample. `truth` is the
    grid of the first's mean, less the second's. Only the cells `inside` count.
    """
    arms = [np.ma.masked_invalid(one) for one in conditions]
    estimate, se, _ = _welch(arms)
    arms[0] = arms[0] - truth.reshape(-1, 1)
    for cells in clusters(np.where(inside, (estimate / se).reshape(truth.shape), np.nan)):
        (error,), (se,), (df,) = _welch([one[cells].mean(axis=0)[None] for one in arms])
        if abs(error) > se * student.critical(alpha, [df])[0]:
            return True
    return False
