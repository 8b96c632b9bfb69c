"""Steps with no noise are reported as they are, and noise that repeats its values is not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from tests.helpers import UNITS, lines, margin

STAIRS = np.repeat(250.0 * np.r_[0:6, 4:-4:-1], [12, 12, 9, 12, 10, 9, 2, 2, 3, 1, 2, 12, 11, 9])
MOVES = np.flatnonzero(np.diff(STAIRS)) + 1


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(4, 30)), min_size=2, max_size=9), UNITS)
def test_each_move_is_a_change_of_exactly_its_size(levels, unit):
    values = unit[0] + unit[1] * np.repeat(*np.transpose(levels)).astype(float)
    moves = np.flatnonzero(np.diff(values)) + 1
    if not moves.size:
        return
    fit = posir_cli.fit(values)
    found = [
        (c.position_lower, c.position_upper, c.size_lower, c.size_upper)
        for c in fit.changes().changes
    ]
    assert found == [(at, at, *[values[at] - values[at - 1]] * 2) for at in moves]
    assert fit.segment() == tuple(moves)


def test_brief_levels_on_the_way_count_too():
    result = posir_cli.changes(STAIRS)
    assert [change.position for change in result.changes] == list(MOVES)
    assert (result.sigma, result.warnings) == (0, ())
    assert not posir_cli.changes(STAIRS, min_change=250).changes


def test_rounding_makes_no_level_differ_from_itself():
    result = posir_cli.ci(np.repeat([0.1, 0.3, 0.1], [7, 5, 31]), mu0=0.1)
    assert [one.verdict == "significant" for one in result.segments] == [False, True, False]
    assert {one.verdict for one in result.breakpoints} == {"significant"}


def test_a_move_between_groups_is_no_step():
    values = np.repeat([1.0, 2, 7, 7], 10)
    changes = posir_cli.changes(values, groups=np.repeat(["a", "b"], 20)).changes
    assert [change.position for change in changes] == [10]


@pytest.mark.parametrize("rate", [0.03, 0.3])
def test_counts_are_noise(rate):
    for counts in np.random.default_rng(0).poisson(rate, (100, 200)):
        assert not counts.any() or posir_cli.fit(counts).sigma > 0


def test_noisy_readings_that_are_each_held_a_week_are_not_exact():
    assert posir_cli.fit(np.random.default_rng(0).normal(size=26).repeat(7)).sigma > 0


def test_a_sweep_of_settings_is_exact():
    sweep = np.repeat([1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000], 30)
    assert posir_cli.segment(sweep) == tuple(range(30, 360, 30))


def test_coarsely_rounded_waves_are_noise():
    noises = np.random.default_rng(0).normal(size=(60, 1019))
    waves = [np.convolve(one, np.ones(20) / 20**0.5, "valid") for one in noises]
    fits = [posir_cli.fit(np.round(wave / 2), mu0=0) for wave in waves]
    assert np.mean([f.changes().global_test.p_value <= 0.05 for f in fits]) <= 0.05 + margin(
        0.05, 60
    )


def test_the_report_says_that_there_is_no_noise(posir):
    report = posir("ci", "-f", "table", stdin=lines(STAIRS))
    assert "σ = 0 (exact steps, with no noise)" in report
    assert ["0", "12", "12", "0", "0", "0"] in [line.split()[:6] for line in report.splitlines()]
