"""Messages agree with their counts."""

import ast
import re
from pathlib import Path

import pytest

import posir_cli
from posir_cli.plurals import counted

PACKAGE = Path(posir_cli.__file__).parent
EITHER_NUMBER = re.compile(r"[a-z]\((s|es|ies)\)")


def hedged_strings(source):
    """Return the strings in `source`, f-strings included, that leave a noun's number open."""
    constants = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant))
    return [
        c.value for c in constants if isinstance(c.value, str) and EITHER_NUMBER.search(c.value)
    ]


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0, "segment"), "0 segments"),
        ((1, "segment"), "1 segment"),
        ((1001, "segment"), "1,001 segments"),
        ((1, "batch", "batches"), "1 batch"),
        ((2, "batch", "batches"), "2 batches"),
    ],
)
def test_a_noun_agrees_with_its_count(arguments, text):
    assert counted(*arguments) == text


def test_no_string_in_the_package_leaves_the_number_open():
    assert hedged_strings('say(f"{len(s)} time(s)")') == [" time(s)"]
    sources = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    assert sources
    assert {path: found for path, text in sources.items() if (found := hedged_strings(text))} == {}
