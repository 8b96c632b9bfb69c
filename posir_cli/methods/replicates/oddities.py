"""Signs that a table of replicates is not what it is taken for."""

from collections.abc import Iterable, Iterator

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.core.cells.missing import lies_apart
from posir_cli.core.findings import Notice
from posir_cli.numerics.values import thinned
from posir_cli.plurals import listing

# With fewer distinct values, as in counts and calls, exact repeats are to be expected.
_LEAST_DISTINCT = 10
_MOST_VALUES = 200_000  # Of a table. They place a correlation to about 0.01.
_LEAST_SAMPLES, _LEAST_ROWS = 10, 4  # With fewer, a strong correlation may be chance.
_STRONG = 0.6  # A correlation of neighbours that smooth curves exceed, and independent ones do not.
_TURNS = {360.0: "360°", 2 * np.pi: "2π"}
_SLACK = 0.03  # Of a turn: how far from its ends the extremes of wrapped angles may stay.


def repeated_extremes(values: Floats) -> Iterator[tuple[float, Bools]]:
    """Yield the minimum or maximum of `values` with its mask, if it repeats and is an outlier."""
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        coded = values == extreme
        if np.count_nonzero(coded) < 2:
            continue
        others = values[~coded & ~np.isnan(values)]
        if np.unique(thinned(others)).size < _LEAST_DISTINCT:
            continue
        if lies_apart(extreme, others):
            yield float(extreme), coded


def zeros_are_shared(samples: Iterable[Floats]) -> bool:
    """Return whether most zeros of the `samples` lie at positions where all of them are 0.

    Such zeros are measured, as is the force under a foot in the air. Gaps differ between samples.
    """
    zeros, count, shared = 0, 0, np.array(True)
    for values in samples:
        zeros, count = zeros + int(np.count_nonzero(values == 0)), count + 1
        shared = shared & (values == 0)
    return bool(2 * count * np.count_nonzero(shared) > zeros)


def missing_codes(samples: dict[str, Floats]) -> list[Notice]:
    """Return a warning, for a Python caller, about each value that may stand for missing."""
    owners: dict[float, list[str]] = {}
    for name, values in samples.items():
        for code, _ in repeated_extremes(values):
            owners.setdefault(code, []).append(name)
    if 0 in owners and zeros_are_shared(samples.values()):
        del owners[0]
    return [
        Notice(
            "missing_code",
            f"{listing(names)}: The value {code:.15g} repeats exactly, far from all others. If it "
            "stands for missing, replace it by NaN.",
        )
        for code, names in owners.items()
    ]


def correlated_neighbours(samples: Floats) -> list[Notice]:
    """Return a warning if `samples`, a column each, run smoothly along the rows and not down."""
    head = samples[: max(_LEAST_ROWS, _MOST_VALUES // samples.shape[1])]
    head = head[:, ~np.isnan(head).any(axis=0)]
    if head.shape[0] < _LEAST_ROWS or head.shape[1] < _LEAST_SAMPLES:
        return []
    residuals = head - head.mean(axis=0)
    residuals = residuals - residuals.mean(axis=1, keepdims=True)
    signs = np.sign(residuals)
    # By Sheppard's formula, from the signs alone, so that a few wild values do not decide.
    across = np.sin(np.pi / 2 * np.mean(signs[:, 1:] * signs[:, :-1]))
    down = np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1]))
    is_discrete = np.unique(head).size < head.size / 2  # Ties agree in sign, and show nothing.
    if is_discrete or not down < _STRONG < across:
        return []
    message = (
        f"Neighbouring samples are correlated ({across:.2f}), more than neighbouring positions "
        f"({down:.2f}), and the intervals need independent samples. If rows and columns are the "
        "wrong way round, add --transpose, or leave it out if you gave it."
    )
    return [Notice("correlated_samples", message)]


def wrapping_angles(samples: Floats) -> list[Notice]:
    """Return a warning if `samples`, a column each, fill one turn and leap from end to end."""
    low, high = np.fmin.reduce(samples, axis=None), np.fmax.reduce(samples, axis=None)
    for turn, name in _TURNS.items():
        ends = np.array([low, high]) / turn
        if not any(np.allclose(ends, (a, a + 1), rtol=0, atol=_SLACK) for a in (0, -0.5)):
            continue
        steps = np.abs(np.diff(samples, axis=0)) / turn
        # A wrap is a step of nearly a turn. Other wild data take middling steps more often.
        leaps = np.count_nonzero(steps > 3 / 4)
        if leaps > 1 + np.count_nonzero(np.abs(steps - 1 / 2) <= 1 / 4):
            message = (
                f"The values seem to be angles that wrap around at {name}: they leap from one end "
                f"to the other {leaps:,} times. Means across a wrap are wrong, and no logarithm "
                "mends them. Unwrap each curve, as numpy.unwrap does, from a common start."
            )
            return [Notice("wrapped_values", message)]
    return []
