"""What a release printed and accepted still holds. Fields, columns and names may only be added.

The records come from `pinning.py`. Change one only to correct a wrong result.
"""

import csv
import json
import re

import pytest

import posir_cli
from tests.helpers import ROOT, assert_keeps_fields
from tests.pinning import interface, shared_keywords

RELEASES = sorted((ROOT / "tests" / "stored").glob("release-*"))
ROUNDING = 1e-9  # Sums may be taken in another order, on another processor.


def recorded(name, part=None):
    """A case (release, key, record) for each entry of the file `name`, in every release."""
    cases = []
    for release in (folder for folder in RELEASES if (folder / name).exists()):
        records = json.loads((release / name).read_text())
        for key, record in (records[part] if part else records).items():
            cases.append(pytest.param(release, key, record, id=f"{release.name}: {key}"))
    return cases


def assert_extends(new, old):
    if isinstance(old, dict):
        assert list(new)[: len(old)] == list(old)
        for key in old.keys() - {"warnings"}:
            assert_extends(new[key], old[key])
        # A warning's code is stable. Its wording is not, and others may join it.
        codes = [{notice["code"] for notice in one.get("warnings", [])} for one in (old, new)]
        assert codes[0] <= codes[1]
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_extends(*pair)
    else:
        assert type(new) is type(old)
        assert new == (pytest.approx(old, rel=ROUNDING) if isinstance(old, float) else old)


def typed(cell):
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell


def parsed(text, form):
    """JSON as it is, and a table as rows of cells keyed by their place."""
    if form == "json":
        return json.loads(text)
    rows = csv.reader(text.splitlines(), delimiter="," if form == "csv" else "\t")
    return [dict(enumerate(map(typed, row))) for row in rows]


@pytest.mark.parametrize(("release", "command", "old"), recorded("outputs.json"))
def test_a_released_command_prints_what_it_did(release, command, old, posir, monkeypatch):
    monkeypatch.chdir(release)
    words = command.split()
    new, form = posir(*words), words[-1]
    if form == "table":  # A report is for people: its figures stay, in order, but not its words.
        remaining = iter(re.findall(r"\d+(?:\.\d+)?", new))
        assert all(figure in remaining for figure in re.findall(r"\d+(?:\.\d+)?", old))
    else:
        assert_extends(parsed(new, form), parsed(old, form))


@pytest.mark.parametrize(
    "new", ["b\ta\n2\t1\n", "a\n1\n", "a\tb\n1\t2.0\n", "a\tb\n1\t3\n", "a\tb\n"]
)
def test_the_comparison_notices_a_break(new):
    old = parsed("a\tb\n1\t2\n", "tsv")
    assert_extends(parsed("a\tb\tc\n1\t2\t3\n", "tsv"), old)
    with pytest.raises((AssertionError, ValueError)):
        assert_extends(parsed(new, "tsv"), old)


def records(text, form):
    """JSON as it is, and a table as rows keyed by their column's name (BED: by its place)."""
    if form == "json":
        return json.loads(text)
    rows = [[None if c == "NA" else c for c in row.values()] for row in parsed(text, form)]
    names = range(len(rows[0])) if form == "bed" else rows.pop(0)
    return [dict(zip(names, row, strict=True)) for row in rows]


@pytest.mark.parametrize(("release", "command", "old"), recorded("fields.json"))
def test_a_released_command_keeps_its_fields(release, command, old, posir, monkeypatch):
    monkeypatch.chdir(release)
    words = command.split()
    assert_keeps_fields(records(posir(*words), words[-1]), records(old, words[-1]))


OLD_FIELDS = {"tsv": "a\tb\n1\t2.5\n", "json": '{"rows": [{"a": 1, "b": 2.5}]}'}


@pytest.mark.parametrize(
    ("form", "new"),
    [
        ("tsv", "a\tb\tc\n7\t0.5\tx\n8\tNA\ty\n"),
        ("json", '{"rows": [{"a": 7, "b": 0.5, "c": "x"}, {"a": 8, "b": null}], "more": 1}'),
    ],
)
def test_the_comparison_of_fields_allows_other_values_and_more_rows_and_fields(form, new):
    assert_keeps_fields(records(new, form), records(OLD_FIELDS[form], form))


@pytest.mark.parametrize(
    ("form", "new"),
    [
        pytest.param("tsv", "a\tB\n1\t2.5\n", id="renamed column"),
        pytest.param("tsv", "a\n1\n", id="dropped column"),
        pytest.param("tsv", "b\ta\n2.5\t1\n", id="reordered columns"),
        pytest.param("tsv", "a\tc\tb\n1\t0\t2.5\n", id="inserted column"),
        pytest.param("tsv", "a\tb\n1.0\t2.5\n", id="retyped column"),
        pytest.param("tsv", "a\tb\n", id="no row"),
        pytest.param("json", '{"rows": [{"a": 1, "B": 2.5}]}', id="renamed field"),
        pytest.param("json", '{"rows": [{"a": 1, "b": 2.5}, {"a": 1}]}', id="dropped field"),
        pytest.param("json", '{"rows": [{"b": 2.5, "a": 1}]}', id="reordered fields"),
        pytest.param("json", '{"rows": [{"a": 1, "b": "2.5"}]}', id="retyped field"),
        pytest.param("json", '{"rows": null}', id="no list"),
    ],
)
def test_the_comparison_of_fields_notices_a_break(form, new):
    new, old = records(new, form), records(OLD_FIELDS[form], form)
    with pytest.raises(AssertionError):
        assert_keeps_fields(new, old)


@pytest.mark.parametrize(("release", "name", "old"), recorded("signatures.json", "names"))
def test_a_released_name_is_called_as_it_was(release, name, old):
    assert name in posir_cli.__all__
    new = interface(name)
    assert set(old["members"]) <= set(new["members"])
    # **options stays last, so an added parameter comes just before it.
    before, after = ([p for p in one["parameters"] if p[1] != "VAR_KEYWORD"] for one in (old, new))
    assert after[: len(before)] == before
    assert all("_empty" not in default for _, _, default in after[len(before) :])
    assert all(parameter in new["parameters"] for parameter in old["parameters"])


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_shared_keywords_remain(release):
    old = json.loads((release / "signatures.json").read_text())["shared_keywords"]
    assert shared_keywords()[: len(old)] == old
