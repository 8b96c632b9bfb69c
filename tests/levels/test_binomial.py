"""The test of a level can fail, and seldom does without cause."""

import math
from fractions import Fraction

import pytest
from scipy.stats import binom

from tests.levels.binomial import (
    ALLOWED,
    EARLY_ALLOWED,
    FIRST_LOOK,
    RUNS,
    assert_holds,
    assert_holds_in_stages,
    measured,
)


def is_rejected(errors):
    try:
        assert_holds(errors / RUNS)
    except AssertionError:
        return True
    return False


def chance_of_rejection(rate):
    """Summed over every outcome, in exact fractions and without SciPy."""
    rejected = filter(is_rejected, range(RUNS + 1))
    return sum(math.comb(RUNS, k) * rate**k * (1 - rate) ** (RUNS - k) for k in rejected)


def test_nine_percent_is_nearly_always_rejected_and_five_seldom(capsys):
    assert chance_of_rejection(Fraction(9, 100)) >= 0.95
    assert chance_of_rejection(Fraction(5, 100)) <= 0.001
    capsys.readouterr()


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"method": "exact", "n": 100, "alpha": 0.09}, id="9% by construction"),
        pytest.param(
            {"noise": "pareto:2.1", "n": 100, "delta": 0.5, "sigma": "global"},
            id="10.9% in the R package posir",
        ),
    ],
)
def test_a_method_that_errs_too_often_is_rejected(options):
    error_level = measured(**options)["error_level"]
    with pytest.raises(AssertionError, match=f"where {ALLOWED} are allowed"):
        assert_holds(error_level)


def test_a_first_look_seldom_passes_a_rate_of_9_percent_and_never_fails_one():
    assert binom.cdf(EARLY_ALLOWED, FIRST_LOOK, 0.09) + binom.cdf(ALLOWED, RUNS, 0.09) <= 0.05
    assert_holds_in_stages({FIRST_LOOK: 0.03}.get)
    assert_holds_in_stages({FIRST_LOOK: 0.2, RUNS: 0.05}.get)
    with pytest.raises(AssertionError, match="errors in"):
        assert_holds_in_stages(lambda runs: 0.09)
