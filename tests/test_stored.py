"""Files of each format version, as posir wrote them. Add to tests/stored; never change it."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.helpers import NILE, ROOT, assert_keeps_fields

STORED = ROOT / "tests" / "stored"
SIMULATE = ["simulate", "--n", 100, "--trajectories", 6000, "--delta", "0.1,1"]
# The checkpoints whose procedure has changed, and the options that made each.
OUTDATED = {
    "coverage-local.npz": "--method local --n 1000 --trajectories 80",
    "coverage-changes.npz": "--changes --method local --n 1000 --jumps 3 --trajectories 80",
    "coverage-local-delta.npz": "--method local --delta 0.1 --n 1000 --trajectories 80",
    "coverage-pooled.npz": "--sigma pooled --n 30 --trajectories 1200",
    "coverage-file.npz": "--noise noise.csv --n 60 --trajectories 2000",
    "coverage-replicates.npz": "--replicates 6 --n 20 --trajectories 28",
    "coverage-conditions.npz": (
        "--replicates 6,7 --spread 1,2 --missing 0.1 --n 20 --trajectories 28"
    ),
    "coverage-shapes.npz": "--shape any --dim 2 --n 10 --jumps 1 --trajectories 14",
    "coverage-stacks.npz": "--replicates 7 --dim 2 --n 8 --trajectories 3",
}


@pytest.mark.parametrize("name", ["table-1.json", "table-1.tsv"])
def test_a_stored_table_gives_its_own_k(name, posir):
    stored = json.loads((STORED / "table-1.json").read_text())["k"][1][1]
    k = posir("quantile", "--table", STORED / name, "--delta", 0.1)
    assert float(k) == pytest.approx(stored, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("simulate-1.npz", SIMULATE),
        ("coverage-1.npz", ["coverage", "--n", 100, "--trajectories", 3000]),
        ("simulate-multiscale.npz", [*SIMULATE, "--multiscale"]),
        (
            "coverage-multiscale.npz",
            ["coverage", "--multiscale", "--n", 1000, "--alpha", "0.05,0.5", "--trajectories", 80],
        ),
    ],
)
def test_a_stored_checkpoint_resumes(name, words, posir, tmp_path):
    resumed = posir.run(*words, "--checkpoint", shutil.copy(STORED / name, tmp_path))
    assert "after 1 batch." in resumed.stderr
    # These began under table, which a fresh `coverage` takes only by name.
    assert resumed.stdout == posir(*words, "--method", "table")


@pytest.mark.parametrize(("name", "options"), OUTDATED.items())
def test_a_checkpoint_of_a_changed_procedure_opens_as_it_stands(name, options, posir, tmp_path):
    shutil.copy(STORED / "noise.csv", tmp_path)
    words = "coverage", *options.split(), "--checkpoint", shutil.copy(STORED / name, tmp_path)
    with np.load(STORED / name) as file:
        runs, counts = json.loads(str(file["settings"]))["batch"], file["counts"]

    opened = posir.run(*words, "--format", "csv")
    assert opened.exit_code == 0, opened.stderr
    assert "has since changed" in " ".join(opened.stderr.split())
    (row,) = pd.read_csv(io.StringIO(opened.stdout)).itertuples()
    assert row.trajectories == runs
    assert row.error_level == pytest.approx(misses_in(counts) / runs, abs=1e-6)
    if "--changes" in options:
        assert row.located == pytest.approx(counts[1] / runs, rel=1e-5)
    assert (tmp_path / name).read_bytes() == (STORED / name).read_bytes()
    posir.refuses(1, "its seed is 0, not 1", *words, "--seed", 1)


def misses_in(counts):
    """The runs that missed. Each kind of study is known by the number of its counts."""
    changes, shapes, replicates, widths = 3, 8, 4100, 6144
    where = {changes: np.s_[0], shapes: np.s_[4:], replicates: np.s_[-2:], widths: np.s_[4096:]}
    return counts[where[counts.size]].sum()


def test_an_outdated_checkpoint_beside_the_output_stays(posir, tmp_path):
    stored, beside = STORED / "coverage-pooled.npz", tmp_path / "out.csv.checkpoint"
    shutil.copy(stored, beside)
    posir.run("coverage", *OUTDATED[stored.name].split(), "-o", "out.csv")
    assert pd.read_csv("out.csv").trajectories.tolist() == [1000]
    assert beside.read_bytes() == stored.read_bytes()


def test_a_study_of_changes_keeps_the_order_of_its_counts(posir):
    """Checkpoints hold the stretches of every row, and then the places of every row."""
    words = "--changes", "--n", "60,80", "--jumps", 1, "--jump-size", 9, "--trajectories", 5
    rows = posir.frame("coverage", *words, "--checkpoint", "c.npz")
    with np.load("c.npz") as file:
        stretches, first, second = np.split(file["counts"], [6, 66])
    located = (rows.located * 5).round().tolist()
    assert min(located) > 0
    assert stretches[[1, 4]].tolist() == [first[1:].sum(), second[1:].sum()] == located


def test_a_checkpoint_of_the_retired_bootstrap_opens_as_it_stands(posir, tmp_path):
    """It was made with --method robust, and these figures were printed then."""
    stored = STORED / "coverage-robust.npz"
    words = "--n", 60, "--trajectories", 40, "--checkpoint", shutil.copy(stored, tmp_path)
    (row,) = posir.frame("coverage", *words).itertuples()
    assert (row.error_level, row.width_ratio) == (0.025, 0.932)
    assert (row.method, row.trajectories) == ("robust", 40)
    assert (tmp_path / stored.name).read_bytes() == stored.read_bytes()


def fields(value, path=""):
    if isinstance(value, dict | list):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return set().union(*(fields(inner, f"{path}/{key}") for key, inner in pairs))
    return {(path, type(value))}


def test_results_keep_every_stored_field(posir):
    stored = json.loads((STORED / "result-1.json").read_text())["results"]
    results = posir.results("ci", NILE, "-b", 28, "--position", "year", "--mu0", 900)
    assert fields(stored) <= fields(results)


def test_a_stored_multiscale_table_gives_its_own_q(posir):
    stored = json.loads((STORED / "table-2.json").read_text())["k"][1][1]
    q = posir("quantile", "--table", STORED / "table-2.json", "--multiscale", "--delta", 0.1)
    assert float(q) == pytest.approx(stored, rel=1e-12)


def test_changes_keep_every_stored_field(posir):
    options = ["-c", "b", "--by", "site", "--position", "day", "--multiscale"]
    stored = json.loads((STORED / "changes.json").read_text())["results"]
    assert stored[0]["changes"]
    assert_keeps_fields(posir.results("changes", STORED / "steps.csv", *options), stored)
