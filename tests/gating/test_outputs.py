"""What the gate shows of each verdict, and what its help offers."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from posir_cli.cli.pipeline import verdicts
from posir_cli.gating.suite import Question, judge_suite
from posir_cli.readers.benchmarks.history import history_of

NOISE = np.random.default_rng(0).normal(size=60)
SLOWER = np.exp(0.01 * NOISE) * np.repeat([10, 13], [50, 10])
NOISY = np.exp(NOISE)
COMMITS = [f"c{i}x" for i in range(60)]


def table(**columns):
    return pd.DataFrame({"commit": COMMITS, **columns}).to_csv(index=False)


def crashed(values):
    (part,) = history_of({"f": values})
    return judge_suite([replace(part, crashed=True)], Question())


def test_the_help_offers_nothing_of_other_commands(posir):
    text = posir("gate", "--help", env={"COLUMNS": "800"})
    assert not re.search(r"--by|--shape|grid|chromosome|bedgraph|FREEC|region|sample", text)
    assert "--each" in text


@pytest.mark.parametrize("form", ["table", "md", "tsv", "json"])
def test_what_cannot_be_told_is_not_called_steady(posir, form):
    text = posir("gate", "-f", form, stdin=table(f=NOISY))
    assert "inconclusive" in text
    assert "steady" not in text


def test_the_report_names_the_loss_that_is_not_ruled_out(posir):
    text = posir("gate", "-f", "table", "--min-change", "3%", stdin=table(f=NOISY))
    assert "a loss of 6% cannot be ruled out" in text


def test_a_crash_is_explained_and_has_no_figures():
    lines = str(crashed(SLOWER)[0]).splitlines()
    assert lines[0] == "Failed: 1 crashed (f)."
    assert [line.split() for line in lines[2:4]] == [["benchmark", "verdict"], ["f", "crashed"]]
    assert lines[-1].startswith("Crashed: ")


@pytest.mark.parametrize("name", ["gate.svg", "gate.html"])
@pytest.mark.parametrize("values", [SLOWER, SLOWER[:1], np.ones(30), np.full(30, np.nan)])
def test_a_crash_is_drawn_whatever_came_before(tmp_path, name, values):
    verdicts.draw(*crashed(values), "posir gate", tmp_path / name)
    assert re.search(r"crashed: f|f \(crashed\)", (tmp_path / name).read_text())


def test_the_range_to_bisect_is_of_commits_though_there_are_dates(posir):
    text = table(date=pd.date_range("2025-01-01", periods=60), f=SLOWER)
    done = posir.run("gate", "-f", "table", "--plot", "gate.svg", stdin=text)
    good, bad = done.stdout.splitlines()[3].split()[-1].split("..")
    assert COMMITS.index(good) < 50 <= COMMITS.index(bad)
    assert f"{good}..{bad}" in Path("gate.svg").read_text()
