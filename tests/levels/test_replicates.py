"""Replicates: the error over every region, on short curves."""

import pytest

from tests.levels.binomial import assert_covers

DESIGNS = {
    "5 against 5": {"replicates": (5, 5)},
    "8 smooth": {"replicates": 8, "noise": "smooth:2"},
    "6 noisy against 20": {"replicates": (6, 20), "spread": (3, 1)},
    "a third missing": {"replicates": (10, 10), "missing": (0.2, 0.45)},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_intervals_of_all_regions_hold(design):
    assert_covers(n=20, **DESIGNS[design])
