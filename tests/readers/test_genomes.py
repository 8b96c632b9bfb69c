import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from tests.helpers import steps

LOG2 = steps([0, 8, 3], 20).round(4)
BINS = pd.DataFrame(
    {
        "chromosome": ["chr1"] * 40 + ["chrX"] * 20,
        "start": np.r_[0:4000:100, 0:2000:100],
        "end": np.r_[0:4000:100, 0:2000:100] + 100,
        "gene": ["Background", "A", "A,B"] * 20,
        "log2": LOG2,
        "depth": steps([50], 60),
        "weight": 0.5,
    }
)
SEG = "ID\tchrom\tloc.start\tloc.end\tnum.mark\tseg.mean\n"


@pytest.fixture
def cnr(write):
    return write(BINS.to_csv(sep="\t", index=False), "tumour.cnr")


def cells(text):
    return [line.split("\t") for line in text.splitlines()]


def test_cnr_and_bedgraph_need_no_flags(posir, cnr):
    found = posir.frame("ci", cnr)
    assert found[["group", "from", "to"]].to_numpy().tolist() == [
        ["chr1", 0, 2000],
        ["chr1", 2000, 4000],
        ["chrX", 0, 2000],
    ]
    track = BINS[["chromosome", "start", "end", "log2"]].to_csv(sep="\t", index=False, header=False)
    for text in (track, 'track type=bedGraph name="a b"\n' + track):
        assert posir.frame("ci", stdin=text).equals(found.drop(columns="genes"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("r.bed", "1\t500\t2000\nX\t0\t1000\n7\t0\t50\n"),
        ("r.txt", "chr1 500 2000 a\nchrX 0 1000 b\nchr7 0 50 c\n"),
        ("r.cns", "chromosome\tstart\tend\tlog2\n1\t500\t2000\t0\nX\t0\t1000\t0\n7\t0\t50\t0\n"),
        ("r.txt", SEG + "t\t1\t501\t2000\t1\t0\nt\tX\t1\t1000\t1\t0\nt\t7\t1\t50\t1\t0\n"),
    ],
)
def test_regions_are_matched_by_coordinate(name, text, posir, cnr, write):
    found = posir.frame("ci", cnr, "--regions", write(text, name))
    assert (list(found.n), list(found["from"])) == ([15, 10, 0], [500, 0, 0])
    assert list(found["mean"][:2]) == pytest.approx([LOG2[5:20].mean(), LOG2[40:50].mean()])


def test_single_positions_are_one_based(posir, write):
    frame = pd.DataFrame({"chrom": 1, "pos": np.arange(1, 61), "y": LOG2})
    words = ["ci", write(frame.to_csv(index=False)), "--by", "chrom", "--position", "pos"]
    for name, text in (("r.bed", "chr1\t10\t30\n"), ("r.seg", SEG + "t\t1\t11\t30\t1\t0\n")):
        found = posir.frame(*words, "--regions", write(text, name))
        assert (found.start[0], found.end[0]) == (10, 30)
        assert cells(posir(*words, "--regions", name, "-f", "bed"))[0][1:3] == ["10", "30"]


def test_a_seg_of_several_samples(posir, cnr, write):
    text = SEG + "other\t1\t1\t1000\t1\t0\ntumour\t1\t1\t3000\t1\t0\n"
    words = ["ci", cnr, "--regions", write(text, "all.seg")]
    assert posir.frame(*words).n[0] == 30
    assert posir.frame(*words, "--sample", "other").n[0] == 10
    posir.refuses(2, "from: other, tumour", *words, "--sample", "absent")


@pytest.mark.parametrize("form", ["bed", "seg", "cns", "tsv", "csv"])
def test_output_comes_back_as_the_same_regions(form, posir, cnr):
    posir("ci", cnr, "-o", f"out.{form}")
    first, again = posir.frame("ci", cnr), posir.frame("ci", cnr, "--regions", f"out.{form}")
    pd.testing.assert_frame_equal(again[first.columns], first)


def test_seg_has_six_columns_and_no_shared_base(posir, write):
    overlapping = write(BINS.assign(end=BINS.end + 30).to_csv(sep="\t", index=False), "t.cnr")
    header, first, second, _ = cells(posir("ci", overlapping, "-f", "seg"))
    assert header == SEG.split()
    assert (first[:5], second[2:4]) == (["t", "chr1", "1", "2030", "20"], ["2031", "4030"])
    assert float(first[5]) == pytest.approx(LOG2[:20].mean())
    regions = write("start,end\n0,20\n10,30\n", "r.csv")
    posir.refuses(1, "overlap", "ci", overlapping, "--regions", regions, "-f", "seg")


def test_cns_carries_genes_weights_and_intervals(posir, cnr):
    cns, flat = posir.frame("ci", cnr, "-f", "cns"), posir.frame("ci", cnr)
    assert (cns.gene[0], cns.probes[0], cns.weight[0]) == ("A,B", 20, 10)
    assert (list(cns.ci_lo), list(cns.ci_hi)) == (list(flat.lower), list(flat.upper))


def test_unsorted_bins_are_not_matched(posir, write):
    backwards = write(BINS[::-1].to_csv(sep="\t", index=False))
    posir.refuses(1, "Sort the file", "ci", backwards, "--regions", write("1\t0\t900\n", "r.bed"))


@pytest.mark.skipif(not shutil.which("bedtools"), reason="needs bedtools")
def test_bedtools_counts_the_same_bins(posir, cnr, write):
    bins = write(BINS.iloc[:, :3].to_csv(sep="\t", index=False, header=False), "bins.bed")
    command = ["bedtools", "intersect", "-c", "-a", "stdin", "-b", bins]
    text = subprocess.check_output(command, input=posir("ci", cnr, "-f", "bed"), text=True)
    counted = pd.read_csv(io.StringIO(text), sep="\t", header=None)
    assert list(counted[9]) == list(counted[10]) == [20, 20, 20]
