"""The interval for the place of a change, against the likelihood ratio by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from posir_cli.methods.local.line.variance import AllanCurve
from posir_cli.regions.intervals.changes import place_interval
from tests.helpers import squares, steps

# -2 log(1 - √(1 - α)), from Siegmund (1988), "Confidence sets in change-point problems".
CRITICAL = {0.1: 5.9395, 0.05: 7.3523, 0.01: 10.5916}


def brute_place(y, weights, limit):
    """The best split, and the first and last whose sum of squares is within `limit` of its."""

    def cost(part):
        return weights[part] @ (y[part] - np.average(y[part], weights=weights[part])) ** 2

    costs = np.array([cost(slice(at)) + cost(slice(at, None)) for at in range(1, y.size)])
    plausible = np.flatnonzero(costs - costs.min() <= limit) + 1
    return int(costs.argmin()) + 1, (plausible[0], plausible[-1])


@pytest.mark.parametrize(("alpha", "critical"), CRITICAL.items())
def test_the_critical_value_is_siegmunds(alpha, critical):
    y = np.repeat([0.0, 1.0], 10)
    excess = squares(y, [9])  # Of either neighbour, over the exact fit at 10.
    assert place_interval(y, 10, excess / (critical - 0.001), alpha) == (9, 11)
    assert place_interval(y, 10, excess / (critical + 0.001), alpha) == (10, 10)


@given(st.integers(0, 10**6), st.sampled_from([0.5, 1, 3]), st.booleans(), st.sampled_from([1, 4]))
def test_the_interval_equals_brute_force(seed, jump, weighted, factor):
    rng = np.random.default_rng(seed)
    y = steps([0, jump], rng.integers(2, 30, 2), seed)
    weights = rng.uniform(0.2, 3, y.size) if weighted else np.ones(y.size)
    best, expected = brute_place(y, weights, CRITICAL[0.05] * 0.8 * factor)
    curve = AllanCurve(np.full(8, float(factor))).of_sum if factor > 1 else None
    assert place_interval(y, best, 0.8, 0.05, weights if weighted else None, curve) == expected


@pytest.mark.parametrize("seed", range(5))
def test_changes_reports_that_interval_in_the_datas_unit(seed):
    y = steps([0, 1.5], 150, seed)
    (change,) = posir_cli.changes(7 * y + 100, sigma=7).changes
    _, expected = brute_place(y, np.ones(y.size), CRITICAL[0.05])
    assert (change.position_lower, change.position_upper) == expected
