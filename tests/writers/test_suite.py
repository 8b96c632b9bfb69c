"""The report of several samples: its one table, its empty results, and what it guarantees."""

import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import posir_cli
from posir_cli.core.findings import GlobalTest, Notice
from posir_cli.writers.destination import results_json
from posir_cli.writers.report import write_report
from tests.writers.test_markdown import NOISE, STEP, parse

LEVELS = {  # Before, after, and the noise.
    "log_ratio": (-1, 4, 0.1),
    "build_ms": (9000, 9200, 20),
    "idle": (5, 5, 0.1),
    "render_s": (3e-4, 1.5e-4, 1e-6),
    "parse_ns": (40, 52, 0.2),
    "query_ms": (10, 200, 0.2),
}
SUITE = {name: np.repeat(ends, 60) + sd * NOISE for name, (*ends, sd) in LEVELS.items()}
RANKED = ["query_ms", "render_s", "parse_ns", "build_ms", "log_ratio"]


def emptied(result, name, reason=None):
    """Return a constant sample, or with a `reason` one that was not analysed."""
    return replace(
        result,
        sample=name,
        sigma=math.nan if reason else 0.0,
        k=math.nan,
        global_test=GlobalTest(math.nan, True, math.nan, math.nan, False, None),
        changes=(),
        segments=(),
        analysed=not reason,
        warnings=(Notice("not_analysed", reason),) if reason else (),
    )


@pytest.fixture(params=[False, True], ids=["terminal", "markdown"])
def report(request, tmp_path):
    def report(*results):
        write_report(results, tmp_path / "report", markdown=request.param)
        text = (tmp_path / "report").read_text()
        return " ".join(parse(text)[0] if request.param else text.split())

    return report


def test_the_largest_share_comes_first_except_in_flat_formats(posir):
    text, words = (
        pd.DataFrame(SUITE).to_csv(index=False),
        ["changes", "--method=local", "--all-columns"],
    )
    paragraphs, (table, *_) = parse(posir(*words, "-f", "md", stdin=text))
    assert table.series.tolist() == RANKED
    assert table.share.tolist()[1:] == ["-50%", "+30%", "+2.2%", "–"]
    assert table.after.astype(float).tolist() == pytest.approx(
        [LEVELS[name][1] for name in RANKED], rel=0.01
    )
    assert paragraphs[0] == "5 changes in 5 of 6 series"
    assert paragraphs[2].startswith("Quiet: 1 series, ")
    flat = posir.frame(*words, stdin=text)
    assert flat["sample"].tolist() == [name for name in LEVELS if name != "idle"]


@pytest.mark.parametrize("width", [80, 100])
def test_the_terminal_has_one_table_that_fits(width, posir):
    dates = pd.date_range("2025-01-01", periods=120)
    text = pd.DataFrame({"date": dates, **SUITE}).to_csv(index=False)
    words = "changes", "--method=local", "--all-columns", "--position", "date", "-f", "table"
    report = posir(*words, stdin=text, env={"COLUMNS": str(width)}).splitlines()
    assert max(map(len, report)) <= width
    assert [line.split()[0] for line in report[3:9]] == ["series", *RANKED]
    assert sum(line.startswith(("series", "Guarantee")) for line in report) == 2
    assert any(line.startswith("No room for: ") and "stretch" in line for line in report)


def test_a_suite_counts_its_empty_results(report):
    found = posir_cli.changes(STEP, sample="a")
    text = report(emptied(found, "@short", "Too few."), emptied(found, "flat"), found)
    assert "Quiet: 1 series (1 constant)" in text
    assert "Not analysed: 1 series (@short)." in text
    assert "95% confidence" in text
    assert "nan" not in text


def test_an_empty_result_has_no_numbers_and_no_guarantee(report):
    flat = emptied(posir_cli.changes(STEP), "flat")
    assert report(flat) == "flat: 120 points It is constant, so it has no change."
    assert "uarantee" not in report(flat, flat)
    found = posir_cli.scan(STEP, mu0=100, sample="a")
    assert report(emptied(found, "b", "Too few."), found).startswith("b: not analysed Too few. a: ")


@pytest.mark.parametrize("analyse", [posir_cli.changes, partial(posir_cli.scan, mu0=100)])
def test_the_guarantee_says_over_which_samples_it_holds(analyse, report):
    alone = analyse(STEP, alpha=0.025, sample="a")
    assert "sample" not in report(alone)
    apart = report(alone, alone)
    assert "97.5% confidence, " in apart
    assert "each sample by itself. With --across-samples" in apart
    together = report(*[replace(alone, across_samples=2)] * 2)
    assert "α = 0.05 over 2 samples (0.025 each)" in together
    assert "95% confidence over all 2 samples at once" in together
    assert "by itself" not in together


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("chosen", "sentence"),
    [
        ({"min_share": 0.05}, "surely over 5% of the level before it."),
        ({"direction": "down"}, "Only falls are reported."),
        ({"direction": "up", "last": 10}, "Only rises in the last 10 points are reported."),
        ({"since": 0}, "Only changes since 0 are reported."),
    ],
)
def test_the_report_says_which_changes_were_chosen(chosen, sentence, count, report):
    assert sentence in report(*[replace(posir_cli.changes(STEP), **chosen)] * count)


def test_a_warning_is_listed_once_with_its_samples(tmp_path):
    found = posir_cli.changes(STEP, sample="a")
    same = [emptied(found, f"s{index}", 'No "<b>|@x".') for index in range(12)]
    distinct = [emptied(found, "t", f"Reason {index}.") for index in range(12)]
    write_report([found, *same, *distinct], tmp_path / "x.md", markdown=True)
    paragraphs, (_, warnings) = parse((tmp_path / "x.md").read_text())
    assert warnings.message[0] == 'No "<b>|@x".'
    assert warnings.samples[0].endswith("s8, s9 and 2 more")
    assert (len(warnings), paragraphs[-1]) == (10, "Warning not_analysed: 3 more. JSON lists all.")


def test_json_has_null_for_a_missing_estimate():
    empty = emptied(posir_cli.changes(STEP), "a", "Too few.")
    (record,) = json.loads(results_json([empty.to_dict()]))["results"]
    assert [record["sigma"], record["k"], record["global_test"]["p_value"]] == [None] * 3
