"""The table of coverage fits the terminal, and loses nothing by it."""

import re

import pytest

from posir_cli.core.findings import Tabulation
from posir_cli.writers.experiments import write_tabulation

RUN = "coverage --changes --jumps 3 --trajectories 7"


def rows_shown(text):
    """Return the report's rows by field: the settings above, joined with each table's cells."""
    heading, *tables = text.split("\n\n")
    shared = dict(re.findall(r"(\w+) = ([^,\s]+)", heading))
    rows = [dict(shared) for _ in tables[0].splitlines()[1:]]
    for table in tables:
        names, *cells = map(str.split, table.splitlines())
        for row, values in zip(rows, cells, strict=True):
            for name, value in zip(names, values, strict=True):
                assert row.setdefault(name, value) == value
    return rows


@pytest.mark.parametrize("more", ["", "--n 120,150 --noise t:3,wander:0.95:0.5 --alpha 0.05,0.1"])
def test_changes_fit_80_columns_with_every_field(more, posir):
    words = f"{RUN} {more}".split()
    text = posir(*words, "-f", "table")
    assert max(map(len, text.splitlines())) <= 80
    for shown, record in zip(rows_shown(text), posir.results(*words), strict=True):
        assert shown.keys() == record.keys()
        for name, value in record.items():
            if isinstance(value, float):  # The table has four digits.
                assert float(shown[name]) == pytest.approx(value, rel=1e-3)
            else:
                assert shown[name] == ("–" if value is None else str(value))


@pytest.mark.parametrize(("columns", "tables"), [(200, 1), (45, 2), (10, 1)])
def test_a_table_is_parted_only_where_that_helps(columns, tables, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    results = {"error_level": 0.05, "se": 0.01, "place_coverage": 0.95, "place_length": 3}
    write_tabulation(
        Tabulation.of([{"n": n, **results} for n in (100, 200)]), "table", None, "Caption"
    )
    assert capsys.readouterr().out.count("\n\n") == tables
