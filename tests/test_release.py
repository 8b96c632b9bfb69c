"""What a release printed and accepted still holds. Fields, columns and names may only be added.

The records come from `pinning.py`. Change one only to correct a wrong result.
"""

import csv
import json
import re

import pytest

import posir_cli
from tests.helpers import ROOT, assert_keeps_fields
from tests.pinning import RETURNED, answer, interface, listed, members, shared_keywords

RELEASES = sorted((ROOT / "tests" / "stored").glob("release-*"))
ROUNDING = 1e-9  # Sums may be taken in another order, on another processor.
REPORTS = ("table", "md")


def stored(release, *names):
    """The entries of those of the files `names` that `release` has."""
    files = [json.loads(path.read_text()) for name in names if (path := release / name).exists()]
    return {key: record for file in files for key, record in file.items()}


def case(release, key, record):
    return pytest.param(release, key, record, id=f"{release.name}: {key}")


def recorded(listing, *names):
    """A case for each line of `listing` in every release, with its record in the files `names`."""
    cases = []
    for release in RELEASES:
        known = stored(release, *names)
        cases += [case(release, line, known[line]) for line in listed(release, listing)]
    return cases


def signatures(part):
    return [
        case(release, *entry)
        for release in RELEASES
        for entry in stored(release, "signatures.json").get(part, {}).items()
    ]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_record_is_in_one_list(release):
    commands = listed(release, "commands.txt", "fields.txt")
    assert sorted(commands) == sorted(stored(release, "outputs.json", "fields.json"))
    expressions = listed(release, "expressions.txt", "expression-fields.txt")
    assert sorted(expressions) == sorted(stored(release, "answers.json"))


@pytest.fixture
def printed(posir, monkeypatch):
    def printed(release, command):
        """What `command` prints now, and in which format. It must exit as it did."""
        monkeypatch.chdir(release)
        words = command.split()
        result = posir.run(*words)
        assert result.exit_code == stored(release, "exit-codes.json").get(command, 0), result.stderr
        return result.stdout, words[-1]

    return printed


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


@pytest.mark.parametrize(("release", "command", "old"), recorded("commands.txt", "outputs.json"))
def test_a_released_command_prints_what_it_did(release, command, old, printed):
    new, form = printed(release, command)
    if form in REPORTS:  # A report is for people: its figures stay, in order, but not its words.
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
        document = json.loads(text)
        if "results" in document:  # Each sample is held to its own record: some have no finds.
            document["results"] = dict(enumerate(document["results"]))
        return document
    rows = [[None if c == "NA" else c for c in row.values()] for row in parsed(text, form)]
    names = range(len(rows[0])) if form == "bed" else rows.pop(0)
    return [dict(zip(names, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    ("release", "command", "old"), recorded("fields.txt", "outputs.json", "fields.json")
)
def test_a_released_command_keeps_its_fields(release, command, old, printed):
    new, form = printed(release, command)
    if form in REPORTS:  # A report has no fields.
        assert new.strip()
    else:
        assert_keeps_fields(records(new, form), records(old, form))


@pytest.mark.parametrize(("release", "command", "old"), recorded("estimates.txt", "outputs.json"))
def test_a_command_whose_k_has_changed_keeps_its_estimates(release, command, old, printed):
    def estimates(text):
        rows = records(text, form)
        rows = rows["results"][0]["segments"] if form == "json" else rows
        return [{name: row[name] for name in ("n", "mean", "se")} for row in rows]

    new, form = printed(release, command)
    assert_extends(estimates(new), estimates(old))


@pytest.mark.parametrize(
    ("release", "expression", "old"), recorded("expressions.txt", "answers.json")
)
def test_a_released_expression_gives_what_it_did(release, expression, old):
    assert_extends(answer(release, expression), old)


@pytest.mark.parametrize(
    ("release", "expression", "old"), recorded("expression-fields.txt", "answers.json")
)
def test_a_released_expression_keeps_its_fields(release, expression, old):
    assert_keeps_fields(answer(release, expression), old)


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


def assert_takes(new, old):
    # **options stays last, so an added parameter comes just before it.
    before, after = ([p for p in one if p[1] != "VAR_KEYWORD"] for one in (old, new))
    assert after[: len(before)] == before
    assert all("_empty" not in default for _, _, default in after[len(before) :])
    assert all(parameter in new for parameter in old)


def assert_keeps_members(new, old):
    assert set(old["members"]) <= set(new["members"])
    for name, parameters in old.get("methods", {}).items():
        assert_takes(new["methods"][name], parameters)


@pytest.mark.parametrize(("release", "name", "old"), signatures("names"))
def test_a_released_name_is_called_as_it_was(release, name, old):
    assert name in posir_cli.__all__
    new = interface(name)
    assert_takes(new["parameters"], old["parameters"])
    assert_keeps_members(new, old)


@pytest.mark.parametrize(("release", "name", "old"), signatures("returned"))
def test_a_returned_object_is_called_as_it_was(release, name, old):
    assert_keeps_members(members(RETURNED[name]()), old)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_shared_keywords_remain(release):
    old = json.loads((release / "signatures.json").read_text())["shared_keywords"]
    assert shared_keywords()[: len(old)] == old
