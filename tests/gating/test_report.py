"""Cells that say a run failed, and what the report says beside its figures."""

import numpy as np
import pandas as pd
import pytest

import posir_cli
from tests.gating.test_tables import DAYS, STEADY, table


@pytest.fixture
def report(posir):
    def run(frame, *flags):
        done = posir.run("gate", "-f", "table", *flags, stdin=frame.to_csv(index=False))
        return " ".join((done.stdout + done.stderr).split())

    return run


@pytest.mark.parametrize("word", ["FAILED", "Error: no memory", "crash", "timed out"])
def test_a_failed_cell_is_a_crash_if_newest_and_else_no_value(report, word):
    newest, older = table([*STEADY[:59], word]), table([word, *STEADY[1:]])
    assert "Failed: 1 crashed" in report(newest)
    assert "Failed: 1 crashed" in report(newest, "--na", word)
    assert "Failed: 1 crashed" in report(newest.assign(commit=range(60))[::-1])
    assert "Failed: 1 crashed" in report(table([*STEADY[:10], *[word] * 50]))
    assert "Passed: 1 steady" in report(older)
    assert posir_cli.gate(newest).verdicts[0].verdict == "crashed"
    assert posir_cli.gate(older).verdicts[0].n == 59


def test_a_missing_benchmark_is_explained_under_its_own_name(report):
    text = report(pd.concat([table(STEADY), table(STEADY, benchmark="app build")[:50]]))
    assert "1 missing (app build)" in text
    assert "--fail-on missing" in text


def test_medians_that_disagree_with_the_change_are_explained(report):
    slow = np.r_[np.arange(30) % 5 < 2, np.arange(30) % 5 < 3]
    assert "not that of the medians" in report(table(STEADY * (1 + 0.3 * slow)))
    assert "not that of the medians" not in report(table())


def test_a_recovery_on_one_run_says_so(report):
    frame = table(STEADY * np.repeat([1, 1.5, 1], [50, 9, 1]))
    assert "Recovered rests on the newest run alone" in report(frame)


def test_dated_commits_are_not_said_to_be_in_the_files_order(report):
    assert "file's order" in report(table())
    assert "file's order" not in report(table(date=DAYS))
