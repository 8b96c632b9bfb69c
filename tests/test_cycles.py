"""A cycle is found and taken out, on signals whose parts are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import posir_cli
from posir_cli.cycles.periods import cycle_of
from posir_cli.errors import DataError, UsageError

HOURS = pd.date_range("2024-01-01", periods=24 * 30, freq="h")
DAY = np.sin(2 * np.pi * HOURS.hour.to_numpy() / 24)
AFTER = np.arange(HOURS.size) >= 400


def noise(size=HOURS.size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def test_a_step_under_a_cycle_is_the_one_change():
    result = posir_cli.changes(pd.Series(20 * DAY + 3 * AFTER + noise(), HOURS))
    (change,) = result.changes
    assert (result.cycle.periods, result.cycle.scales) == (("1d",), False)
    assert change.position_lower <= 400 <= change.position_upper
    assert change.size_lower <= 3 <= change.size_upper


def test_a_cycle_may_scale_with_the_level():
    values = (100 + 30 * AFTER) * (1 + 0.6 * DAY) * (1 + 0.03 * noise())
    result = posir_cli.changes(pd.Series(values, HOURS))
    (change,) = result.changes
    assert result.cycle.scales
    assert change.relative_size == pytest.approx(0.3, abs=4 * 0.03 * 1.3 * np.sqrt(2 / 320))


def test_a_cycle_follows_the_local_clock():
    hours = pd.date_range("2024-03-16", periods=24 * 30, freq="h", tz="Europe/Berlin")
    is_open = (hours.hour >= 9) & (hours.hour < 17)
    result = posir_cli.changes(pd.Series(30.0 * is_open + noise(), hours))
    assert not result.changes
    assert result.cycle.left.std() < 1.2


def test_a_rise_at_night_is_found_though_the_nights_were_at_zero():
    is_open = (HOURS.hour >= 9) & (HOURS.hour < 17)
    values = np.where(is_open, 30, 4.0 * AFTER) + noise()
    (change,) = posir_cli.changes(pd.Series(values, HOURS)).changes
    assert abs(change.position - 400) <= 24


def test_an_outage_of_zeros_has_two_ends_and_no_cycle_between():
    values = 300 * (1 + 0.5 * DAY) + 10 * noise()
    values[300:380] = 0
    fall, rise = posir_cli.changes(pd.Series(values, HOURS)).changes
    assert (fall.position, rise.position, rise.relative_size) == (300, 380, None)
    assert fall.relative_size == pytest.approx(-1)


def test_a_shop_that_is_closed_at_night_and_on_sundays_shows_its_one_change():
    hours = pd.date_range("2024-05-06", periods=24 * 42, freq="h")
    is_open = (hours.hour >= 9) & (hours.hour < 19) & (hours.day_of_week < 6)
    rates = is_open * np.where(hours < "2024-05-29", 40, 52)
    (change,) = posir_cli.changes(pd.Series(np.random.default_rng(0).poisson(rates), hours)).changes
    assert change.position_lower <= hours.get_loc("2024-05-29 09:00") <= change.position_upper


@pytest.mark.parametrize("zone", ["", "+02:00"])
def test_a_log_whose_events_have_names_is_counted(posir, tmp_path, zone):
    gaps = np.random.default_rng(0).exponential(np.repeat([120, 40], [1500, 3000]))
    times = pd.Timestamp("2024-05-06") + pd.to_timedelta(gaps.cumsum().round(), "s")
    path = tmp_path / "log.csv"
    path.write_text("time,event\n" + "".join(f"{time}{zone},login\n" for time in times))
    table = posir("changes", path, "--position", "time", "--every", "1h", "--aggregate", "count")
    (change,) = table.splitlines()[1:]
    assert abs(int(change.split()[0]) - 50) <= 2


def test_a_day_and_a_week_are_both_taken_out():
    hours = pd.date_range("2024-01-01", periods=24 * 56, freq="h")
    values = 10 * np.sin(hours.hour * np.pi / 12) - 8 * (hours.day_of_week > 4) + noise(hours.size)
    result = posir_cli.changes(pd.Series(values, hours))
    assert (result.cycle.periods, result.changes) == (("1d", "1w"), ())


def test_absent_rows_keep_their_phase():
    series = pd.Series(20 * DAY + noise(), HOURS).drop(HOURS[100:131])
    assert posir_cli.changes(series).cycle.left.std() < 1.2


def test_other_analyses_keep_the_cycle_unless_asked():
    series = pd.Series(20 * DAY + noise(), HOURS)
    plain, asked = (posir_cli.ci(series, n_bkps=0, period=one) for one in (None, "1d"))
    assert plain.cycle is None
    assert posir_cli.changes(series, period="none").cycle is None
    assert asked.segments[0].mean == pytest.approx(series.mean())


def test_a_period_may_be_a_number_of_rows():
    by_rows = posir_cli.changes(20 * DAY + noise(), period=24).cycle
    by_dates = posir_cli.changes(pd.Series(20 * DAY + noise(), HOURS), period="1d").cycle
    assert by_rows.left == pytest.approx(by_dates.left)


@pytest.mark.parametrize(
    ("period", "dated", "error", "words"),
    [
        ("daily", True, UsageError, "such as 30min"),
        ("1d", False, UsageError, "needs dates"),
        ("1y", True, DataError, "cannot be estimated"),
    ],
)
def test_a_period_that_cannot_be_used_is_refused(period, dated, error, words):
    with pytest.raises(error, match=words):
        posir_cli.changes(pd.Series(noise(), HOURS if dated else None), period=period)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(4, 30), st.integers(4, 9), st.floats(1e-6, 1e6), st.integers(0, 99))
def test_what_is_left_scales_with_the_unit(phases, cycles, unit, seed):
    values = np.tile(9 * noise(phases, seed), cycles) + noise(phases * cycles, seed + 1)
    own, scaled = (cycle_of(values * one, None, phases).left for one in (1, unit))
    assert scaled == pytest.approx(own * unit, rel=1e-6, abs=1e-6 * unit, nan_ok=True)
