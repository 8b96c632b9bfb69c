"""A report does not deny a plain step, misplace a gradual one, or contradict itself."""

import numpy as np
import pytest

import posir_cli
from posir_cli.regions.intervals.changes import ramp_reach
from tests.helpers import codes, lines, margin, steps


def cycle(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


@pytest.mark.parametrize(("n", "size"), [(100, 1), (300, 0.6), (1000, 0.5)])
def test_a_faint_step_in_white_noise_is_no_trend(n, size):
    results = [posir_cli.changes(steps([0, size], n // 2, seed)) for seed in range(100)]
    assert np.mean(["trend" in codes(one) for one in results]) <= 0.01 + margin(0.01, 100)


def test_a_season_beside_steps_does_not_deny_them():
    result = posir_cli.changes(steps([0, 29, 12], 1000) + cycle(3000, 12))
    assert [change.position for change in result.changes] == [1000, 2000]
    assert "trend" not in codes(result)


def test_breaks_that_follow_a_season_are_still_no_events():
    values = steps([0], 1000) + 5 * cycle(1000, 50)
    assert "trend" in codes(posir_cli.ci(values, n_bkps=30))


def test_the_warning_excepts_a_jump_on_a_slope():
    values = steps([0, 30], [200, 300]) + np.linspace(0, 40, 500)
    (message,) = [w.message for w in posir_cli.changes(values).warnings if w.code == "trend"]
    assert "except for the plain steps at data row 200." in message


def test_a_jump_does_not_hide_a_drift():
    drifts = [steps([0, 10], [400, 330], seed) + np.linspace(0, 10, 730) for seed in range(20)]
    assert np.mean(["trend" in codes(posir_cli.changes(y)) for y in drifts]) > 0.7


def test_a_jump_in_a_strong_season_is_cut():
    values = 0.2 * steps([0, 20], [500, 595]) + 5 * cycle(1095, 96)
    assert 500 in posir_cli.segment(values)


def test_the_global_test_of_a_dozen_points_can_reject():
    assert posir_cli.test(steps([20, 40], 6)).global_test.p_value < 1e-6


@pytest.mark.parametrize("height", [10, 50])
@pytest.mark.parametrize("seed", range(3))
def test_the_edge_of_a_tall_box_is_no_row_of_spikes(height, seed):
    image = np.random.default_rng(seed).normal(size=(32, 32))
    image[8:16, 10:20] += height
    (box,) = posir_cli.scan(image, grid=True, mu0=0).segments
    assert (box.start, box.end) == ((8, 10), (16, 20))


@pytest.mark.parametrize("seed", range(10))
def test_the_place_of_a_step_under_a_rolling_mean_spans_its_ramp(seed):
    values = np.convolve(steps([0, 5, 0], 700, seed), np.ones(51) / 51, "valid")
    places = [(c.position_lower, c.position_upper) for c in posir_cli.changes(values).changes]
    for middle in 675, 1375:
        assert any(lower <= middle <= upper and 20 < upper - lower < 60 for lower, upper in places)


@pytest.mark.parametrize("reach", [0, 1, 7, 19])
def test_an_exact_ramp_has_its_own_reach(reach):
    splits = np.arange(20 - reach, 21 + reach)
    ramp = np.mean(np.arange(50) >= splits[:, None], axis=0)
    assert ramp_reach(ramp, 20, 1e-9, 0.05, np.ones_like) == reach


def test_an_abrupt_step_is_seldom_taken_for_gradual():
    reaches = [ramp_reach(steps([0, 2], 50, s), 50, 1, 0.05, np.ones_like) for s in range(400)]
    assert np.mean(np.greater(reaches, 0)) <= 0.01 + margin(0.01, 400)


@pytest.mark.parametrize("mu0", [None, 0])
def test_a_significant_step_rejects_the_global_test(mu0, posir):
    values = steps([0, 18, 0], [450, 12, 438]) + 10 * cycle(900, 90)
    fit = posir_cli.fit(values, mu0=mu0)
    assert fit.test().global_test.p_value > 0.05  # The season widens every interval.
    result = fit.ci()
    assert result.global_test.step == 450
    assert result.global_test.p_value == result.breakpoints[0].p_value < 1e-6
    assert fit.changes().global_test.p_value < 1e-6
    report = " ".join(posir("ci", "-f", "table", stdin=lines(values)).split())
    assert "rejected by the step at row 450" in report
    assert "The intervals overlap beside" in report


def test_under_the_papers_k_every_verdict_follows_from_the_intervals():
    values = steps([0, 18, 0], [450, 12, 438]) + 10 * cycle(900, 90)
    result = posir_cli.ci(values, delta=0.01)
    assert result.global_test.p_value > 0.05
    assert {one.verdict for one in result.breakpoints} == {"not_significant"}


def test_a_jump_in_a_dozen_points_is_found():
    (change,) = posir_cli.changes(steps([6, 86], [8, 5])).changes
    assert change.position == 8
    assert change.size_lower < 80 < change.size_upper
