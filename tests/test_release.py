"""What a release printed and accepted still holds. Fields, columns and names may only be added.

The records come from `pinning.py`. Change one only to correct a wrong result.
"""

import csv
import json
import re

import pytest

import posir_cli
from tests.helpers import ROOT
from tests.pinning import interface, shared_keywords

RELEASE = ROOT / "tests" / "stored" / "release-0.1.0"
OUTPUTS = json.loads((RELEASE / "outputs.json").read_text())
SIGNATURES = json.loads((RELEASE / "signatures.json").read_text())
ROUNDING = 1e-9  # Sums may be taken in another order, on another processor.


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


@pytest.mark.parametrize("command", OUTPUTS)
def test_a_released_command_prints_what_it_did(command, posir, monkeypatch):
    monkeypatch.chdir(RELEASE)
    words = command.split()
    new, old, form = posir(*words), OUTPUTS[command], words[-1]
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


@pytest.mark.parametrize("name", SIGNATURES["names"])
def test_a_released_name_is_called_as_it_was(name):
    assert name in posir_cli.__all__
    old, new = SIGNATURES["names"][name], interface(name)
    assert set(old["members"]) <= set(new["members"])
    # **options stays last, so an added parameter comes just before it.
    before, after = ([p for p in one["parameters"] if p[1] != "VAR_KEYWORD"] for one in (old, new))
    assert after[: len(before)] == before
    assert all("_empty" not in default for _, _, default in after[len(before) :])
    assert all(parameter in new["parameters"] for parameter in old["parameters"])


def test_the_shared_keywords_remain():
    old = SIGNATURES["shared_keywords"]
    assert shared_keywords()[: len(old)] == old
