"""The paper's Theorem 2: one σ̂, and K from a table of the Gaussian scan of its equation 10."""

import math
from functools import partial

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.calibration.gaussian import Studentised, known_sigma_null, simulated_null
from posir_cli.distribution.lookup import is_tabled
from posir_cli.distribution.nulls import NullDistribution
from posir_cli.errors import UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import Case, Method
from posir_cli.guarantee.standard_errors import one_sigma_model
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.model.values import cells
from posir_cli.noise.diagnostics import diagnose
from posir_cli.noise.sigma import FROM_SEGMENTS
from posir_cli.settings import Eligible, Settings

# Below this, the error of σ̂ matters: without and with --multiscale, whose table has no caution
# to outweigh it.
_FEW_POINTS = (30, 200)


def _establish(case: Case) -> Guarantee:
    signal, settings, eligible = case.signal, case.settings, case.eligible
    sigma = case.sigma()
    error_model, seed = one_sigma_model(signal, eligible, sigma), int(settings.seed)
    if signal.inside is None:
        law, source = known_sigma_null(
            signal.z.shape, eligible, settings.alpha, seed, settings.table
        )
    elif settings.table is None:
        case.check_eligible(error_model)
        law, source = simulated_null(signal.z.shape, eligible, seed, signal.inside.tobytes())
    else:
        raise UsageError("No table is for a grid with a mask or missing cells. Leave out --table.")
    own = partial(_own_spreads, signal) if settings.sigma == "segment" else None
    return Guarantee(
        eligible, settings.alpha, error_model, law, sigma, source, _warnings(case, source), own
    )


def _own_spreads(signal: Signal, boxes: Ints) -> Floats:
    """Each region's standard deviation as its σ, which is 0 where its values are all equal."""
    spreads = np.zeros(len(boxes))
    for index, box in enumerate(boxes.tolist()):
        offsets = cells(signal.raw, box) - signal.mean(box)
        if signal.weights is not None:
            weights = cells(signal.weights, box)
            offsets *= np.sqrt(weights / weights.mean())
        if reach := float(np.abs(offsets).max()):  # Squares of the offsets might overflow.
            spreads[index] = reach * math.sqrt(np.sum((offsets / reach) ** 2) / (offsets.size - 1))
    return spreads


def _warnings(case: Case, source: str) -> tuple[Notice, ...]:
    signal, settings, eligible = case.signal, case.settings, case.eligible
    notices = diagnose(signal)
    if signal.inside is not None or (settings.table is None and not is_tabled(eligible.deltas)):
        notices.append(Notice("simulated_k", f"No table applies, so K comes from a {source}."))
    if signal.n < _FEW_POINTS[eligible.multiscale] and isinstance(settings.sigma, str):
        message = f"σ̂ is uncertain on {signal.n} points. --method exact allows for that."
        notices.append(Notice("few_points", message))
    elif settings.sigma in FROM_SEGMENTS:
        message = (
            f"--sigma {settings.sigma} is too small if the segments were fitted to these data, "
            "and the intervals then miss more often. --sigma diff is safe."
        )
        notices.append(Notice("sigma_from_segments", message))
    return tuple(notices)


def _fixed_law(
    draw: Studentised, eligible: Eligible, settings: Settings
) -> tuple[NullDistribution, str]:
    return known_sigma_null(draw.shape, eligible, settings.alpha, settings.seed, settings.table)


METHOD = Method(
    "if the noise is independent, light-tailed and of one variance",
    lambda settings: settings,
    _establish,
    _fixed_law,
    tabled=True,
)
