"""Regions by position and by name, against rows counted by hand and against pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from posir_cli import DataError, UsageError
from tests.helpers import codes

NOISE = np.random.default_rng(0).normal(size=96)
HOURS = pd.date_range("2024-01-01", periods=96, freq="h", tz="Asia/Tokyo")
BY_TWOS = pd.Series(NOISE, np.arange(96) * 2 - 20)
FITTED = posir_cli.fit(BY_TWOS, sigma=1, multiscale=True)


@given(st.integers(-30, 200), st.integers(0, 100))
def test_between_takes_the_rows_that_pandas_does(first, length):
    rows = BY_TWOS.loc[first : first + length]
    found = FITTED.between(first, first + length)
    assert found.n == rows.size
    if rows.size:
        assert (found.from_, found.to) == (rows.index[0], rows.index[-1])
        assert found.mean == pytest.approx(rows.mean())


@pytest.mark.parametrize(
    ("first", "last"),
    [("2024-01-02", "2024-01-02"), ("2024-01-01 05:00", "2024-01-03"), (HOURS[3], HOURS[20])],
)
def test_dates_are_on_the_series_own_clock_and_a_day_is_whole(first, last):
    series = pd.Series(NOISE, HOURS)
    assert posir_cli.fit(series).between(first, last).mean == pytest.approx(
        series[first:last].mean()
    )


@pytest.mark.parametrize("ends", [("2012", "2012"), ("2012-01", "2012-02"), (2012, "2012-12-24")])
def test_a_month_and_a_year_are_whole(ends):
    series = pd.Series(NOISE, pd.date_range("2011-12-01", periods=96, freq="5D"))
    assert posir_cli.fit(series).between(*ends).n == series[str(ends[0]) : ends[1]].size


def test_durations_are_positions():
    fitted = posir_cli.fit(pd.Series(NOISE, pd.to_timedelta(np.arange(96) - 20, "s")))
    assert fitted.between(pd.Timedelta("-10s"), pd.Timedelta("10s")).n == 21


def test_labels_run_from_the_first_to_the_last():
    found = posir_cli.fit(NOISE, positions=[f"v{i // 2}" for i in range(96)]).between("v3", "v10")
    assert (found.start, found.end) == (6, 22)


def test_an_index_adds_no_column_to_other_results():
    assert "from" not in FITTED.ci().to_frame()


def test_a_frame_of_from_and_to_gives_a_region_in_its_group_or_in_each():
    fitted = posir_cli.fit(NOISE, groups=np.repeat(["a", "b"], 48), positions=[*range(48)] * 2)
    table = pd.DataFrame({"from": [10, 0], "to": [29, 11], "group": ["b", None]})
    found = fitted.ci(regions=table).segments
    assert [(one.start, one.end) for one in found] == [(58, 78), (0, 12), (48, 60)]
    with pytest.raises(UsageError, match="2 groups"):
        fitted.between(10, 29)


def test_what_has_no_rows_is_refused():
    with pytest.raises(UsageError, match="need the signal's positions"):
        posir_cli.fit(NOISE).between(3, 9)
    with pytest.raises(DataError, match="ends before it starts"):
        FITTED.between(9, 3)
    with pytest.raises(DataError, match="out of order"):
        posir_cli.fit(NOISE, positions=[*range(48)] * 2).between(3, 9)


def test_a_frame_whose_positions_are_a_column_does_not_pass_its_rows_for_them():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(50, 8)), columns=list("abcdefgh"))
    frame.insert(0, "time", np.arange(50) * 4)
    with pytest.raises(UsageError, match="need the signal's positions"):
        posir_cli.fit(frame, replicates=True).between(10, 20)


def test_a_gene_holds_its_background_bins_and_those_that_it_shares():
    genes = ["-"] * 6 + ["A"] * 10 + ["Background"] * 5 + ["A"] * 4 + ["A,B"] * 3 + ["B"] * 68
    groups = np.repeat(["chr1", "chr2"], 48)
    result = posir_cli.ci(NOISE, groups=groups, regions_by=pd.Series(genes, name="gene"))
    found = [(one.name, one.start, one.end) for one in result.segments]
    assert found == [("A", 6, 28), ("B", 25, 48), ("B", 48, 96)]
    assert "regions_changed" not in codes(result)


def test_other_labels_are_whole_and_may_not_interleave():
    result = posir_cli.ci(NOISE, regions_by=np.repeat(["Background", "a,b"], 48))
    assert [one.name for one in result.segments] == ["Background", "a,b"]
    with pytest.raises(posir_cli.DataError, match="--each"):
        posir_cli.ci(NOISE, regions_by=np.repeat(["a", "b", "a"], [47, 2, 47]))


def test_significant_keeps_the_same_rows_and_counts_the_others():
    values, keywords = NOISE + np.repeat([0, 3, 0], 32), {"breakpoints": [32, 64, 94], "mu0": 0}
    every, calls = (
        posir_cli.ci(values, **keywords),
        posir_cli.ci(values, significant=True, **keywords),
    )
    assert calls.segments == every.segments[1:2]
    assert calls.to_dict()["not_listed"] == {"not_significant": 2, "untested": 1}
    with pytest.raises(UsageError, match="mu0"):
        posir_cli.ci(values, significant=True)


def test_pruning_warns_when_it_hides_a_level():
    rng = np.random.default_rng(0)
    values = np.r_[
        rng.normal(-0.5, 0.1, 200), 1 + 8 * (-1) ** np.arange(60), rng.normal(29, 0.1, 200)
    ]
    result = posir_cli.ci(values, breakpoints=[200, 260], prune=True)
    assert [one.end for one in result.segments] == [260, 460]
    assert "regions_changed" in codes(result)
