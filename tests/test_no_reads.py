"""Bins with no reads, an absent Y, and the genes of a region."""

import io

import numpy as np
import pandas as pd
import pytest

import posir_cli

BIN = 1000


def profile(empty=range(40, 50), y_level=None):
    """Chromosomes of 100 bins, with a gene in every ten. chr2 has no reads in the `empty` bins."""
    rng = np.random.default_rng(0)
    levels = {"chr1": 0, "chr2": 0} | ({} if y_level is None else {"chrY": y_level})
    starts = BIN * np.arange(100)
    frames = [
        pd.DataFrame(
            {"chromosome": name, "start": starts, "end": starts + BIN}
            | {"gene": [f"{name[3:]}G{i // 10}" for i in range(100)]}
            | {"log2": rng.normal(level, 0.1, 100).round(3), "depth": 100.0, "weight": 1.0}
        )
        for name, level in levels.items()
    ]
    for frame in frames[1:]:
        frame.loc[list(empty), ["log2", "depth"]] = -20, 0
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def cnr(write):
    return lambda frame: write(frame.to_csv(sep="\t", index=False), "tumour.cnr")


def places(found):
    return list(zip(found.group, found["from"] // BIN, found.to // BIN, strict=True))


def test_a_lone_bin_is_missing_unless_it_is_kept(posir, cnr):
    frame = profile(empty=[7, 60])
    found = posir.frame("ci", path := cnr(frame), "-k", 0)
    assert list(found.n) == [100, 98]
    assert found["mean"][1] == pytest.approx(frame.log2[100:].drop([107, 160]).mean())
    said = posir.run("ci", path).stderr
    assert (said.count("--keep-low-coverage"), said.count("Warning")) == (1, 0)
    kept = posir.frame("ci", path, "-k", 0, "--keep-low-coverage")
    assert kept["mean"][1] == pytest.approx(frame.log2[100:].mean())


@pytest.mark.parametrize("flags", [(), ("--drop-low-coverage",), ("-k", 0), ("--prune",)])
@pytest.mark.parametrize(("first", "stop"), [(40, 50), (0, 2), (90, 100), (0, 100)])
def test_a_run_is_a_row_that_no_segment_bridges(first, stop, flags, posir, cnr):
    found = posir.frame("ci", cnr(profile(range(first, stop))), *flags)
    spans = [("chr2", a, b) for a, b in [(0, first), (first, stop), (stop, 100)] if a < b]
    assert places(found) == [("chr1", 0, 100), *spans]
    assert places(found[found.reason == "no_reads"]) == [("chr2", first, stop)]


def test_interleaved_chromosomes_and_other_gaps(posir, cnr):
    path = cnr(profile().drop(range(70, 80)).sort_values("start", kind="stable"))
    found = posir.frame("ci", path, "--split-gaps", 5 * BIN)
    assert [span[1:] for span in places(found)] == [
        (0, 70),
        (80, 100),
        (0, 40),
        (40, 50),
        (50, 100),
    ]
    assert found.genes[3] == "2G4"


def test_no_find_bridges_a_run(posir, cnr):
    frame = profile()
    frame.loc[120:169, "log2"] -= 2
    found = posir.frame("scan", cnr(frame), "--mu0", 0)
    assert sorted(places(found)) == [("chr2", 20, 40), ("chr2", 40, 50), ("chr2", 50, 70)]


@pytest.mark.parametrize("command", [("scan",), ("ci", "--significant")])
def test_every_format_lists_a_run(command, posir, cnr):
    words = *command, cnr(profile()), "--mu0", 0
    (result,) = posir.results(*words)
    (run,) = result["segments"]
    assert (run["reason"], run["mean"], run["genes"]) == ("no_reads", None, ["2G4"])
    assert not result["warnings"]
    for form in ("table", "md", "tsv", "csv", "bed", "cns"):
        (row,) = [line for line in posir(*words, "-f", form).splitlines() if "no_reads" in line]
        assert all(cell in row for cell in ("chr2", "40000", "50000"))
    assert "*" not in posir(*words, "-f", "table")
    seg = pd.read_csv(io.StringIO(posir(*words, "-f", "seg")), sep="\t")
    assert seg.to_numpy().tolist() == [["tumour", "chr2", 40001, 50000, 0, -20]]


def test_given_regions_are_cut_at_a_run(posir, cnr):
    path = cnr(profile(range(40, 53)))
    words = "ci", path, "--regions-by", "gene", "--mu0", 0
    calls = posir.frame(*words, "--significant")
    assert (places(calls), list(calls.name)) == (
        [("chr2", 40, 50), ("chr2", 50, 53)],
        ["2G4", "2G5"],
    )
    assert ("chr2", 53, 60) in places(posir.frame(*words))
    assert not posir.results(*words)[0]["warnings"]


@pytest.mark.parametrize("command", ["ci", "scan"])
def test_an_absent_y_has_no_row(command, posir, cnr):
    (result,) = posir.results(command, cnr(profile(y_level=-5)), "--mu0", 0)
    assert "chrY" not in [one["group"] for one in result["segments"]]
    assert not result["warnings"]


def test_a_deletion_on_a_present_y_has_its_row(posir, cnr):
    found = posir.frame("ci", cnr(profile(y_level=-1)))
    assert ("chrY", 40, 50) in places(found[found.reason == "no_reads"])


def test_python_lists_and_draws_a_run():
    frame = profile()
    empty = frame.depth == 0
    result = posir_cli.ci(frame.log2.mask(empty), groups=frame.chromosome, no_reads=empty)
    assert [(one.start, one.end) for one in result.segments if one.reason] == [(140, 150)]
    assert "no reads" in [text.get_text() for text in result.plot().legends[0].get_texts()]


def test_genes_are_the_last_column(posir, cnr):
    frame = profile(empty=[])
    frame.loc[20:39, "log2"] += 2
    frame.loc[25, "gene"], frame.loc[26, "gene"] = "Antitarget", "1G2,MYC"
    words = cnr(frame), "--mu0", 0
    for found in (posir.frame("ci", *words, "--significant"), posir.frame("scan", *words)):
        assert (found.columns[-1], list(found.genes)) == ("genes", ["1G2,MYC,1G3"])
    assert "1G2, MYC, 1G3" in posir("scan", *words, "-f", "table")
    assert "genes" not in posir.frame("ci", cnr(frame.assign(gene="-")))
