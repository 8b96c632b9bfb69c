"""What many regions show of the variance of one: a scaled inverse χ² prior, as limma fits it."""

import math
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.methods.replicates.kernels import NO_SPREAD

_IN_BIN, _MOST_BINS = 100, 20  # Of levels. So many positions place a variance within a tenth or so.
_MOST_REGIONS = 1 << 15  # They place the prior within 1%.
_DFS = np.geomspace(0.01, 1000, 400)  # Those that a prior may have.


class Prior(NamedTuple):
    """A `variance`, known as well as if it had `df` degrees of freedom."""

    variance: float
    df: float


def trend_in(levels: Floats, variances: Floats) -> Floats:
    """Return the typical one of `variances` at each of `levels`, up to a common factor."""
    order = np.argsort(levels, kind="stable")
    order = order[variances[order] > NO_SPREAD]
    bins = np.array_split(order, min(max(order.size // _IN_BIN, 1), _MOST_BINS))
    middles = [levels[own[own.size // 2]] for own in bins]
    return np.exp(np.interp(levels, middles, [np.median(np.log(variances[own])) for own in bins]))


def prior_of(influence: Floats, df: float) -> Prior:
    """Return the prior of a variance on `df`, given the units' `influence` on successive regions.

    It has the mean and the variance of the regions' log variances, less what χ² explains. To that
    variance comes the error of both, which is large if few regions are independent.
    """
    from scipy.special import digamma, polygamma

    variances = np.sum(influence**2, axis=1)
    varied = variances > NO_SPREAD
    spare = _independent(influence[varied] / np.sqrt(variances[varied, None])) - 1
    if spare <= 0:
        return Prior(0.0, 0.0)
    logs, by_chance = np.log(variances[varied]), float(polygamma(1, df / 2))
    seen = max(float(logs.var()) * (1 + 1 / spare), by_chance)
    uncertain = seen - by_chance + seen * (1 / spare + math.sqrt(2 / spare))
    prior_df = float(np.interp(-uncertain, -polygamma(1, _DFS / 2), _DFS))
    biases = digamma([df / 2, prior_df / 2]) - np.log([df / 2, prior_df / 2])
    return Prior(math.exp(logs.mean() - biases[0] + biases[1]), prior_df)


def _independent(directions: Floats) -> float:
    """Return how many independent regions these are worth: their number over Σ ρ², on all lags.

    `directions` are their residuals, at length 1. If each unit has its own offset, all are alike.
    """
    count, head = len(directions), directions[:_MOST_REGIONS]
    if count < 2:
        return count
    powers = np.sum(np.abs(np.fft.rfft(head, 2 * len(head), axis=0)) ** 2, axis=1)
    products = np.fft.irfft(powers)[1 : len(head)]
    pairs = len(head) - np.arange(1, len(head))
    return count / (1 + 2 * np.sum(products**2 / pairs) / len(head))
