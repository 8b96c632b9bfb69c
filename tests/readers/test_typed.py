"""Parquet, workbooks and bigWig keep their types, against the data frames that were written."""

import datetime as dt
import io
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pyarrow import parquet

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.readers import source
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals
from tests.helpers import read_grid

EPOCH, DAY = pd.Timestamp(0), pd.Timedelta(days=1)


def read(path, *columns, na=(), **roles):
    return read_signals(path, Overrides(na=na), columns, **roles)


def labels(data):
    return [data.positions.label(row) for row in range(data.positions.starts.size)]


@pytest.fixture
def arrow(tmp_path):
    def arrow(**columns):
        parquet.write_table(pa.table(columns), tmp_path / "t.parquet", row_group_size=2)
        return tmp_path / "t.parquet"

    return arrow


@pytest.fixture
def sheet(tmp_path):
    def sheet(rows, change=lambda sheet: None, replace=()):
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        change(book.active)
        book.save(content)
        with zipfile.ZipFile(content) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
            for name in old.namelist():
                part = old.read(name)
                for before, after in replace:
                    part = part.replace(before, after)
                new.writestr(name, part)
        return tmp_path / "t.xlsx"

    return sheet


@st.composite
def frames(draw):
    size = draw(st.integers(2, 12))

    def column(cells, nulls=True):
        return draw(st.lists(st.none() | cells if nulls else cells, min_size=size, max_size=size))

    times = st.datetimes(dt.datetime(1901, 1, 1), dt.datetime(2200, 1, 1))
    months = column(times)
    frame = pd.DataFrame(
        {
            "double": pd.Series(column(st.floats(-1e9, 1e9)), dtype=float),
            "single": pd.Series(column(st.floats(-1e4, 1e4, width=32)), dtype="float32"),
            "whole": pd.Series(column(st.integers(-(10**9), 10**9)), dtype="Int64"),
            "exact": column(st.decimals(-1000, 1000, places=3)),
            "flag": pd.Series(column(st.booleans()), dtype="boolean"),
            "moment": pd.to_datetime(column(times)).floor("s"),
            "month": pd.to_datetime(months).to_period("M"),
            "site": pd.Categorical(column(st.sampled_from(["3,7", "a b", "#1", "é;"]), False)),
        }
    )
    start, step = draw(st.integers(-5, 2000)), draw(st.integers(1, 5))
    index = pd.RangeIndex(start, start + size * step, step, name="key")
    levels = pd.MultiIndex.from_arrays([["x"] * size, index], names=["outer", "key"])
    return frame.set_axis(draw(st.sampled_from([index, pd.Index(list(index), name="key"), levels])))


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
@settings(max_examples=25, deadline=None)
@given(frame=frames())
def test_any_data_frame_reads_back_equal(suffix, frame, tmp_path_factory):
    path = tmp_path_factory.mktemp("frame") / f"t.{suffix}"
    (frame.to_excel if suffix == "xlsx" else frame.to_parquet)(path)
    numeric = ["double", "single", "whole", "exact", "flag"]
    data = read(path, *numeric, by="site", position="key")
    for name in numeric:
        expected = [np.nan if pd.isna(cell) else float(cell) for cell in frame[name]]
        digits = 1e-15 if suffix == "xlsx" else 0  # openpyxl writes 16 digits.
        np.testing.assert_allclose(data.samples[name], expected, rtol=digits)
    assert [data.groups.labels[code] for code in data.groups.codes] == list(frame.site)
    assert labels(data) == list(frame.index.get_level_values("key"))
    for name, dates in {"moment": frame.moment, "month": frame.month.dt.start_time}.items():
        days = read(path, "double", position=name).positions.starts
        np.testing.assert_allclose(days, (dates - EPOCH) / DAY, rtol=0, atol=1e-8)


def test_other_columns_do_not_change_a_number(arrow):
    exact = [Decimal("1.992"), None, Decimal("12.125")]
    path = arrow(v=exact, note=["3,7", None, "4,1"], nested=[[1], None, []])
    np.testing.assert_array_equal(read(path, "v").values, [1.992, np.nan, 12.125])
    np.testing.assert_array_equal(read(path, "note").values, [3.7, np.nan, 4.1])


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
def test_a_code_is_compared_at_the_stored_precision(dtype, arrow):
    with progress.noted() as notes:
        data = read(arrow(v=np.array([0, -999.9, 2], dtype)), "v", na=("-999.9", "1e-60"))
    np.testing.assert_array_equal(data.values, [0, np.nan, 2])
    assert [note.split()[:2] for note in notes] == [["--na", "1e-60"]]


def test_a_code_in_a_bigwig(tmp_path):
    bins = [("chr1", 0, 5, 0.5), ("chr1", 5, 10, -999.9), ("chr2", 0, 5, 2.0)]
    path = tmp_path / "t.bw"
    pytest.importorskip("pybigtools").open(str(path), "w").write({"chr1": 10, "chr2": 5}, bins)
    data = read(path, na=("-999.9",))
    np.testing.assert_array_equal(data.values, [0.5, np.nan, 2])
    assert data.groups.labels == ("chr1", "chr2")


def test_only_a_code_that_is_nowhere_in_a_long_text_file_is_noted(write):
    path = write("v\n" + "1.5\n" * 150_000 + "gone\n-9.0\n" + "1.5\n" * 50_000)
    with progress.noted() as notes:
        assert np.isnan(read(path, "v", na=("gone", "-9", "lost")).values).sum() == 2
    assert [note.split()[:2] for note in notes] == [["--na", "lost"]]


def test_times_in_parquet(arrow):
    zoned = pd.date_range("2024-10-27 02:00", periods=2, freq="h", tz="UTC") - pd.Timedelta("2h")
    path = arrow(
        v=[1.0, 2.0],
        zoned=zoned.tz_convert("Europe/Paris"),  # The same hour twice, as summer time ends.
        day=[dt.date(1500, 1, 1), None],
        elapsed=[dt.timedelta(hours=1), dt.timedelta(hours=120)],
        clock=[dt.time(6), dt.time(12, 0, 1)],
    )
    assert labels(read(path, "v", position="day")) == ["1500-01-01", None]
    assert labels(read(path, "v", position="elapsed")) == ["01:00:00", "120:00:00"]
    assert labels(read(path, "v", position="clock")) == ["06:00:00", "12:00:01"]
    assert read(path, "elapsed").values.tolist() == [3600, 432_000]
    hours = read(path, "v", position="zoned").positions.starts * 24
    assert np.diff(hours) == pytest.approx([1])


def test_periods_are_spelled_and_an_index_is_no_part_of_a_grid(posir, tmp_path):
    months = pd.period_range("2000-01", periods=3, freq="M", name="month")
    frame = pd.DataFrame({"a": [1.0, 2, 4], "b": [3.0, 1, 2]}, months)
    frame.to_parquet(path := tmp_path / "t.parquet")
    assert labels(read(path, "a", position="month")) == ["2000-01", "2000-02", "2000-03"]
    np.testing.assert_array_equal(read_grid(path, Overrides()), frame)


def test_declared_sizes_are_refused(arrow, sheet, monkeypatch):
    with pytest.raises(DataError, match="1,048,576 rows and 16,384 columns"):
        read(sheet([["v"], [1]], lambda cells: cells.cell(1_048_576, 16_384, "x")))
    monkeypatch.setattr(source, "MAX_LINES", 2)
    monkeypatch.setattr(parquet.ParquetFile, "iter_batches", None)
    with pytest.raises(DataError, match="limit of 2 rows"):
        read(arrow(v=[1, 2, 3]))


def test_titles_units_and_totals_are_skipped_but_empty_rows_are_not(sheet):
    rows = [["Flow in March"], [], ["day", "flow"], [None, "[m3]"], ["a", None], [], ["c", 1.5]]
    path = sheet([*rows, ["d", "2.5"], ["e", "#N/A"], ["f", 4], [], ["Total", 8]])
    np.testing.assert_array_equal(read(path).values, [np.nan, np.nan, 1.5, 2.5, np.nan, 4])
    lone = sheet([[None, cell] for cell in ("v", 1, None, 3)])
    np.testing.assert_array_equal(read(lone).values, [1, np.nan, 3])


@pytest.mark.parametrize("cell", ["#DIV/0!", True, dt.date(2024, 1, 2)])
def test_a_cell_of_another_type_is_no_number(cell, sheet):
    with pytest.raises(DataError, match=r'row 4, column "v".*not a number'):
        read(sheet([["v"], [1], [2], [cell], [3], [5]]))


def test_a_merged_cell_names_all_its_rows_but_is_one_value(sheet):
    def merge(cells):
        cells.merge_cells("A2:A4")
        cells.merge_cells("B2:B3")

    data = read(sheet([["g", "v"], ["a", 1], [], [None, 2], [], ["b", 3]], merge), by="g")
    assert data.groups.codes.tolist() == [0, 0, 0, 1]
    np.testing.assert_array_equal(data.values, [1, np.nan, 2, 3])


def test_formulas_need_a_saved_result(sheet):
    rows = [["v", "net"], [1, 2], [2, "=A3-2"]]
    saved = [(b"<v />", b"<v>0</v>"), (b"<v></v>", b"<v>0</v>"), (b"<v/>", b"<v>0</v>")]
    for replace in ([], saved):
        with pytest.raises(DataError, match="B3: its formula has no saved result"):
            read(sheet(rows, replace=replace), "net")
    assert read(sheet(rows), "v").values.tolist() == [1, 2]
    computed = sheet(rows, replace=[*saved, (b'fullCalcOnLoad="1"', b"")])
    assert read(computed, "net").values.tolist() == [2, 0]


@pytest.mark.parametrize("shown", ["[h]:mm:ss", "h:mm"])
def test_durations_and_the_1904_calendar(shown, sheet):
    def change(cells):
        cells.parent.epoch = CALENDAR_MAC_1904
        for cell in cells["A"][1:]:
            cell.number_format = shown

    rows = [[days, dt.date(2024, 3, day), day] for day, days in enumerate([0, 0.5, 2.0625], 1)]
    path = sheet([["elapsed", "day", "v"], *rows], change)
    assert labels(read(path, "v", position="elapsed")) == ["00:00:00", "12:00:00", "49:30:00"]
    assert labels(read(path, "v", position="day"))[0] == "2024-03-01"


def test_a_first_row_with_no_value_is_not_units(write):
    data = read(write("ticker,change\nAAPL,\nAAPL,0.5\nAAPL,0.25\nAAPL,1.5\n"))
    np.testing.assert_array_equal(data.values, [np.nan, 0.5, 0.25, 1.5])
