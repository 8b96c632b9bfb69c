"""Replicates: the error over every region, for each kind of design."""

import numpy as np
import pytest

from posir_cli.regions.sets import prices
from tests.helpers import margin
from tests.levels.binomial import assert_covers, measured

RNG = np.random.default_rng(0)
PAIRS = {"condition": ["a", "b"] * 7, "subject": np.arange(14) // 2}
COVARIATES = {"condition": ["a"] * 6 + ["b"] * 12, "age": RNG.normal(size=18), "sex": [*"FM" * 9]}
DESIGNS = {
    "5 against 5, one ten times as spread": {"replicates": (5, 5), "spread": (10, 1), "n": 20},
    "smooth pairs": {"design": PAIRS, "noise": "smooth:2", "n": 40},
    "covariates": {"design": COVARIATES, "adjust": "age,sex", "spread": (3, 1), "n": 40},
    "a slope": {"design": {"x": RNG.random(16)}, "slope": "x", "spread": (1, 5), "n": 20},
    "a third missing": {"replicates": (10, 10), "missing": (0.2, 0.45), "n": 20},
    "8 skewed": {"replicates": 8, "noise": "lognormal", "n": 20},
    "2 against 2": {"replicates": (2, 2), "noise": "smooth:2", "n": 200},
    "3 against 3, heavy tails": {"replicates": (3, 3), "noise": "t:3", "n": 200},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_intervals_of_all_regions_hold(design):
    assert_covers(**DESIGNS[design])


def test_a_stack_with_covariates_has_its_level(monkeypatch):
    """Each study takes its own calibration, so it gets few fields, and a large α makes few tell."""
    monkeypatch.setattr(prices, "_MOST_DRAWS", 200)
    runs, alpha = 150, 0.15
    row = measured(runs, design=COVARIATES, adjust="age", dim=2, n=6, alpha=alpha)
    assert row["error_level"] <= alpha + margin(alpha, runs)
    assert row["naive_error"] > row["error_level"]
