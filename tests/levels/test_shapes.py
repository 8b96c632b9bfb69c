"""Over all sets of cells, one map errs as often as it says. Each case needs one calibration."""

import pytest

from tests.helpers import margin
from tests.levels.binomial import (
    NOMINAL,
    RUNS,
    assert_holds,
    measured,
)

KNOWN_SMOOTH = {"noise": "smooth:1", "sigma": 1, "fwhm": 2.355, "jumps": 2}


@pytest.mark.parametrize("options", [{"method": "table"}, KNOWN_SMOOTH], ids=["white", "smooth"])
def test_one_map_has_its_level_where_the_naive_interval_fails(options):
    row = measured(shape="any", dim=2, n=16, **options)
    assert_holds(row["error_level"])
    assert row["error_level"] > NOMINAL - margin(NOMINAL, RUNS)
    assert row["naive_error"] > 0.5
