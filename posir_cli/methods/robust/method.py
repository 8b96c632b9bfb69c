"""The null distribution of the scan, by a bootstrap of the residuals of a cautious fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration
from posir_cli.core.noise.line import PlainNoise
from posir_cli.core.noise.model import NoiseModel
from posir_cli.core.settings import Settings
from posir_cli.core.signals.line import Line
from posir_cli.core.standard_errors import StandardErrors, standardised_sigma
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.local.line.local_variance import local_variance, noise_pieces
from posir_cli.methods.method import Method, Recipe, with_own_null
from posir_cli.methods.one_sigma.gaussian import simulate_maxima
from posir_cli.methods.one_sigma.grid import OneSigmaInBoxes
from posir_cli.methods.one_sigma.line import OneSigmaOnLine
from posir_cli.methods.robust.bootstrap import WildBootstrap
from posir_cli.methods.robust.residuals import fit_grid, fit_line
from posir_cli.nulls.calibration import draws_needed
from posir_cli.nulls.distributions import EmpiricalNull, NullDistribution
from posir_cli.regions.rectangles import check_eligible

LEAST_POINTS = 50  # A dozen blocks to give signs to.
_ROUNDING = 1e-14  # Residuals under this share of the range are no noise.
# The fit places each jump where it absorbs most noise, and the residuals' spread is itself an
# estimate. Without this margin, the error is about 7% beside ten jumps at n = 10,000.
_MARGIN = 1.05
# As simulated, it needs 200 / (1 - ρ) points to learn dependence, and 400 where noise is loudest.
_POINTS_PER_LAG, _LOUD_POINTS = 200, 400
_UNEVEN = 2.0  # A ratio of variances that moves the error of a method with one σ.


def _null(
    noise: NoiseModel,
    errors: StandardErrors,
    fit: Callable[[np.random.Generator], tuple[Floats, int]],
) -> tuple[NullDistribution, str]:
    """Return the null distribution of the scan over σ̂, and its source in words.

    `fit` returns the residuals and the number of means fitted. K · σ does not depend on σ̂.
    """
    signal, lengths, seed = noise.signal, noise.eligible.lengths, int(noise.settings.seed)
    check_eligible(signal, noise.eligible, errors)
    if signal.n < LEAST_POINTS:
        raise DataError(
            f"--method robust learns the noise from the data, and needs {LEAST_POINTS} points; "
            f"there are {signal.n}. Use --method exact."
        )
    count = draws_needed(noise.settings.alpha)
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
    return EmpiricalNull(_MARGIN * maxima / standardised_sigma(signal, errors.sigma)), source


def _loud_points(line: Line) -> int | None:
    """Return how many points have about the largest variance, if others have far less."""
    if (local := local_variance(line.z, line.edges, noise_pieces(line.z, line.edges))) is None:
        return None
    loud = local.variances > local.variances.max() / _UNEVEN
    return None if loud.all() else int(np.diff(local.bounds)[loud].sum())


def _doubts(noise: PlainNoise) -> list[Notice]:
    """Warn where the bootstrap is known to fail: see docs/validity.md."""
    line, rho = noise.line, noise.flaws.get("dependent_noise", 0.0)
    loud = _loud_points(line)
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


def _on_line(noise: OneSigmaOnLine, errors: StandardErrors) -> Calibration:
    line = noise.signal
    null, source = _null(noise, errors, partial(fit_line, line.z, line.edges, line.weights))
    return Calibration(null, source, partial(_doubts, noise.plain))


def _in_boxes(noise: OneSigmaInBoxes, errors: StandardErrors) -> Calibration:
    return Calibration(*_null(noise, errors, partial(fit_grid, noise.signal)))


def _settle(settings: Settings) -> Settings:
    if settings.multiscale:
        raise UsageError("--method robust has one K for all lengths. Use --method local instead.")
    return with_own_null(settings)


_CONDITION = "if the noise is like that which resampling the residuals gives"
METHOD = Method(
    {
        "intervals": Recipe(OneSigmaOnLine, _on_line, _CONDITION),
        "boxes": Recipe(OneSigmaInBoxes, _in_boxes, _CONDITION),
    },
    _settle,
    resamples=True,
)
