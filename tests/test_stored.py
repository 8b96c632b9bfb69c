"""Files of each format version, as posir wrote them. Add to tests/stored; never change it."""

import json
import shutil

import numpy as np
import pytest

from tests.helpers import NILE, ROOT, assert_keeps_fields

STORED = ROOT / "tests" / "stored"
SIMULATE = ["simulate", "--n", 100, "--trajectories", 6000, "--delta", "0.1,1"]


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


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("coverage-local.npz", "--method local --n 1000 --trajectories 80"),
        (
            "coverage-changes.npz",
            "--changes --method local --n 1000 --jumps 3 --trajectories 80",
        ),
        ("coverage-local-delta.npz", "--method local --delta 0.1 --n 1000 --trajectories 80"),
        ("coverage-pooled.npz", "--sigma pooled --n 30 --trajectories 1200"),
        ("coverage-file.npz", "--noise noise.csv --n 60 --trajectories 2000"),
        ("coverage-replicates.npz", "--replicates 6 --n 20 --trajectories 28"),
        (
            "coverage-conditions.npz",
            "--replicates 6,7 --spread 1,2 --missing 0.1 --n 20 --trajectories 28",
        ),
        ("coverage-shapes.npz", "--shape any --dim 2 --n 10 --jumps 1 --trajectories 14"),
        ("coverage-stacks.npz", "--replicates 7 --dim 2 --n 8 --trajectories 3"),
    ],
)
def test_a_stored_checkpoint_keeps_its_counts(name, options, posir, tmp_path):
    """A method may have been sharpened since, so a fresh run is no reference. A blank copy is."""
    shutil.copy(STORED / "noise.csv", tmp_path)
    shutil.copy(STORED / name, "kept.npz")
    with np.load("kept.npz") as file:
        stored = dict(file)
    np.savez("blank.npz", **stored | {"counts": np.zeros_like(stored["counts"])})

    def final_counts(checkpoint):
        resumed = posir.run("coverage", *options.split(), "--checkpoint", checkpoint)
        assert resumed.exit_code == 0, resumed.stderr
        assert "after 1 batch." in resumed.stderr
        with np.load(checkpoint) as file:
            return file["counts"]

    added = final_counts("blank.npz")
    assert added.any()
    assert stored["counts"].any()
    kept = np.pad(stored["counts"], (0, added.size - stored["counts"].size))  # New counters follow.
    assert np.array_equal(final_counts("kept.npz"), kept + added)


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
