"""A column is one entry in the specification, and every output then has it."""

import json
from dataclasses import replace

import pytest

import posir_cli
from posir_cli.writers.columns import changes, regions
from posir_cli.writers.columns.column import Column, Shown
from tests.helpers import lines, steps

VALUES = steps([0, 5], 40)


def add(column, module, monkeypatch):
    known = module.SPECIFICATION
    monkeypatch.setattr(module, "SPECIFICATION", replace(known, columns=(*known.columns, column)))


@pytest.mark.parametrize(
    ("command", "module", "rows"), [("ci", regions, "segments"), ("changes", changes, "changes")]
)
def test_a_new_column_comes_last_in_every_output(command, module, rows, posir, monkeypatch):
    column = Column("twice_n", value=lambda result, _: 2 * result.n, shown=Shown("2n"))
    add(column, module, monkeypatch)

    def output(form):
        return posir(command, "-f", form, stdin=lines(VALUES), env={"COLUMNS": "200"})

    for form, separator in (("tsv", "\t"), ("csv", ",")):
        header, first, *_ = output(form).splitlines()
        assert (header.split(separator)[-1], first.split(separator)[-1]) == ("twice_n", "160")
    (result,) = json.loads(output("json"))["results"]
    assert list(result[rows][0].items())[-1] == ("twice_n", 160)
    assert "| 2n |\n" in output("md")
    assert "| 160 |\n" in output("md")
    header, first = output("table").splitlines()[4:6]
    assert first[: header.index("2n") + 2].endswith(" 160")
    assert getattr(posir_cli, command)(VALUES).to_frame().iloc[0, -1] == 160


def test_a_column_is_absent_outside_its_case(posir, monkeypatch):
    column = Column("extra", lambda run: run.first.weighted, lambda *_: 1, shown=Shown("extra"))
    add(column, regions, monkeypatch)
    for form in ("tsv", "json", "md", "table"):
        assert "extra" not in posir("ci", "-f", form, stdin=lines(VALUES))
    assert "extra" in posir_cli.ci(VALUES, weights=[1, 2] * 40).to_frame()
