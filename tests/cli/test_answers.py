"""Regions by position and by name, the calls alone, and several files, through the commands."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import steps

GENES = np.repeat(["A", "Antitarget", "A", "B", "C", "D"], [20, 10, 20, 47, 3, 50])
CALLS = ("--regions-by", "gene", "--mu0", 0, "--significant")


def genome(name, levels, seed=0):
    starts = np.arange(150) * 1000
    bins = {"chromosome": "chr1", "start": starts, "end": starts + 1000, "gene": GENES}
    frame = pd.DataFrame(bins | {"log2": steps(levels, 50, seed) / 10})
    frame.to_csv(name, sep="\t", index=False)
    return frame


def test_the_calls_of_genes_are_all_that_is_written(posir):
    frame = genome("a.cnr", [-9, 0, 0])
    (line,) = posir("ci", "a.cnr", *CALLS, "-f", "bed").splitlines()
    assert line.split()[:4] == ["chr1", "0", "50000", "A"]
    assert float(line.split()[6]) == pytest.approx(frame.log2[:50].mean())
    report = " ".join(posir("ci", "a.cnr", *CALLS, "-f", "table").split())
    assert "for 1 of 4 regions" in report
    assert "No interval for 1 of 4" in report
    assert "farthest from the level: C (" in report


def test_no_call_leaves_the_columns(posir):
    genome("a.cnr", [-9, 0, 0]), genome("b.cnr", [0, 0, 0])
    some, none = (posir.frame("ci", name, *CALLS) for name in ("a.cnr", "b.cnr"))
    assert (list(none), len(none)) == (list(some), 0)


@pytest.mark.parametrize("command", [["ci"], ["test"], ["scan", "--mu0", 0], ["changes"]])
def test_several_files_give_what_each_does(posir, command):
    genome("a.cnr", [-9, 0, 0]), genome("b.cnr", [0, 9, 0], 1)
    alone = [posir.frame(*command, f"{name}.cnr").assign(sample=name) for name in "ab"]
    both = posir.frame(*command, "a.cnr", "b.cnr")
    pd.testing.assert_frame_equal(both, pd.concat(alone, ignore_index=True)[list(both)])


def test_several_files_are_a_cohort_or_replicates(posir):
    frames = [genome(f"s{i}.cnr", [0, 9, 0], i) for i in range(6)]
    files = [f"s{i}.cnr" for i in range(6)]
    assert posir.frame("ci", *files, "-k", 0, "-f", "seg").ID.tolist() == [f[:2] for f in files]
    (mean,) = posir.frame("ci", *files, "-k", 0, "--replicates")["mean"]
    assert mean == pytest.approx(pd.concat(frames).log2.mean())
    posir.refuses(2, "given 2 times", "ci", "s0.cnr", "./s0.cnr")


@pytest.mark.parametrize(
    ("header", "rows", "is_doubted"),
    [("from,to", [50, 101], False), ("start,end", [100, 200], True)],
)
def test_from_and_to_are_positions_and_rows_that_look_so_are_doubted(
    posir, write, header, rows, is_doubted
):
    pd.DataFrame({"ms": np.arange(300) * 2, "y": steps([0], 300)}).to_csv("y.csv", index=False)
    regions = write(f"{header}\n100,200\n")
    (result,) = posir.results("ci", "y.csv", "--position", "ms", "--regions", regions)
    assert [result["segments"][0][end] for end in ("start", "end")] == rows
    assert ("guessed" in str(result["warnings"])) == is_doubted


def test_a_warning_names_its_place_by_position(posir):
    frame = genome("a.cnr", [0, 0, 0])
    frame.assign(log2=frame.log2.mask(frame.index == 70, 50)).to_csv("a.cnr", sep="\t", index=False)
    assert "at chr1:70000 (50)" in posir.run("ci", "a.cnr").stderr


def test_labels_that_look_like_numbers_and_series_as_groups(posir, write):
    commits = [f"{i:07}" if i % 3 else f"a{i:06}" for i in range(60)]
    parts = [pd.DataFrame({"id": s, "commit": commits, "y": steps([0], 60)}) for s in "pq"]
    pd.concat(parts).to_csv("y.csv", index=False)
    regions = write("group,from,to\np,0000010,0000029\nq,0000001,0000040\n")
    found = posir.frame(
        "ci", "y.csv", "-c", "y", "--each", "id", "--position", "commit", "--regions", regions
    )
    assert found[["sample", "start", "end"]].to_numpy().tolist() == [["p", 10, 30], ["q", 1, 41]]
