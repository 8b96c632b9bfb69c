"""Dates that can be read in two ways, offsets from UTC, and integers too long for floats."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from posir_cli.errors import DataError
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
