"""Where to cut a signal: by the user's rule or, with none, where a person would."""

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.automatic.steps import cutting_of
from posir_cli.automatic.trend import SEASON, trend_of
from posir_cli.checks import check_exclusive
from posir_cli.model.signal import Signal
from posir_cli.model.values import without_means
from posir_cli.noise.sigma import FROM_SEGMENTS, sigma_of
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.search import automatic_penalty

# Steps could follow a trend as closely as one likes. There, a cut must gain as much as if the
# whole signal were noise, and this share of all its squares: that cuts a line into three or four.
_LEAST_SHARE = 0.05


def cuts_of(signal: Signal, rule: SegmentationRule, sigma: str | float) -> Ints:
    """In points. `sigma` is the unit of a penalty."""
    check_exclusive({"--engine ruptures": rule.engine == "ruptures", "--weights": signal.weights})
    if rule.is_automatic:
        return _automatic(signal, rule)
    unit = 1.0
    if rule.penalty is not None:  # A σ̂ from segments cannot choose them.
        unit = sigma_of(signal, "diff" if sigma in FROM_SEGMENTS else sigma) / signal.scale
    return find_breakpoints(signal.z, signal.edges, rule, unit, signal.weights)


def _automatic(signal: Signal, rule: SegmentationRule) -> Ints:
    cutting, n = cutting_of(signal), signal.z.size
    # In plain noise, a season that is worth its cuts may as well be a train of steps.
    if trend_of(signal) and not (trend_of(signal) == SEASON and cutting.is_plain):
        squares = float(np.sum(without_means(cutting.copy, signal.edges) ** 2))
        share = max(automatic_penalty(n) / n, _LEAST_SHARE)
        return cutting.cuts_of_trend(rule, share * squares)
    if rule == SegmentationRule():
        return np.setdiff1d(cutting.bounds, signal.edges)
    return cutting.cuts(rule)
