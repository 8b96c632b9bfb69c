"""The robust method: a cautious fit of its own, and a bootstrap of what that leaves.

A feature that the fit misses stays in the residuals and only widens the intervals. Noise that
it absorbs narrows them, just when the noise is at its worst. So the fit keeps only what is well
beyond the largest excursion that its own residuals produce.
"""

import math
from dataclasses import replace

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints, Shape
from posir_cli.calibration.bootstrap import WildBootstrap, base_block
from posir_cli.calibration.gaussian import replicates, simulate_maxima
from posir_cli.distribution.nulls import EmpiricalNull, NullDistribution
from posir_cli.errors import DataError, UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import Case, Method, with_own_null
from posir_cli.guarantee.standard_errors import one_sigma_model, standardised_sigma
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.model.values import as_box, cells, standardise, without_boxes, without_means
from posir_cli.noise.capping import NORMAL_MEDIAN
from posir_cli.noise.diagnostics import flaws_of
from posir_cli.noise.line.local_variance import Differences
from posir_cli.scanning.boxes import Boxes, quick_budget
from posir_cli.scanning.grid import best_box
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.clipping import clipped
from posir_cli.settings import Settings

LEAST_POINTS = 50  # A dozen blocks to give signs to.
_ROUNDS = 5  # Of cutting and measuring the residuals. The cut mostly settles in two or three.
_FIRST_PENALTY = 3  # Times log n, as in the automatic cut.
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
_POINTS_PER_MEMORY, _LOUD_POINTS = 200, 400


def _excursion(
    residuals: Floats,
    edges: Ints,
    fitted: int,
    rng: np.random.Generator,
    inside: Bools | None = None,
) -> float:
    """A typical maximum of the scan, over regions of at least two blocks a side."""
    longest = (int(np.diff(edges).max()), *residuals.shape[1:])
    lengths = tuple(map(min, longest, (2 * length for length in base_block(residuals.shape))))
    return float(
        np.median(WildBootstrap.of(residuals, edges, lengths, fitted, inside)(rng, _PILOTS))
    )


def _fit_line(
    values: Floats, edges: Ints, weights: Floats | None, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Residuals of a penalised cut of a clipped copy, and the number of means fitted."""
    copy, _, _ = standardise(clipped(values, edges))
    block = base_block(values.shape)[0]
    # A first scale from the steps between block means, which few jumps touch.
    means = copy[: copy.size // block * block].reshape(-1, block).mean(axis=1)
    scale = np.median(np.abs(np.diff(means))) * math.sqrt(block / 2) / NORMAL_MEDIAN
    threshold, cuts = (
        float(scale) * math.sqrt(_FIRST_PENALTY * math.log(values.size)),
        np.array([-1]),
    )
    for _ in range(_ROUNDS):
        rule = SegmentationRule(
            penalty=max(threshold**2, _LEAST_PENALTY), min_size=block, engine="pruned"
        )
        before, cuts = cuts, find_breakpoints(copy, edges, rule)
        # A group too short to show its noise about its own mean shares its neighbour's.
        bounds = np.union1d(edges[np.append(np.diff(edges) >= block, True)], [0, *cuts])
        if np.array_equal(before, cuts):
            break
        excursion = _excursion(without_means(copy, bounds), edges, bounds.size - 1, rng)
        threshold = _LINE_CAUTION * excursion
    return without_means(values, bounds, weights), bounds.size - 1


def _fit_grid(signal: Signal, rng: np.random.Generator) -> tuple[Floats, int]:
    """Residuals of boxes added one by one, the strongest in a clipped copy first."""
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
    signal: Signal, lengths: Shape, sigma: float, alpha: float, seed: int
) -> tuple[NullDistribution, str]:
    """The law of the scan over `sigma`, and its source. K · σ does not depend on `sigma`."""
    values, edges, weights = signal.z, signal.edges, signal.weights
    if signal.n < LEAST_POINTS:
        raise DataError(
            f"--method robust learns the noise from the data, and needs {LEAST_POINTS} points; "
            f"there are {signal.n}. Use --method exact."
        )
    count = replicates(alpha)
    rng = np.random.default_rng(seed)
    if values.ndim == 1:
        residuals, fitted = _fit_line(values, edges, weights, rng)
    else:
        residuals, fitted = _fit_grid(signal, rng)
    if np.abs(residuals).max() <= _ROUNDING * np.ptp(values):
        raise DataError(
            "The data show no noise for --method robust to resample. "
            "Use --method table with a known --sigma."
        )
    terms = residuals if weights is None else residuals * weights
    draw = replace(WildBootstrap.of(terms, edges, lengths, fitted, signal.inside), weights=weights)
    maxima = simulate_maxima(draw, values.shape, lengths, count, seed)
    blocks = " × ".join(map(str, draw.block))
    source = f"bootstrap of {count:,} resamples, in blocks of {blocks}"
    return EmpiricalNull(_MARGIN * maxima / sigma), source


def _warnings(signal: Signal) -> tuple[Notice, ...]:
    """Where the bootstrap is known to fail: see docs/validity.md."""
    if signal.z.ndim > 1:
        return ()
    rho, steps = flaws_of(signal).get("dependent_noise", 0.0), Differences(signal.z, signal.edges)
    loud = steps.levels(steps.pieces()).loud_points()
    if rho and signal.z.size < _POINTS_PER_MEMORY / (1 - rho):
        flaw = f"correlated (ρ ≈ {rho:.2f}), and {signal.z.size:,} points are"
    elif loud is not None and loud < _LOUD_POINTS:
        flaw = f"uneven, and its {loud:,} noisiest points are"
    else:
        return ()
    message = (
        f"The noise is {flaw} too few for --method robust to learn that. "
        "The intervals may be too narrow; use --method local."
    )
    return (Notice("few_points", message),)


def _establish(case: Case) -> Guarantee:
    signal, settings, sigma = case.signal, case.settings, case.sigma()
    error_model = one_sigma_model(signal, case.eligible, sigma)
    case.check_eligible(error_model)
    scaled = standardised_sigma(signal, sigma)
    law, source = _null(signal, case.eligible.lengths, scaled, settings.alpha, int(settings.seed))
    return Guarantee(
        case.eligible, settings.alpha, error_model, law, sigma, source, _warnings(signal)
    )


def _settle(settings: Settings) -> Settings:
    if settings.multiscale:
        raise UsageError("--method robust has one K for all lengths. Use --method local instead.")
    return with_own_null(settings)


METHOD = Method(
    "if the noise is like that which resampling the residuals gives", _settle, _establish
)
