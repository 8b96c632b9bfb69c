"""Data splitting (the paper's section 5.2): cut half of the points, and infer from the rest."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import api
from posir_cli.checks import check_alpha, check_count, listed
from posir_cli.core.findings import Tabulation
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.numerics.values import mean_of

_LEAST_POINTS = 4  # Two for each half.
SEGMENT_COUNTS = (5, 10, 20, 50)  # As in the paper's Figure 6.
SHARES = tuple(step / 20 for step in range(1, 21))


def _bonferroni(alpha: float, segments: int) -> float:
    return -NormalDist().inv_cdf(max(alpha / (2 * segments), math.ulp(0)))


def width_ratios(
    segments: int | Sequence[int] = SEGMENT_COUNTS,
    c: float | Sequence[float] = SHARES,
    alpha: float = 0.05,
) -> Tabulation:
    """Return the width of data splitting's intervals over POSIR's: the paper's equation 15.

    For L segments it is √2 q(1 - α/2L) / K(1 - α, c/L), where q is the normal quantile.

    Parameters
    ----------
    segments : int or list of int, default (5, 10, 20, 50)
        The numbers of segments, L.
    c : float or list of float, default 0.05, 0.1, …, 1
        The shortest region with an interval, as a share of the average segment: δ = c / L.
    alpha : float, default 0.05
        The chance that any interval misses.

    Returns
    -------
    Tabulation
        A row for each L and c, with `delta`, `alpha`, `q`, `k` and the `ratio`. Above 1, POSIR's
        intervals are the narrower.

    Examples
    --------
    >>> round(width_ratios(1, 1.0).records()[0]["ratio"] ** 2, 6)
    2.0
    """
    records = []
    for count in (check_count("--segments", count) for count in listed(segments)):
        q = _bonferroni(check_alpha(alpha), count)
        for share in listed(c):
            if not 0 < share <= 1:
                raise UsageError(f"--c is {share:g}; it must be above 0 and at most 1.")
            delta = float(f"{share / count:.12g}")
            k = api.quantile(alpha, delta)
            row = {"L": count, "c": share, "delta": delta, "alpha": alpha, "q": q, "k": k}
            records.append(row | {"ratio": math.sqrt(2) * q / k})
    return Tabulation.of(records)


def split(
    values: ArrayLike,
    *,
    n_bkps: int | None = None,
    penalty: float | None = None,
    min_size: int = 2,
    engine: str = "auto",
    **options: Unpack[api.Options],
) -> Tabulation:
    """Return each segment's interval by data splitting, beside POSIR's.

    Points 0, 2, 4, … of each group choose the segments. Points 1, 3, 5, … give each a Bonferroni
    interval. POSIR's intervals are for the same segments, from all points.

    Parameters
    ----------
    values : array_like
        A line of at least 4 points, with NaN where a value is missing.
    n_bkps, penalty, min_size, engine
        As in `posir_cli.segment`, for the half that chooses the segments.
    alpha, delta, min_length, sigma, method, seed, table, multiscale, groups, positions, weights
        As in `posir_cli.fit`. Both kinds of interval have that `alpha` and that σ̂. The `method`
        is by default the paper's, "table".

    Returns
    -------
    Tabulation
        A row per segment: `start`, `end`, `n`, POSIR's `mean`, `lower` and `upper`, splitting's
        `split_mean`, `split_lower` and `split_upper`, and the `ratio` of its width to POSIR's.
        What a segment is too short for is None. Look at the sheet's `warnings`.

    Examples
    --------
    >>> rows = split([0.0] * 100 + [3.0] * 100, n_bkps=1, sigma=1).records()
    >>> [(row["end"], row["split_mean"]) for row in rows]
    [(100, 0.0), (200, 3.0)]
    """
    values, options = api.one_signal(values, options)
    if options.get("period") not in (None, "none"):
        raise UsageError("split takes the values as they are. Leave out --period.")
    options |= {"method": options.get("method") or "table", "period": "none"}
    signal = Line(values, options.get("groups"), weights=options.get("weights"))
    if signal.raw.size < _LEAST_POINTS:
        raise DataError(
            f"Too few points to split: there are {signal.raw.size}. Give {_LEAST_POINTS} or more."
        )
    group = np.arange(signal.edges.size - 1).repeat(np.diff(signal.edges))
    odd = (np.arange(group.size) - signal.edges[group]) % 2 == 1
    even = np.flatnonzero(~odd)
    cuts = api.segment(
        signal.raw[even],
        n_bkps=n_bkps,
        penalty=penalty,
        min_size=min_size,
        engine=engine,
        sigma=options.get("sigma"),
        method="table",
        as_is=True,  # `ci` looks at all the values below.
        weights=None if signal.weights is None else signal.weights[even],
        groups=Groups(tuple(map(str, range(group[-1] + 1))), group[even]),
    )
    rows = signal.rows_of_slots(signal.slots_of_points(even[list(cuts)]))
    result = api.ci(values, breakpoints=rows, **options)
    q, first, records = _bonferroni(result.alpha, len(result.segments)), 0, []
    for segment in result.segments:
        part = slice(first, first + segment.n)
        held_out, first = signal.raw[part][odd[part]], part.stop
        row: dict[str, Any] = {"group": segment.group} if signal.labels else {}
        row |= {key: getattr(segment, key) for key in ("start", "end", "n", "mean")}
        row |= {"lower": segment.lower, "upper": segment.upper}
        row |= dict.fromkeys(["split_mean", "split_lower", "split_upper", "ratio"])
        if held_out.size and segment.sigma:
            weights = np.ones(segment.n) if signal.weights is None else signal.weights[part]
            kept = weights[odd[part]]
            mean = mean_of(held_out, None if signal.weights is None else kept)
            half = q * segment.sigma / math.sqrt(kept.sum() / weights.mean())
            row |= {"split_mean": mean, "split_lower": mean - half, "split_upper": mean + half}
            if segment.k is not None:
                row["ratio"] = q / segment.k * math.sqrt(weights.sum() / kept.sum())
        if options.get("positions") is not None:
            row |= {"from": segment.from_, "to": segment.to}
        records.append(row)
    return Tabulation.of(records, result.warnings)
