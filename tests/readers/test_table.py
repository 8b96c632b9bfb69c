"""Every format gives the same table, to signals, sample sheets and regions alike."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from posir_cli.readers import registry
from posir_cli.readers.typed.arrays import ArrowColumn
from posir_cli.readers.typed.body import Contents

SAMPLES = [f"s{i}" for i in range(12)]
CURVES = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 12)).round(3), columns=SAMPLES)
SHEET = pd.DataFrame({"sample": SAMPLES, "condition": ["a"] * 6 + ["b"] * 6})
REGIONS = pd.DataFrame({"start": [0, 10], "end": [10, 30]})


def save(frame, stem, suffix):
    writer = {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}[suffix]
    writer(f"{stem}.{suffix}", index=False)
    return f"{stem}.{suffix}"


def read_columns_on_lines(source, overrides):
    """A made-up format: under its signature, each line has a column's name and then its cells."""
    lines = [line.split() for line in source.stream.read().decode().splitlines()[1:]]
    arrays = [pa.array(cells) for _, *cells in lines]
    columns = [ArrowColumn(array, array.slice) for array in arrays]
    return Contents(columns, [line[0] for line in lines], range(1, len(arrays[0]) + 1))


def assert_differences(found):
    difference = CURVES.iloc[:, :6].mean(axis=1) - CURVES.iloc[:, 6:].mean(axis=1)
    expected = [difference[:10].mean(), difference[10:].mean()]
    assert found["mean"].tolist() == pytest.approx(expected, abs=1e-5)


def compare(posir, curves, sheet, regions):
    return posir.frame("ci", curves, "--design", sheet, "--compare", "a,b", "--regions", regions)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_each_format_serves_for_signals_sheets_and_regions(posir, suffix):
    tables = {"curves": CURVES, "sheet": SHEET, "regions": REGIONS}
    assert_differences(compare(posir, *(save(one, stem, suffix) for stem, one in tables.items())))


def test_a_new_format_is_one_module_and_one_line(posir, monkeypatch):
    module = SimpleNamespace(read_contents=read_columns_on_lines)
    monkeypatch.setitem(sys.modules, "posir_cli.readers.typed.toy", module)
    monkeypatch.setitem(registry.FILE_TYPES, "toy", registry.FileType(rb"TOY\n", "toy", "toy"))
    for name, frame in {"curves": CURVES, "sheet": SHEET, "regions": REGIONS}.items():
        Path(name).write_text("TOY\n" + frame.T.to_csv(sep=" ", header=False))
    assert_differences(compare(posir, "curves", "sheet", "regions"))


@pytest.mark.parametrize(
    ("suffix", "place"), [("csv", "line 9"), ("xlsx", "row 9"), ("parquet", "row 8")]
)
def test_a_fault_in_a_sheet_is_placed_as_its_format_counts(posir, suffix, place):
    sheet = save(SHEET.replace({"s7": None}), "sheet", suffix)
    words = "ci", save(CURVES, "curves", "csv"), "--design", sheet
    posir.refuses(1, f"{sheet}, {place} names no sample", *words)


@pytest.mark.parametrize("skipped", ["", "\n# A remark\n"])
def test_a_long_sheet_keeps_its_line_numbers(posir, skipped):
    """Its plain parts go through pyarrow, and a part with skipped lines is read row by row."""
    rows = [f"sample_{i:020},a\n" for i in range(20_000)]
    above = "sample,condition\n" + "".join(rows[:9_000]) + skipped + "".join(rows[9_000:-9])
    Path("sheet.csv").write_text(above + ",a\n" + "".join(rows[-9:]))
    line = above.count("\n") + 1
    words = "ci", save(CURVES, "curves", "csv"), "--design", "sheet.csv"
    posir.refuses(1, f"sheet.csv, line {line} names no sample", *words)
