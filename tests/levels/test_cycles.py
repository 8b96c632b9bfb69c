"""The default on a dated signal whose cycle is estimated."""

import pytest

from benchmarks.cycles import NOISES, errors, false_cycles
from tests.helpers import margin
from tests.levels.binomial import assert_holds_in_stages


@pytest.mark.parametrize("noise", NOISES)
def test_four_days_of_hours_seldom_have_a_false_change_or_a_missed_mean(noise):
    assert_holds_in_stages(lambda runs: errors(24, 4, noise, runs))


@pytest.mark.parametrize("noise", ["gaussian", "t3"])
def test_nor_do_four_weeks_of_days(noise):
    assert_holds_in_stages(lambda runs: errors(7, 4, noise, runs))


@pytest.mark.parametrize("noise", NOISES[:3])
def test_a_cycle_is_seldom_found_in_noise(noise):
    runs = 200
    assert false_cycles(7, 8, noise, runs) <= 0.02 + margin(0.02, runs)
