"""Bins of time, gaps in a regular series, and logs that are written on change."""

import numpy as np
import pandas as pd
import pytest

import posir_cli

DAYS = pd.date_range("2024-01-01", periods=200)
HOURS = pd.date_range("2024-01-01", periods=24 * 28, freq="60min")


def noise(dates):
    return pd.Series(np.random.default_rng(0).normal(40, 3, len(dates)), dates, name="v")


def dated(write, series):
    return write(series.to_csv(index_label="time")), "--position", "time"


def bins_of(values, **keywords):
    """Return the mean of each bin by its label, without those that are missing."""
    fit = posir_cli.fit(values, sigma=1, min_length=1, multiscale=True, **keywords)
    each = [fit.interval(row, row + 1) for row in range(fit.signal.rows)]
    return {one.from_: one.mean for one in each if one.n}


def messages(result, code):
    return [one.message for one in result.warnings if one.code == code]


@pytest.mark.parametrize(
    ("aggregate", "expected"),
    [("mean", [2, None, 5, None]), ("sum", [4, 0, 5, None]), ("count", [2, 0, 1, 0])],
)
def test_what_a_bin_holds(aggregate, expected):
    values = pd.Series([1, 3, 5, np.nan], DAYS[[0, 0, 2, 3]])
    found = bins_of(values, every="1d", aggregate=aggregate)
    assert [found.get(f"{day:%F}") for day in DAYS[:4]] == expected


@pytest.mark.parametrize(
    ("every", "expected"),
    [
        ("1w", {"2023-01-02": 7, "2023-01-09": 7}),  # Mondays. The first day is a Sunday.
        ("1y", {"2023-01-01": 365, "2024-01-01": 366}),
        ("48h", {"2023-01-01": 2, "2023-01-03": 2}),
    ],
)
def test_bins_follow_the_calendar(every, expected):
    found = bins_of(noise(pd.date_range("2023", "2024-12-31")), every=every, aggregate="count")
    assert dict(list(found.items())[:2]) == expected


def test_bins_follow_the_clock_through_summer_time():
    hours = noise(pd.date_range("2024-03-30", periods=71, freq="60min", tz="Europe/Paris"))
    assert list(bins_of(hours, every="1d", aggregate="count").values()) == [24, 23, 24]
    hourly = bins_of(hours, every="1h", aggregate="count")
    assert list(hourly.values()) == [1] * 71
    assert list(hourly)[25:27] == ["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"]


@pytest.mark.parametrize("aggregate", ["sum", "count"])
@pytest.mark.parametrize("cut", [1, 15])
def test_a_part_filled_end_is_missing(aggregate, cut):
    whole = bins_of(noise(HOURS), every="1d", aggregate=aggregate)
    found = bins_of(noise(HOURS)[cut:-cut], every="1d", aggregate=aggregate)
    assert len(whole) == 28
    assert found == pytest.approx(dict(list(whole.items())[1:-1]))


def test_a_log_of_events_is_counted(posir, write):
    rng = np.random.default_rng(0)
    seconds = np.sort(np.r_[rng.integers(0, 1800, 900), rng.integers(1800, 3610, 3600)])
    times = pd.Series(pd.Timestamp("2024-03-01 09:00") + pd.to_timedelta(seconds, "s"), name="time")
    words = "changes", write(times.to_csv(index=False))
    posir.refuses(1, "--every 1h --aggregate count", *words)
    found = posir.frame(*words, "--position", 1, "--every", "1min", "--aggregate", "count")
    assert list(found["at"]) == ["2024-03-01T09:30"]
    assert found["size_lower"][0] < 90 < found["size_upper"][0]
    (change,) = posir_cli.changes(times, every="1min", aggregate="count").changes
    assert change.size == pytest.approx(found["size"][0])


@pytest.mark.parametrize("flag", ["--each", "--by"])
def test_a_series_that_falls_silent_has_zeros(posir, write, flag):
    frame = pd.concat(
        [noise(DAYS).to_frame().assign(host="a"), noise(DAYS[:50]).to_frame().assign(host="b")]
    )
    words = *dated(write, frame), flag, "host", "--every", "1d", "--aggregate", "sum"
    found = posir.frame("ci", *words, "-k", 0)
    assert list(found["mean"] * 200) == pytest.approx(list(frame.groupby("host")["v"].sum()))


@pytest.mark.parametrize(
    ("code", "phrase", "flags"),
    [
        (2, "limit on rows", "--every 0.01s"),
        (1, "too long", "--every 1y"),
        (1, "too long", "--every 99999999999999999999y"),
        (2, "give a duration", "--every 12"),
        (2, "give a duration", "--every 0d"),
        (2, "--every 1h", "--aggregate sum"),
        (2, "--weights", "--every 1d --weights width"),
        (2, "one signal", "--every 1d --replicates"),
    ],
)
def test_bins_that_cannot_be_made_are_refused(posir, write, code, phrase, flags):
    posir.refuses(code, phrase, "ci", *dated(write, noise(DAYS)), *flags.split())


@pytest.mark.parametrize(
    ("phrase", "keywords"),
    [
        ("needs dates", {"every": "1d"}),
        ("needs dates", {"every": "1d", "aggregate": "count"}),
        ("needs dates", {"weights": "width"}),
        ("a date and any group for each", {"every": "1d", "positions": DAYS[:9]}),
        ('every="1h"', {"aggregate": "sum"}),
    ],
)
def test_python_is_told_what_lacks(phrase, keywords):
    with pytest.raises(posir_cli.PosirError, match=phrase):
        posir_cli.ci(noise(DAYS).to_numpy(), **keywords)


def test_a_bin_hides_no_code_for_missing(posir, write):
    values = noise(HOURS)
    values.iloc[[5, 300]] = -999
    posir.refuses(1, "--na -999", "ci", *dated(write, values), "--every", "1d")


def test_a_gap_is_named():
    (message,) = messages(posir_cli.ci(noise(DAYS.delete(range(100, 121)))), "gaps")
    assert "lacks 21 days from 2024-04-10." in message


@pytest.mark.parametrize(
    ("dates", "lacking"),
    [
        (DAYS[DAYS.day_of_week < 5], "12 days"),
        (HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)], "12 values"),
        (pd.date_range("2010", periods=100, freq="MS"), "12 values"),
    ],
)
def test_what_is_absent_as_a_rule_is_no_gap(dates, lacking):
    assert not messages(posir_cli.ci(noise(dates)), "gaps")
    (message,) = messages(posir_cli.ci(noise(dates.delete(range(42, 54)))), "gaps")
    assert lacking in message


def test_scattered_absences_get_a_note_that_names_the_flags(posir, write):
    sparse = noise(DAYS)[np.random.default_rng(1).random(200) < 0.5]
    said = posir.run("changes", *dated(write, sparse)).stderr
    assert "--every 1d --aggregate sum" in said
    assert "[gaps]" not in said


def test_a_value_may_hold_until_the_next(posir, write):
    seconds = np.tile(np.repeat([1777, 20], 12), 10)
    log = noise(DAYS[0] + pd.to_timedelta(seconds.cumsum() - seconds, "s")) + 30 * (seconds == 20)
    words = "ci", *dated(write, log), "-k", 0
    assert "--weights width" in posir.run(*words).stderr
    (result,) = posir.results(*words, "--weights", "width")
    expected = np.average(log, weights=np.append(seconds[:-1], np.median(seconds[:-1])))
    assert result["segments"][0]["mean"] == pytest.approx(expected)
    assert "uneven_times" not in [one["code"] for one in result["warnings"]]
    assert posir_cli.fit(log, weights="width").interval(0, 240).mean == pytest.approx(expected)


def test_uneven_times_that_do_not_move_the_mean_get_no_warning():
    hours = np.random.default_rng(1).exponential(size=300).cumsum()
    assert not posir_cli.ci(noise(DAYS[0] + pd.to_timedelta(hours, "h"))).warnings


def test_replicates_may_weigh_by_time_too(posir, write):
    dates = DAYS[np.r_[0:20, 30:200:10]]
    curves = pd.DataFrame(np.random.default_rng(0).normal(size=(37, 6)), dates, list("abcdef"))
    found = posir.frame("ci", *dated(write, curves), "--replicates", "--weights", "width", "-k", 0)
    days = np.r_[[1] * 19, 11, [10] * 16, 1]
    assert found["mean"][0] == pytest.approx(np.average(curves.mean(axis=1), weights=days))
