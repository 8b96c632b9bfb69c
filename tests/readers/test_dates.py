"""Dates that can be read in two ways, offsets from UTC, and integers too long for floats."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import posir_cli
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.cells.positions import positions_of
from posir_cli.readers.layout import Overrides
from posir_cli.readers.replicates.transposed import read_transposed
from posir_cli.readers.signals import read_signals

SPELLINGS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m.%d.%Y", "%d-%m-%y", "%m/%d/%y %H:%M"]
SPELLINGS += ["%Y/%m/%d", "%m/%d/%Y %I:%M %p", "%d-%b-%y"]
MONTHS = pd.date_range("2016-01-01", periods=48, freq="MS")
NANOSECONDS = [1_700_000_000_000_000_001 + 100 * row for row in range(40)]


def days(dates):
    return ((dates - pd.Timestamp(0)) / pd.Timedelta(days=1)).tolist()


@pytest.fixture
def column(write):
    def read(cells):
        path = write("t,v\n" + "".join(f"{cell},{row % 3}.5\n" for row, cell in enumerate(cells)))
        return read_signals(path, Overrides(), ["v"], position="t").positions

    return read


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "dates",
    [
        MONTHS,
        MONTHS[::3],
        MONTHS[::-1],
        MONTHS.delete([4, 5, 20]),
        pd.date_range("2016-01-01", periods=70),
        pd.date_range("2016-01-01", periods=12).append(pd.date_range("2016-02-01", periods=12)),
    ],
)
def test_the_column_settles_its_dates_and_those_typed(dates, spelling, column):
    cells = list(dates.strftime(spelling))
    typed = dates.min() + pd.Timedelta(days=33)
    for positions in (column(cells), positions_of(cells)):
        assert positions.starts.tolist() == days(dates)
        for form in (spelling, "%Y-%m-%d"):
            assert positions.at_or_after(typed.strftime(form)).tolist() == list(dates >= typed)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%b-%y", "%b %Y", "%m/%Y", "%Y-%m"])
@pytest.mark.parametrize("seed", [None, 0])
def test_months_need_no_order(spelling, seed, column):
    dates = MONTHS if seed is None else MONTHS[np.random.default_rng(seed).permutation(48)]
    assert column(dates.strftime(spelling)).starts.tolist() == days(dates)


def test_a_short_year_may_come_first(column):
    dates = pd.date_range("2024-01-01", periods=70)
    assert column(dates.strftime("%y/%m/%d")).starts.tolist() == days(dates)


def test_a_header_is_read_as_a_column_is(write):
    rows = [",".join(["id", *MONTHS.strftime("%d/%m/%Y")]), "a" + ",1.5" * 48, "b" + ",2.5" * 48]
    dataset = read_transposed(str(write("\n".join(rows))), Overrides(), set())
    assert dataset.positions.starts.tolist() == days(MONTHS)


def test_twelve_months_or_twelve_days_are_refused_unless_dotted(column):
    for read in (column, positions_of):
        with pytest.raises(DataError, match=r"may be 2016-02-01 or 2016-01-02.*year first"):
            read(list(MONTHS[:12].strftime("%d/%m/%Y")))
    assert column(MONTHS[:12].strftime("%d.%m.%Y")).starts.tolist() == days(MONTHS[:12])


def test_a_column_has_one_order(column):
    with pytest.raises(DataError, match="01/15/2024"):
        column(["13/01/2024", "14/01/2024", "01/15/2024", "16/01/2024"])


def test_iso_dates_do_not_settle_one_that_is_typed(column):
    with pytest.raises(DataError, match="as in 2024-01-31"):
        column(MONTHS.strftime("%Y-%m-%d")).at_or_after("03/04/2017")


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Los_Angeles", "Europe/Berlin", "UTC"])
@pytest.mark.parametrize("typed", ["2025-03-30", "2025-03-31 10:00", "2025-03-30T10:00+02:00"])
def test_a_time_with_no_offset_is_in_the_files_own(zone, typed, column, tmp_path):
    times = pd.date_range("2025-03-28", periods=120, freq="60min", tz=zone)
    moment = pd.Timestamp(typed)
    expected = list(times >= (moment if moment.tz else moment.tz_localize(zone)))
    pd.DataFrame({"t": times, "v": 1.5}).to_parquet(path := tmp_path / "a.parquet")
    stored = read_signals(path, Overrides(), ["v"], position="t").positions
    for positions in (column(times), positions_of(times), stored):
        assert positions.at_or_after(typed).tolist() == expected


def test_long_integers_stay_exact(column, tmp_path):
    pd.DataFrame({"t": NANOSECONDS, "v": 1.5}).to_parquet(path := tmp_path / "a.parquet")
    stored = read_signals(path, Overrides(), ["v"], position="t").positions
    for positions in (column(NANOSECONDS), positions_of(NANOSECONDS), stored):
        assert [positions.label(row) for row in range(40)] == NANOSECONDS
        assert positions.at_or_after(NANOSECONDS[7] + 1).sum() == 32


def test_long_integers_are_reported_and_joined_exactly(posir, write):
    values = np.random.default_rng(0).normal(size=(8, 40))
    rows = (
        f"s{i},{t},{v}\n" for i in range(8) for t, v in zip(NANOSECONDS, values[i], strict=True)
    )
    words = "ci", write("id,t,v\n" + "".join(rows)), "--each", "id", "--position", "t", "-b", 20
    assert posir.frame(*words)["from"].tolist() == NANOSECONDS[::20] * 8
    assert posir.frame(*words, "--replicates")["to"].tolist() == NANOSECONDS[19::20]


@pytest.mark.parametrize("cells", [[1, None, 2.5], [1, pd.NA, Decimal("2.5")]])
def test_numbers_with_a_gap_stay_numbers(cells):
    positions = positions_of(cells)
    assert (positions.kind, [positions.label(row) for row in range(3)]) == (
        "number",
        [1, None, 2.5],
    )


@pytest.mark.parametrize(
    "spelling", ["%d-%b-%y", "%d %B %y", "%d%b%y", '"%b %d, %y"', "%b %y", "%B %y", "%y-%b"]
)
def test_a_short_year_is_read_alike_in_every_spelling(spelling, column):
    dates = pd.date_range("1969-01-01", "2030-12-01", freq="MS")
    assert column(dates.strftime(spelling)).starts.tolist() == days(dates)


@pytest.mark.parametrize(
    "spelling",
    ["%H:%M %d/%m/%Y", "%a %d/%m/%y %H:%M", "%a %b %d %H:%M:%S %Y", "%d %b %Y %H:%M:%S.%f"],
)
def test_a_time_or_a_weekday_changes_no_date(spelling):
    dates = pd.date_range("1970-01-01", periods=70, freq="12h")
    assert positions_of(list(dates.strftime(spelling))).starts.tolist() == days(dates)


@pytest.mark.parametrize("spelling", ["%b %d", "%d-%b", "%b %d %H:%M:%S"])
def test_days_with_no_year_may_not_cross_new_year(spelling, column):
    dates = pd.date_range("2000-01-20", periods=60)
    assert column(dates.strftime(spelling)).starts.tolist() == days(dates)
    with pytest.raises(DataError, match="has no year"):
        column(pd.date_range("2023-12-01", periods=60).strftime(spelling))


@pytest.mark.parametrize(
    ("offset", "hours"),
    [("GMT+2", 2), ("UTC-05:30", -5.5), ("GMT+0200 (Eastern European Time)", 2), ("GMT", 0)],
)
@pytest.mark.parametrize("spelling", ["%Y/%m/%d %H:%M:%S", "%a %b %d %Y %H:%M:%S"])
def test_a_plus_is_ahead_of_utc(offset, hours, spelling, column):
    clocks = pd.date_range("2024-01-01", periods=48, freq="h")
    positions = column(clocks.strftime(f"{spelling} {offset}"))
    assert positions.starts.tolist() == days(clocks - pd.Timedelta(hours=hours))
    for typed in ("2024-01-02", f"2024-01-02 00:00 {offset}"):
        assert positions.at_or_after(typed).sum() == 24


@pytest.mark.parametrize(
    ("period", "rows"), [("Feb 2016", 29), ("02/2016", 29), ("2016Q1", 91), ("2016", 366)]
)
def test_a_period_is_the_whole_of_it(period, rows):
    positions = positions_of(pd.date_range("2015-12-01", periods=500))
    assert positions.within(period, period).sum() == rows


def test_numbers_that_drifted_are_within_their_limits():
    positions = positions_of(np.arange(-2, 10, 0.1))
    assert {positions.within(k / 10, (k + 10) / 10).sum() for k in range(-20, 89)} == {11}
    assert positions_of([0, 10**12, 2 * 10**12]).within(1, 10**12 - 1).sum() == 0


@pytest.fixture
def daily():
    values = np.random.default_rng(0).normal(size=90)
    return pd.Series(values, pd.date_range("2023-01-01", periods=90, name="date"), name="v")


@pytest.mark.parametrize("spelling", ["%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y"])
def test_both_columns_settle_the_dates_of_regions(spelling, daily, posir, write):
    limits = {"from": daily.index[[1, 33]], "to": daily.index[[11, 57]]}
    regions = pd.DataFrame({side: dates.strftime(spelling) for side, dates in limits.items()})
    signal, listed = write(daily.to_csv()), write(regions.to_csv(index=False), "regions.csv")
    found = posir.frame("ci", signal, "--position", "date", "--regions", listed)
    assert found["n"].tolist() == [11, 25]
    assert [one.n for one in posir_cli.ci(daily, regions=regions).segments] == [11, 25]


def test_typed_dates_that_nothing_settles_are_refused(daily):
    fit = posir_cli.fit(daily)
    with pytest.raises(DataError, match='"02/01/2023" may be 2023-01-02 or 2023-02-01'):
        fit.between("02/01/2023", "03/02/2023")
    with pytest.raises(DataError, match="has no year"):
        fit.between("Jan 5", "Jan 9")
    assert fit.between("02.01.2023", "03.02.2023").n == 33


@pytest.mark.parametrize(
    "listed",
    [
        "2023-01-31,60",
        "2023-01-31 2023-03-02",
        "31/01/2023,02/03/2023",
        "Jan 31, 2023, Mar 2, 2023",
        "2023-01-30 12:00; 2023-03-01 12:00",
    ],
)
def test_breakpoints_may_be_dates(listed, daily, posir, write):
    words = "ci", write(daily.to_csv()), "--position", "date", "-b"
    for given in (listed, write(listed, "a"), write("date\n2023-01-31 00:00\nMar 2, 2023\n", "b")):
        assert posir.frame(*words, given)["end"].tolist() == [30, 60, 90]


def test_breakpoints_in_python_may_be_dates(daily):
    dates = daily.index[[30, 60]]
    for given in (dates, dates.to_numpy("M8[ns]"), dates.date, ["2023-01-31", 60]):
        assert [one.end for one in posir_cli.ci(daily, breakpoints=given).segments] == [30, 60, 90]
    with pytest.raises(DataError, match="no rows after"):
        posir_cli.ci(daily, breakpoints=["2024-01-31"])
    with pytest.raises(UsageError, match="has no dates"):
        posir_cli.ci(daily.to_numpy(), breakpoints=dates)
