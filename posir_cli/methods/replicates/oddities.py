"""Signs that a table of replicates is not what it is taken for."""

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Contrast

_MOST_VALUES = 200_000  # Of a table. They place a correlation to about 0.01.
_LEAST_SAMPLES, _LEAST_ROWS = 10, 4  # With fewer, a strong correlation may be chance.
_STRONG = 0.6  # A correlation of neighbours that smooth curves exceed, and independent ones do not.
_TURNS = {360.0: "360°", 2 * np.pi: "2π"}
_SLACK = 0.03  # Of a turn: how far from its ends the extremes of wrapped angles may stay.


def check_no_oddity(samples: Floats, contrast: Contrast) -> None:
    """Refuse the `samples` that `contrast` compares, if their mean seems to mislead."""
    kept = contrast.compared
    compared = samples if len(kept) == samples.shape[1] else samples[:, kept]
    if not compared.size:
        return
    # A sheet that says more than the samples' names leaves no doubt which way round the table is.
    is_described = contrast.conditions or contrast.covariates or contrast.subjects
    if not is_described:
        _check_independent(compared)
    _check_not_wrapped(compared)


def _check_independent(samples: Floats) -> None:
    """Refuse `samples`, a column each, that run smoothly along the rows and not down."""
    head = samples[: max(_LEAST_ROWS, _MOST_VALUES // samples.shape[1])]
    head = head[:, ~np.isnan(head).any(axis=0)]
    if head.shape[0] < _LEAST_ROWS or head.shape[1] < _LEAST_SAMPLES:
        return
    residuals = head - head.mean(axis=0)
    residuals = residuals - residuals.mean(axis=1, keepdims=True)
    signs = np.sign(residuals)
    # By Sheppard's formula, from the signs alone, so that a few wild values do not decide.
    across = np.sin(np.pi / 2 * np.mean(signs[:, 1:] * signs[:, :-1]))
    down = np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1]))
    is_discrete = np.unique(head).size < head.size / 2  # Ties agree in sign, and show nothing.
    if is_discrete or not down < _STRONG < across:
        return
    raise DataError(
        f"Neighbouring samples are correlated ({across:.2f}), more than neighbouring positions "
        f"({down:.2f}), and the intervals need independent samples. If rows and columns are the "
        "wrong way round, add --transpose, or leave it out if you gave it. If they are not, add "
        "--as-is."
    )


def _check_not_wrapped(samples: Floats) -> None:
    """Refuse `samples`, a column each, that fill one turn and leap from end to end."""
    low, high = np.fmin.reduce(samples, axis=None), np.fmax.reduce(samples, axis=None)
    for turn, name in _TURNS.items():
        ends = np.array([low, high]) / turn
        if not any(np.allclose(ends, (a, a + 1), rtol=0, atol=_SLACK) for a in (0, -0.5)):
            continue
        steps = np.abs(np.diff(samples, axis=0)) / turn
        # A wrap is a step of nearly a turn. Other wild data take middling steps more often.
        leaps = np.count_nonzero(steps > 3 / 4)
        if leaps > 1 + np.count_nonzero(np.abs(steps - 1 / 2) <= 1 / 4):
            raise DataError(
                f"The values seem to be angles that wrap around at {name}: they leap from one end "
                f"to the other {leaps:,} times. Means across a wrap are wrong, and no logarithm "
                "mends them. Unwrap each curve, as numpy.unwrap does, from a common start. If they "
                "are no angles, add --as-is."
            )
