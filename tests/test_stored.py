"""Files of each format version, as posir wrote them. Add to tests/stored; never change it."""

import json
import shutil

import pytest

from tests.helpers import NILE, ROOT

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
    ],
)
def test_a_stored_checkpoint_resumes(name, words, posir, tmp_path):
    resumed = posir.run(*words, "--checkpoint", shutil.copy(STORED / name, tmp_path))
    assert "after 1 batches" in resumed.stderr
    assert resumed.stdout == posir(*words)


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
