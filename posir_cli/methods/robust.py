"""The robust method: a cautious fit of its own, and a bootstrap of what that leaves.

A feature that the fit misses stays in the residuals and only widens the intervals. Noise that
it absorbs narrows them, just when the noise is at its worst. So the fit keeps only what is well
beyond the largest excursion that its own residuals produce.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.calibration.bootstrap import WildBootstrap, base_block
from posir_cli.calibration.gaussian import replicates, simulate_maxima
from posir_cli.distribution.nulls import EmpiricalNull, NullDistribution
from posir_cli.errors import DataError, UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import (
    GridCase,
    GridGuarantee,
    LineCase,
    LineGuarantee,
    Method,
    check_eligible,
    with_own_null,
)
from posir_cli.guarantee.standard_errors import standardised_sigma
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.model.values import as_box, cells, standardise, without_boxes, without_means
from posir_cli.noise.capping import NORMAL_MEDIAN
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.noise.line.local_variance import Differences
from posir_cli.scanning.boxes import Boxes, quick_budget
from posir_cli.scanning.grid import best_box
from posir_cli.segmentation import SegmentationRule, find_breakpoints, pruned
from posir_cli.segmentation.clipping import clipped
from posir_cli.settings import Settings

LEAST_POINTS = 50  # A dozen blocks to give signs to.
_ROUNDS = 5  # Of segmenting and measuring the residuals. Most fits settle in two or three.
_FIRST_PENALTY = 3  # Times log n, as in the automatic segmentation.
_LEAST_PENALTY = 1e-24  # Above the rounding of squares, for a signal with no noise.
_CLIPPED_SHARE = 0.002  # Of a grid's cells, at each end, so that no outlier makes a box.
_ROUNDING = 1e-14  # Residuals under this share of the range are no noise.
_PILOTS = 15  # Bootstrap scans behind each decision of the fit.
_LINE_CAUTION, _GRID_CAUTION = 1.2, 1.5  # In units of their median.
_MOST_BOXES = 20  # Each costs as many scans as there are pilots.
# The fit places each jump where it absorbs most noise, and the residuals' spread is itself an
# estimate. Without this margin, the error is about 7% beside ten jumps at n = 10,000.
_MARGIN = 1.05
# As simulated, it needs 200 / (1 - ρ) points to learn dependence, and 400 where noise is loudest.
_POINTS_PER_LAG, _LOUD_POINTS = 200, 400


def _excursion(
    residuals: Floats,
    edges: Ints,
    fitted: int,
    rng: np.random.Generator,
    inside: Bools | None = None,
) -> float:
    """Return a typical maximum of the bootstrapped scan, over sides of two blocks or more."""
    longest = (int(np.diff(edges).max()), *residuals.shape[1:])
    lengths = tuple(map(min, longest, (2 * length for length in base_block(residuals.shape))))
    return float(
        np.median(WildBootstrap.of(residuals, edges, lengths, fitted, inside)(rng, _PILOTS))
    )


def _fit_line(
    values: Floats, edges: Ints, weights: Floats | None, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Return the residuals of a penalised segmentation, and the number of means fitted."""
    pruned.expect_numba()  # The bootstrap needs it.
    copy, _, _ = standardise(clipped(values, edges))
    block = base_block(values.shape)[0]
    # A first scale from the differences between block means, which few jumps touch.
    means = copy[: copy.size // block * block].reshape(-1, block).mean(axis=1)
    scale = np.median(np.abs(np.diff(means))) * math.sqrt(block / 2) / NORMAL_MEDIAN
    threshold = float(scale) * math.sqrt(_FIRST_PENALTY * math.log(values.size))
    breakpoints = np.array([-1])  # Equal to no segmentation.
    for _ in range(_ROUNDS):
        rule = SegmentationRule(
            penalty=max(threshold**2, _LEAST_PENALTY), min_size=block, engine="pruned"
        )
        before, breakpoints = breakpoints, find_breakpoints(copy, edges, rule)
        # A group too short to show its noise about its own mean shares its neighbour's.
        bounds = np.union1d(edges[np.append(np.diff(edges) >= block, True)], [0, *breakpoints])
        if np.array_equal(before, breakpoints):
            break
        excursion = _excursion(without_means(copy, bounds), edges, bounds.size - 1, rng)
        threshold = _LINE_CAUTION * excursion
    return without_means(values, bounds, weights), bounds.size - 1


def _fit_grid(signal: Signal, rng: np.random.Generator) -> tuple[Floats, int]:
    """Return the residuals of boxes added one by one, strongest first, and their number."""
    values, inside, shape = signal.z, signal.cells_inside(), signal.z.shape
    copy = np.clip(values, *np.quantile(values[inside], [_CLIPPED_SHARE, 1 - _CLIPPED_SHARE]))
    lengths = tuple(map(min, shape, (2 * length for length in base_block(shape))))
    masked = None if signal.inside is None else Boxes(inside, lengths)
    boxes: list[Box] = [((0,) * len(shape), shape)]
    residuals = without_boxes(copy, inside, boxes)
    while len(boxes) <= _MOST_BOXES and (masked is None or masked.holds(signal.areas()).all()):
        if masked is None:
            box = best_box(residuals, lengths)
        else:
            box = as_box(masked.search(masked.sums(residuals), quick_budget(shape))[1])
        strength = abs(cells(residuals, box).sum()) / math.sqrt(cells(inside, box).sum())
        residuals = without_boxes(copy, inside, [*boxes, box])
        usual = _excursion(residuals, signal.edges, len(boxes) + 1, rng, signal.inside)
        if strength <= _GRID_CAUTION * usual:
            break
        boxes.append(box)
    return without_boxes(values, inside, boxes), len(boxes)


def _null(
    case: LineCase | GridCase,
    sigma: float,
    fit: Callable[[np.random.Generator], tuple[Floats, int]],
) -> tuple[NullDistribution, str]:
    """Return the null distribution of the scan over `sigma`, and its source in words.

    `fit` returns the residuals and the number of means fitted. K · σ does not depend on `sigma`.
    """
    signal, lengths, seed = case.signal, case.eligible.lengths, int(case.settings.seed)
    if signal.n < LEAST_POINTS:
        raise DataError(
            f"--method robust learns the noise from the data, and needs {LEAST_POINTS} points; "
            f"there are {signal.n}. Use --method exact."
        )
    count = replicates(case.settings.alpha)
    residuals, fitted = fit(np.random.default_rng(seed))
    if np.abs(residuals).max() <= _ROUNDING * np.ptp(signal.z):
        raise DataError(
            "The data show no noise for --method robust to resample. "
            "Use --method table with a known --sigma."
        )
    terms = residuals if signal.weights is None else residuals * signal.weights
    draw = WildBootstrap.of(terms, signal.edges, lengths, fitted, signal.inside)
    draw = replace(draw, weights=signal.weights)
    maxima = simulate_maxima(draw, signal.z.shape, lengths, count, seed)
    source = f"bootstrap of {count:,} resamples, in blocks of {' × '.join(map(str, draw.block))}"
    return EmpiricalNull(_MARGIN * maxima / standardised_sigma(signal, sigma)), source


def _warnings(noise: LineNoise) -> list[Notice]:
    """Warn where the bootstrap is known to fail: see docs/validity.md."""
    line, rho = noise.line, noise.flaws.get("dependent_noise", 0.0)
    differences = Differences(line.z, line.edges)
    local = differences.local_variance(differences.pieces())
    loud = local.loud_points() if local else None
    if rho and line.n < _POINTS_PER_LAG / (1 - rho):
        flaw = f"correlated (ρ ≈ {rho:.2f}), and {line.n:,} points are"
    elif loud is not None and loud < _LOUD_POINTS:
        flaw = f"uneven, and its {loud:,} noisiest points are"
    else:
        return []
    message = (
        f"The noise is {flaw} too few for --method robust to learn that. "
        "The intervals may be too narrow; use --method local."
    )
    return [Notice("few_points", message)]


def _on_line(case: LineCase) -> LineGuarantee:
    line, sigma = case.signal, case.sigma()
    model = case.independent_errors(sigma)
    check_eligible(line, case.eligible, model)
    null, source = _null(case, sigma, partial(_fit_line, line.z, line.edges, line.weights))
    warnings = partial(_warnings, case.noise)
    return Guarantee(case.eligible, case.settings.alpha, model, null, sigma, source, warnings)


def _on_grid(case: GridCase) -> GridGuarantee:
    sigma = case.sigma()
    model = case.independent_errors(sigma)
    check_eligible(case.signal, case.eligible, model)
    null, source = _null(case, sigma, partial(_fit_grid, case.signal))
    return Guarantee(case.eligible, case.settings.alpha, model, null, sigma, source, lambda: ())


def _settle(settings: Settings) -> Settings:
    if settings.multiscale:
        raise UsageError("--method robust has one K for all lengths. Use --method local instead.")
    return with_own_null(settings)


METHOD = Method(
    "if the noise is like that which resampling the residuals gives",
    _settle,
    _on_line,
    _on_grid,
    resamples=True,
)
