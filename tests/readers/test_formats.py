"""Each named format, written as its tool writes it, holds the same 40 bins of 1,000 bases."""

import io
import re

import numpy as np
import pandas as pd
import pybigtools
import pytest

from posir_cli.cli.input_options import INPUT_FORMATS
from posir_cli.readers.registry import NAMES
from tests.helpers import ROOT, steps

VALUES = steps([0, 9], 20).round(3)
MEANS = pytest.approx([VALUES[:20].mean(), VALUES[20:].mean()])
SAM_HEADER = "@HD\tVN:1.6\n@SQ\tSN:chr1\tLN:40000\n@RG\tID:GATKCopyNumber\tSM:t\n"


def bins(header, row):
    """In `row`, {a} is a start from 0, {b} the same from 1, {e} the end and {v} the value."""
    cells = ({"a": 1000 * i, "b": 1000 * i + 1, "e": 1000 * i + 1000} for i in range(40))
    rows = (row.format(v=v, **c) for v, c in zip(VALUES, cells, strict=True))
    return "".join(f"{line}\n".replace(" ", "\t") for line in (*header.splitlines(), *rows))


SIGNALS = {
    "cnvkit": bins("chromosome start end gene depth log2 weight", "chr1 {a} {e} G 30 {v} 1"),
    "gatk": SAM_HEADER + bins("CONTIG START END LOG2_COPY_RATIO", "chr1 {b} {e} {v}"),
    "ichorcna": bins("chr start end t.copy.number t.event t.logR", "chr1 {b} {e} 2 NEUT {v}"),
    "qdnaseq": bins("feature chromosome start end t", "1:{b}-{e} chr1 {b} {e} {v}"),
    "freec": bins("Chromosome Start Ratio MedianRatio CopyNumber", "chr1 {b} {v} 1 2"),
    "bedgraph": bins("", "chr1 {a} {e} {v}"),
    "bed": bins("", "chr1 {a} {e} 1:{b}-{e} {v} +"),
    "wig": bins("fixedStep chrom=chr1 start=1 step=1000 span=1000", "{v}"),
}
VARIABLE_WIG = "track type=wiggle_0\n" + bins("variableStep chrom=chr1 span=1000", "{b} {v}")


def assert_the_two_segments(posir, *words):
    rows = [line.split("\t") for line in posir("ci", *words, "-f", "bed").splitlines()]
    assert [row[:3] for row in rows] == [["chr1", "0", "20000"], ["chr1", "20000", "40000"]]
    assert [float(row[6]) for row in rows] == MEANS
    seg = posir.frame("ci", *words, "-f", "seg")
    assert (list(seg["loc.start"]), list(seg["loc.end"])) == ([1, 20001], [20000, 40000])


@pytest.mark.parametrize("form", SIGNALS)
def test_a_format_is_known_by_its_content_or_by_name(form, posir, write):
    path = write(SIGNALS[form], "bins.txt")
    assert_the_two_segments(posir, path)
    assert_the_two_segments(posir, path, "--input-format", form)


def test_a_header_outranks_a_suffix_and_the_flag_outranks_both(posir, write):
    path = write(SIGNALS["gatk"], "bins.bed")
    assert_the_two_segments(posir, path)
    assert posir.frame("ci", path, "-f", "seg").ID[0] == "t"
    words = ["ci", path, "-c", "4", "--input-format"]
    assert posir(*words, "bed", "-f", "bed").split("\t")[1] == "1"
    assert "from" not in posir.frame(*words, "table")


def test_variable_wig_and_bigwig(posir, write, tmp_path):
    assert_the_two_segments(posir, write(VARIABLE_WIG))
    records = [("chr1", 1000 * i, 1000 * i + 1000, v) for i, v in enumerate(VALUES.tolist())]
    pybigtools.open(str(tmp_path / "t.bw"), "w").write({"chr1": 40_000}, iter(records))
    assert_the_two_segments(posir, "t.bw")
    posir.refuses(1, "line 3", "ci", write(VARIABLE_WIG.replace("\n1\t", "\n1\t2\t")))


DNACOPY = ["ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"]
SEGMENTS = {
    "gatk": SAM_HEADER
    + "CONTIG\tSTART\tEND\tNUM_POINTS_COPY_RATIO\tMEAN_LOG2_COPY_RATIO\n"
    + "chr1\t1\t20000\t20\t0.1\nchr1\t20001\t40000\t20\t9.1\n",
    "row names": " ".join(f'"{name}"' for name in DNACOPY)
    + '\n"1" "t" 1 1 20000 20 0.1\n"2" "t" 1 20001 40000 20 9.1\n',
    "csv": '"",' + ",".join(DNACOPY) + '\n"1","t",1,1,20000,20,0.1\n"2","t",1,20001,40000,20,9.1\n',
    "igv": "#type=COPY_NUMBER\nSample\tChromosome\tStart\tEnd\tNum_Probes\tSegment_Mean\n"
    + "t\t1\t1\t20000\t20\t0.1\nt\t1\t20001\t40000\t20\t9.1\n",
    "ichorcna": "sample\tchr\tstart\tend\tevent\tcopy.number\tbins\tmedian\n"
    + "t\t1\t1\t20000\tNEUT\t2\t20\t0.1\nt\t1\t20001\t40000\tAMP\t5\t20\t9.1\n",
    "bed": 'chr1\t0\t20000\t"big" gain\nchr1\t20000\t40000\t7157\n',
}


@pytest.mark.parametrize("form", SEGMENTS)
def test_segment_files_as_regions(form, posir, write):
    regions = write(SEGMENTS[form], "segments.seg" if form != "bed" else "segments.bed")
    assert_the_two_segments(posir, write(SIGNALS["cnvkit"]), "--regions", regions)


def test_bed_has_no_header_and_no_quotes(posir, write):
    regions = write('X\t0\t9000\tTP53\n1\t0\t20000\t"a" b\n1\t20000\t40000\t7157\n', "r.bed")
    found = posir.frame("ci", write(SIGNALS["cnvkit"]), "--regions", regions)
    assert (list(found.name), list(found.n)) == (["TP53", '"a" b', "7157"], [0, 20, 20])
    track = SIGNALS["bedgraph"].replace("chr1", "MT", 12).replace("chr1", "1")
    assert posir.results("ci", write(track, "t.bedgraph"))[0]["n"] == 40


def test_an_empty_segment_of_cnvkit_is_no_fault(posir, write):
    regions = write(
        "chromosome\tstart\tend\tlog2\nchr1\t0\t9000\t0\nchr1\t9500\t9000\t0\n", "r.cns"
    )
    (result,) = posir.results("ci", write(SIGNALS["cnvkit"]), "--regions", regions)
    assert [segment["n"] for segment in result["segments"]] == [9, 0]
    assert "empty_region" in [warning["code"] for warning in result["warnings"]]


def test_cns_keeps_the_names_of_any_source(posir, write):
    named = SIGNALS["bed"].replace("1:1-1000", "TP53")
    assert posir.frame("ci", write(named, "t.bed"), "-f", "cns").gene[0].startswith("TP53,")
    words = ["ci", write(SIGNALS["gatk"]), "--regions", write("1\t0\t9000\tMYC\n", "r.bed")]
    assert posir.frame(*words, "-f", "cns").gene[0] == "MYC"
    assert posir.frame("ci", write(SIGNALS["cnvkit"]), "-c", "log2", "-f", "cns").gene[0] == "G"


def test_workbooks_and_parquet(posir, tmp_path):
    frame = pd.DataFrame({"day": pd.date_range("2024-03-01", periods=40), "flow": VALUES})
    frame.loc[3, "flow"] = np.nan
    expected = posir("ci", "--position", "day", stdin=frame.to_csv(index=False))
    frame.to_parquet(tmp_path / "t.parquet")
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        frame.head(2).to_excel(book, sheet_name="notes")
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2)
    assert posir("ci", "t.xlsx", "--sheet", "data", "--position", "day") == expected
    posir.refuses(2, "notes, Data. Give --sheet", "ci", "t.xlsx")
    columns = ["start", "end", "n", "mean", "lower"]
    found = posir.frame("ci", "--position", "day", stdin=(tmp_path / "t.parquet").read_bytes())
    assert found[columns].equals(pd.read_csv(io.StringIO(expected), sep="\t")[columns])
    for name in ("t.xlsx", "t.parquet"):
        posir.refuses(1, "", "ci", stdin=(tmp_path / name).read_bytes()[:300])


def test_the_help_and_the_manual_list_the_registry():
    assert INPUT_FORMATS.split(", ") == list(NAMES)
    rows = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs" / "input.md").read_text(), re.MULTILINE)
    assert set(NAMES) <= set(rows)
