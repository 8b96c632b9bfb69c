"""posir changes on a suite of benchmarks."""

import io

import numpy as np
import pandas as pd
import pytest

import posir_cli

GATE = [
    "changes",
    "suite.csv",
    "--each",
    "benchmark",
    "--position",
    "commit",
    "--exit-code",
]


@pytest.fixture
def suite(posir):
    """parse_ns +30% at 144, render_us -25% at 145, build_ms +12% at 60, query_ms +2.5% at 100."""
    posir("example", "--scene", "suite", "-o", "suite.csv")
    return pd.read_csv("suite.csv", dtype={"commit": str})


def reported(posir, *flags):
    done = posir.run(*GATE, *flags)
    names = pd.read_csv(io.StringIO(done.stdout), sep="\t")["sample"].tolist()
    assert done.exit_code == (3 if names else 0), done.stderr
    return [name.split("_")[0] for name in names]


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("", "parse render build query"),
        ("--min-change 5%", "parse render build"),
        ("--min-change 5% --direction up", "parse build"),
        ("--direction down", "render"),
        ("--last 6", "parse render"),
        ("--last 5", "render"),
        ("--last 4", ""),
    ],
)
def test_the_flags_choose_the_changes_and_the_exit_code(posir, suite, flags, names):
    assert reported(posir, *flags.split()) == names.split()


def test_since_includes_its_position(posir, suite):
    commits = suite["commit"].unique()
    assert reported(posir, "--since", commits[144]) == ["parse", "render"]
    assert reported(posir, "--since", commits[145]) == ["render"]
    posir.refuses(1, "zzz", *GATE, "--since", "zzz")
    posir.refuses(2, "exclude each other", *GATE, "--since", commits[0], "--last", 3)


def test_a_chosen_change_is_measured_on_the_whole_history():
    y = np.repeat([0.0, 4, 9], [100, 94, 6]) + np.random.default_rng(0).normal(size=200)
    every = posir_cli.changes(y).changes
    days = np.datetime64("2025-01-01") + np.arange(200)
    assert posir_cli.changes(y, last=10).changes == every[1:] != ()
    assert posir_cli.changes(y, since=150).changes == every[1:]
    dated = posir_cli.changes(y, positions=days, since=days[150])
    assert [change.position for change in dated.changes] == [194]
    padded = np.append(y, [np.nan] * 20)
    assert posir_cli.changes(padded, last=10).changes == every[1:]


@pytest.mark.parametrize("command", ["ci", "test", "scan --mu0 50", "changes"])
def test_across_samples_is_alpha_over_their_number(posir, suite, command):
    words = [*command.split(), "suite.csv", "--each", "benchmark"]
    shared = posir.results(*words, "--alpha", 0.06, "--across-samples")
    each = posir.results(*words, "--alpha", 0.01)
    assert [result.pop("across_samples") for result in shared] == [6] * 6
    assert [result.pop("across_samples") for result in each] == [None] * 6
    assert shared == each


def test_a_sample_that_cannot_be_analysed_stops_no_other(posir, write):
    rows = [f"good,{v}" for v in np.repeat([1, 9], 30) + np.random.default_rng(0).normal(size=60)]
    path = write("\n".join(["name,value", "new,3", *["flat,7"] * 20, *rows]))
    new, flat, good = posir.results("changes", path, "--each", "name")
    assert (new["analysed"], new["changes"], new["sigma"]) == (False, [], None)
    assert [warning["code"] for warning in new["warnings"]] == ["not_analysed"]
    assert (flat["analysed"], flat["changes"], flat["warnings"]) == (True, [], [])
    assert [change["position"] for change in good["changes"]] == [30]
    for command in ("ci", "test", "scan --mu0 0", "segment"):
        done = posir.run(*command.split(), path, "--each", "name")
        assert (done.exit_code, "good" in done.stdout) == (0, True)
        assert "Warning [not_analysed]: new: Too few points" in done.stderr
    for command in ("ci", "changes"):
        posir(command, path, "--each", "name", "--plot", "plot.png", "-f", "table")


def test_the_run_fails_if_no_sample_can_be_analysed(posir, write):
    path = write("name,value\na,1\nb,2\nc,4\n")
    for command in ("changes", "ci", "segment"):
        posir.refuses(1, "None of the 3 samples", command, path, "--each", "name", "-c", "value")


def test_last_and_since_count_the_commits_of_the_whole_history(posir):
    rng, commits = np.random.default_rng(0), np.array([f"c{i}" for i in range(120)])
    rise = 100 + rng.normal(size=120) + 30 * (np.arange(120) >= 55)
    rows = {"new": np.r_[10:50, 52:120], "retired": np.arange(60), "old": np.arange(120)}
    parts = [
        pd.DataFrame({"benchmark": n, "commit": commits[r], "value": rise[r]})
        for n, r in rows.items()
    ]
    pd.concat(parts).to_csv("suite.csv", index=False)
    assert posir.run(*GATE, "--last", 10).exit_code == 0
    assert posir.run(*GATE, "--since", "c70").exit_code == 0
    assert set(posir.frame(*GATE[:-1], "--since", "c50")["sample"]) == set(rows)


def test_a_share_of_a_difference_is_one_of_the_reference():
    values = 200 + np.random.default_rng(0).normal(size=(150, 2)) + np.array([8, 0])
    values[90:, 0] += 12
    fitted = posir_cli.fit(values, design=["head", "ref"], method="local")
    assert not fitted.changes(min_change="20%").changes
    (change,) = fitted.changes(min_change="2%").changes
    assert change.relative_size is None


def test_positive_timings_are_never_near_zero():
    values = 1 + np.random.default_rng(0).pareto(0.7, 60)
    result = posir_cli.changes(values, min_change="5%")
    assert "min_change" not in {one.code for one in result.warnings}
