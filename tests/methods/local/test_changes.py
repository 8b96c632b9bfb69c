"""`changes` on what a person sees at a glance."""

import numpy as np
import pytest

import posir_cli
from posir_cli import progress
from tests.helpers import codes, steps
from tests.levels.binomial import assert_holds_in_stages

SEEDS = range(5)


def local(y, **options):
    return posir_cli.changes(y, **options)


def places(result):
    return [change.position for change in result.changes]


def message(result, code):
    (found,) = [notice.message for notice in result.warnings if notice.code == code]
    return found


def assert_sized(change, size):
    """Its interval holds the true size, and is at most as wide as that is large."""
    assert change.size_lower < size < change.size_upper < change.size_lower + abs(size)
    assert change.size_p < 0.05


@pytest.mark.parametrize("seed", SEEDS)
def test_a_regression_that_is_reverted_after_six_runs(seed):
    result = local(100 + steps([0, 16, 0], [100, 6, 94], seed))
    assert places(result) == [100, 106]
    for change, size in zip(result.changes, [16, -16], strict=True):
        assert_sized(change, size)
        assert change.relative_size == pytest.approx(change.size / change.before)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dip_before_a_drop_does_not_blur_its_size(seed):
    y = np.repeat([5000, 4400, 5300], [15, 55, 130]) + 35 * steps([0], 200, seed)
    y[10] = 2900
    result = local(y)
    assert places(result) == [15, 70]
    assert_sized(result.changes[0], -600)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("jump", "least"), [(10, 0), (-10, 2), (100, 10)])
@pytest.mark.parametrize("count", [3, 4])
def test_a_plain_jump_is_reported_by_its_third_point(count, jump, least, seed):
    result = local(steps([0, jump], [200, count], seed), min_change=least)
    assert places(result) == [200]
    assert "short_event" not in codes(result)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("jump", "least"), [(10, 0), (-10, 2), (100, 10)])
@pytest.mark.parametrize(("count", "rows"), [(1, "row 200,"), (2, "rows 200–201,")])
def test_before_that_a_warning_names_its_rows(count, rows, jump, least, seed):
    result = local(steps([0, jump], [200, count], seed), min_change=least)
    assert not result.changes
    assert rows in message(result, "short_event")


@pytest.mark.parametrize(("jump", "least"), [(0, 0), (10, 20)])
def test_an_end_within_the_noise_or_min_change_gets_no_warning(jump, least):
    assert "short_event" not in codes(local(steps([0, jump], [200, 2]), min_change=least))


def test_a_drop_with_no_noise_is_placed_exactly():
    (change,) = local(np.repeat([54.0, 2.0], [96, 4])).changes
    assert (change.position_lower, change.position, change.position_upper) == (96, 96, 96)
    assert change.size == pytest.approx(-52)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_test_that_turns_flaky_has_one_change(seed):
    failed = np.append(np.zeros(500), np.random.default_rng(seed).random(500) < 0.1)
    (change,) = local(failed).changes
    assert change.earliest <= 500 <= change.latest
    # A least-squares place errs by over 20 σ² / size² points in under 1% of signals.
    assert abs(change.position - 500) < 20 * 0.09 / 0.1**2
    assert change.size_lower > 0


@pytest.fixture(params=SEEDS)
def exons(request):
    """Log ratios with a deletion of six bins, and one of three."""
    means = np.repeat([0, -1.05, 0, -0.84, 0], [1000, 6, 994, 3, 997])
    return means + 0.12 * steps([0], 3000, request.param)


def test_a_deletion_of_six_bins_has_its_own_size(exons):
    result = local(exons)
    assert places(result) == [1000, 1006]
    for change, sign in zip(result.changes, [-1, 1], strict=True):
        assert change.size_lower < sign * 1.05 < change.size_upper
        assert change.size == pytest.approx(sign * 1.05, abs=4 * 0.12 / 3**0.5)


def test_a_deletion_of_three_bins_gets_a_warning_whose_cure_works(exons):
    warning = message(posir_cli.scan(exons, mu0=0), "short_event")
    assert "rows 2000–2002," in warning
    assert "--min-length 3" in warning
    segments = posir_cli.ci(exons, mu0=0, min_length=3).segments
    assert [(s.start, s.end) for s in segments if s.upper < -0.1] == [(1000, 1006), (2000, 2003)]


def test_a_table_of_means_warns_only_of_a_hidden_event_that_pulls_its_row():
    y = steps([0, 12, 0], [3000, 3, 3000], 1)
    assert "short_event" not in codes(posir_cli.ci(y, breakpoints=[3000, 3003]))
    assert "short_event" in codes(posir_cli.ci(y, breakpoints=[2980, 3020]))
    with progress.noted() as notes:
        assert "short_event" not in codes(posir_cli.ci(y, breakpoints=[10]))
    assert any("rows 3000–3002," in note for note in notes)


@pytest.mark.parametrize("height", [12, -1000])
@pytest.mark.parametrize("count", [3, 4])
def test_a_burst_is_no_change_but_a_short_event(count, height):
    y = steps([0, height, 0], [300, count, 300], 1)  # Seed 0 has an outlier of its own at 303.
    result = local(y)
    assert not result.changes
    assert f"rows 300–{299 + count}," in message(result, "short_event")
    assert places(local(y, min_length=3)) == [300, 300 + count]


@pytest.mark.parametrize("count", [3, 4])
def test_bursts_raise_no_more_alarms_than_noise_does(count):
    def share_of_alarms(runs):
        results = (local(steps([0, 12, 0], [300, count, 300], seed)) for seed in range(runs))
        return np.mean([bool(one.changes) for one in results])

    assert_holds_in_stages(share_of_alarms)


@pytest.mark.parametrize("count", [1, 2])
def test_an_outlier_or_two_are_neither(count):
    result = local(steps([0, 30, 0], [300, count, 300]))
    assert not result.changes
    assert "short_event" not in codes(result)


def test_the_p_value_of_the_size_is_the_alpha_at_which_its_interval_touches_0():
    y = steps([0, 1.2], 64)
    (change,) = local(y).changes
    (strict,) = local(y, alpha=change.size_p * 1.001).changes
    assert strict.size_lower == pytest.approx(0, abs=0.001)


def test_the_p_value_is_the_least_alpha_that_keeps_the_stretch():
    y = steps([0, 2], 150)
    (change,) = local(y).changes
    for factor in (0.99, 1.01):
        (other,) = local(y, alpha=change.p_value * factor).changes
        assert ((other.earliest, other.latest) == (change.earliest, change.latest)) == (factor > 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_spikes_do_not_hide_the_step_between_them(seed):
    y = steps([100, 110], 30, seed)
    y[[27, 33]] = 200
    assert places(local(y)) == [30]


def test_steps_that_count_only_together_say_so():
    result = local(steps(100 + 4.0 * np.arange(6), 10, 3), min_change="5%")
    assert "trend" in codes(result)
    assert all(one.position_upper - one.position_lower >= 9 for one in result.changes)
