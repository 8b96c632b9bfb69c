"""Markdown reports are parsed as GitHub would: names stay text, and the numbers are the TSV's."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from posir_cli.writers.pages import MarkdownPage
from tests.helpers import lines

NAMES = [
    *("a|b", "a\\|b", "@a\\|b|", "<b>", "<!--", "*x*", "_x_", "__init__", "~~x~~", "`x`", "``@x`"),
    *("[l](u)", "![l](u)", "[^1]", "@user", "(@org/team)", "#12", "GH-12", "b7103ca", ":smile:"),
    *(":+1:", "$x$", "&amp;", "&#35;", "a\\", "\\*", "https://example.com/a_b", "www.example.com"),
    *("me@example.com", "two\nlines", "# title", "- item", "+ item", "1. item", "2)", "> quote"),
    *("---", "```", "    indented", "größe ×2"),
]
# What GitHub acts on in parsed text, unless it is code.
ACTIVE = re.compile(r"@\w|#\d|GH-\d|b7103ca|:[a-z+]\w*:|\$|://|www\.")
BLOCKS = re.compile("inline|(paragraph|table|thead|tbody|tr|th|td)_(open|close)")
NOISE = np.random.default_rng(0).normal(size=120)
STEP = NOISE + np.repeat([100, 120], 60)


def parse(markdown):
    """Return the paragraphs and the tables as they are shown, having held that all is text."""
    paragraphs, tables = [], []
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(markdown)
    for before, token in zip([None, *tokens], tokens, strict=False):
        assert BLOCKS.fullmatch(token.type), token
        if token.type == "table_open":
            tables.append([])
        elif token.type == "tr_open":
            tables[-1].append([])
        elif token.type == "inline":
            is_paragraph = before.type == "paragraph_open"
            parts = [part for part in token.children if part.content or part.type != "text"]
            if is_paragraph and parts[0].type == "strong_open":
                assert parts[-1].type == "strong_close"
                parts = parts[1:-1]
            for part in parts:
                assert part.type in ("text", "code_inline"), part
                assert part.type == "code_inline" or not ACTIVE.search(part.content), part
            shown = "".join(part.content for part in parts)
            (paragraphs if is_paragraph else tables[-1][-1]).append(shown)
    return paragraphs, [pd.DataFrame(rows, columns=header) for header, *rows in tables]


def one_line(text):
    return " ".join(text.split())


def check_stays_text(text):
    page = MarkdownPage(None)
    page.say(text)
    page.say(text, "bold")
    page.columns([text, "next"], [[text, "1"]])
    paragraphs, (table,) = parse("\n\n".join(page.blocks))
    assert paragraphs == [one_line(text)] * 2
    assert [list(table), *table.to_numpy().tolist()] == [
        [one_line(text), "next"],
        [one_line(text), "1"],
    ]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_alone_and_in_a_sentence(name):
    check_stays_text(name)
    check_stays_text(f'Column "{name}" is not {name}.')


@given(st.lists(st.sampled_from([*NAMES, *'\\`*_|.")-+= a1']), min_size=1).map("".join))
def test_any_mixture_of_markup_stays_text(text):
    check_stays_text(text if text.strip() else "x")


def test_plain_names_are_left_as_they_are(posir):
    name = "parse_ns rose by +30% on 2025-03-02 12:30:00, at 200000000."
    text = pd.DataFrame({name: STEP, "other": STEP}).to_csv(index=False)
    assert posir("ci", "-c", name, "-f", "md", stdin=text).startswith(f"**{name}: ")


def test_the_names_of_a_suite_stay_text(posir):
    names = [name for name in NAMES if name == name.strip()]
    suite = pd.DataFrame({"y": np.tile(STEP, len(names)), "name": np.repeat(names, STEP.size)})
    words = "changes", "--each", "name", "-c", "y", "-f", "md"
    _, tables = parse(posir(*words, stdin=suite.to_csv(index=False)))
    assert tables[0].series.tolist() == list(map(one_line, names))


@pytest.mark.parametrize("command", ["ci", "scan", "test", "changes"])
def test_each_analysis_of_a_line_has_its_numbers_and_guarantee(command, posir):
    group = "a_group_whose_name_a_terminal_would_shorten|@x"
    text = pd.DataFrame({"g": group, "*y*": STEP}).to_csv(index=False)
    words = command, "--by", "g", *["--mu0", 100] * (command == "scan")
    paragraphs, tables = parse(posir(*words, "-f", "md", stdin=text))
    flat = posir.frame(*words, stdin=text)
    assert paragraphs[0] == "*y*: 120 points"
    assert any(p.startswith("Guarantee: with about 95% confidence, ") for p in paragraphs)
    if command == "test":
        assert any(f"T = {flat.statistic[0]:.4g}" in p for p in paragraphs)
        return
    lower = flat.size_lower if command == "changes" else flat.lower
    assert tables[0].lower.astype(float).tolist() == pytest.approx(lower.tolist(), abs=0.05)
    assert set(tables[0].group) == {group}
    assert "●" not in tables[0].to_string()


def test_a_grid_is_written_by_the_extension(posir, tmp_path):
    image = np.random.default_rng(0).normal(size=(20, 20))
    image[5:15, 5:15] += 5
    np.save(tmp_path / "image.npy", image)
    posir("scan", "image.npy", "--grid", "--mu0", 0, "-o", "x.md")
    _, tables = parse((tmp_path / "x.md").read_text())
    assert "5–15 × 5–15" in tables[0].box.tolist()


def test_the_warnings_are_in_the_document_even_if_quiet(posir):
    text = lines(np.cumsum(np.random.default_rng(0).normal(size=500)))
    (result,) = posir.results("ci", "-b", 250, stdin=text)
    _, tables = parse(posir("ci", "-b", 250, "-f", "md", "-q", stdin=text))
    assert result["warnings"]
    assert tables[-1].to_numpy().tolist() == [list(w.values()) for w in result["warnings"]]


def test_md_is_refused_where_it_is_not_written(posir):
    posir.refuses(2, "--format", "split", "-f", "md", stdin=lines(STEP))
