"""σ̂ and K for one signal: all that its intervals and p-values rest on."""

from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.distribution.laws import Law
from posir_cli.distribution.lookup import is_tabled
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.calibration import Studentised, exact_law, known_sigma_law
from posir_cli.methods.robust import robust_law
from posir_cli.methods.settings import Eligible, Settings
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.noise import sigma as sigmas
from posir_cli.noise.diagnostics import diagnose
from posir_cli.scanning.grid import check_scannable
from posir_cli.segmentation import CutRule

_FEW_POINTS = 30


@dataclass(frozen=True)
class Guarantee:
    settings: Settings
    eligible: Eligible
    sigma: float
    law: Law
    k: float
    calibration: str
    warnings: tuple[Notice, ...]


def noise_level(signal: Signal, choice: str | float, spans: Ints | None = None) -> float:
    """σ̂ in the data's unit. `spans` are the segments, in slots, that a pooled one uses."""
    if not isinstance(choice, str):
        return choice
    points = None
    if choice in sigmas.FROM_SEGMENTS:
        if signal.z.ndim > 1:
            raise UsageError(f"A grid has no --sigma {choice}. Use diff, global or a number.")
        assert spans is not None
        points = signal.points(spans[np.argsort(spans[:, 0], kind="stable")])
        points = points[points[:, 1] > points[:, 0]]
        if np.any(points[1:, 0] < points[:-1, 1]):
            if choice == "pooled":
                raise DataError("The regions overlap, so they have no pooled σ. Use --sigma diff.")
            choice = "diff"  # Only the global test needs it: each region has a σ of its own.
    sigma = float(sigmas.estimate(choice, signal.z[None], signal.edges, points)[0]) * signal.scale
    if sigma == 0:
        where = " within each segment or group" if np.ptp(signal.z) else ""
        raise DataError(
            f"The signal is constant{where}, so its noise cannot be estimated. "
            "Check the column, or give a known σ, as in --sigma 0.5."
        )
    return sigma


def establish(
    signal: Signal, settings: Settings, spans: Ints | None = None, rule: CutRule | None = None
) -> Guarantee:
    """`spans` are the segments, and `rule` is what made them, if posir did."""
    shape, edges, alpha, seed = signal.z.shape, signal.edges, settings.alpha, int(settings.seed)
    eligible = settings.eligible(shape)
    if len(shape) > 1:
        check_scannable(shape, eligible.lengths)
    sigma = noise_level(signal, settings.sigma, spans)
    if settings.method != "table" and np.diff(edges).max() < eligible.lengths[0]:
        raise DataError(no_eligible_region(eligible).message)
    if settings.method == "robust":
        scaled = min(max(sigma / signal.scale, 1e-200), 1e200)
        law, source = robust_law(signal.z, edges, eligible.lengths, scaled, alpha, seed)
    elif settings.method == "exact":
        estimate = settings.sigma if isinstance(settings.sigma, str) else None
        pooled, fixed = estimate == "pooled", None
        if pooled and rule is None and spans is not None:
            fixed = tuple(map(tuple, signal.points(spans).tolist()))
        again = CutRule(rule.n_bkps, rule.penalty, rule.min_size, "pruned") if rule else None
        draw = Studentised(
            shape,
            eligible.lengths,
            tuple(edges.tolist()),
            estimate,
            fixed,
            again if pooled else None,
        )
        law, source = exact_law(draw, alpha, seed)
    else:
        law, source = known_sigma_law(shape, eligible, alpha, seed, settings.table)
    warnings = tuple(_warnings(signal, settings, eligible, source))
    return Guarantee(settings, eligible, sigma, law, law.k(alpha), source, warnings)


def no_eligible_region(eligible: Eligible) -> Notice:
    return Notice(
        "no_eligible_region",
        f"No group has the {eligible.lengths[0]:,} points that an interval needs. "
        "Lower --delta or --min-length.",
    )


def _warnings(signal: Signal, settings: Settings, eligible: Eligible, source: str) -> list[Notice]:
    if settings.method == "robust":
        return []
    notices = diagnose(signal.z, signal.edges)
    if settings.method == "exact":
        return notices
    if settings.table is None and not is_tabled(eligible.deltas):
        notices.append(Notice("simulated_k", f"No table applies, so K comes from a {source}."))
    if signal.z.size < _FEW_POINTS and isinstance(settings.sigma, str):
        message = f"σ̂ is uncertain on {signal.z.size} points. --method exact allows for that."
        notices.append(Notice("few_points", message))
    elif settings.sigma in sigmas.FROM_SEGMENTS:
        message = (
            f"--sigma {settings.sigma} is too small if the segments were fitted to these data, "
            "and the intervals then miss more often. --sigma diff is safe."
        )
        notices.append(Notice("sigma_from_segments", message))
    return notices
