"""A named format fixes its columns, decimal mark and missing code. A wrong guess gives way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from posir_cli.errors import DataError
from posir_cli.readers.formats import BEDMETHYL_NAMES
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals

COUNTS = np.random.default_rng(0).integers(0, 21, 60)


def lines(rows, sep="\t"):
    return "".join(sep.join(map(str, row)) + "\n" for row in rows)


def bedmethyl(codes=("h", "m"), late_sep="\t", width=18, coverage=20):
    """The first code has `COUNTS` of 20 reads, and the second has the rest."""
    text = ""
    for i, count in enumerate(COUNTS):
        limits = [10 * i, 10 * i + 1]
        for code, modified in zip(codes, (count, 20 - count), strict=False):
            bed = ["chr1", *limits, code, 20, "+-"[i % 2], *limits, "255,0,0"]
            late = [20 if i else coverage, f"{5 * modified:.2f}", modified, 0, 20 - modified]
            text += "\t".join(map(str, bed)) + "\t"
            text += lines([[*late, 0, 0, 0, 0][: width - 9]], late_sep)
    return text


@pytest.mark.parametrize("late_sep", ["\t", " "])
@pytest.mark.parametrize("mark", [None, "", "#"])
@pytest.mark.parametrize("codes", [("h", "m"), ("m,CG,0", "21839,CG,0"), ("21839", "76792")])
def test_bedmethyl_has_a_series_per_modification(write, late_sep, mark, codes):
    header = "" if mark is None else mark + lines([BEDMETHYL_NAMES])
    path = write(header + bedmethyl(codes, late_sep), "calls.txt")
    first, second = read_signals(path, Overrides()).parts()
    assert (first.name, second.name) == codes
    assert first.values.tolist() == (5 * COUNTS).tolist() == (100 - second.values).tolist()
    assert (first.positions.base, first.positions.starts[1]) == (0, 10)


def test_each_splits_the_modifications_further(write):
    parts = read_signals(write(bedmethyl()), Overrides(), each="strand", everything=True).parts()
    assert [part.name for part in parts] == ["h/+", "m/+", "h/-", "m/-"]
    assert parts[2].values.tolist() == (5 * COUNTS[1::2]).tolist()


def test_a_command_for_one_series_does_not_mix_modifications(posir, write):
    posir.refuses(2, "2 modifications", "split", write(bedmethyl()))


def test_an_uncovered_site_of_encode_is_left_out(posir, write):
    path = write(bedmethyl(["."], width=11, coverage=0), "encode.bed")
    assert "--keep-low-coverage" in posir.run("ci", path).stderr
    found = posir.frame("ci", path, "-b", 30)
    assert found["mean"][0] == pytest.approx(5 * COUNTS[1:30].mean())


@pytest.mark.parametrize(
    ("name", "span", "base"),
    [("a.bismark.cov", 0, 1), ("a.zero.cov", 1, 0), ("a.merged_CpG_evidence.cov", 1, 1)],
)
def test_bismark_counts_from_its_own_base(write, name, span, base):
    rows = [("1", 9 * i + 1, 9 * i + 1 + span, 5 * m, m, 20 - m) for i, m in enumerate(COUNTS)]
    found = read_signals(write(lines(rows), name), Overrides())
    assert (found.values.tolist(), found.positions.base) == ((5 * COUNTS).tolist(), base)


@given(st.integers(0, 10**4), st.integers(1, 10**4))
def test_bismark_is_known_by_its_arithmetic(tmp_path_factory, methylated, others):
    path = tmp_path_factory.mktemp("bismark") / "a"
    percent = 100 * methylated / (methylated + others)
    for shown, expected in ((percent, "bismark"), ((percent + 50) % 100, None)):
        path.write_text(lines([("chr1", 7, 7, shown, methylated, others)]))
        assert read_signals(path, Overrides(), ["4"]).format == expected


@pytest.mark.parametrize("top", ["", "@HD\tVN:1.6\n"])
def test_allelic_counts_are_at_points_counted_from_1(posir, write, top):
    names = ["CONTIG", "POSITION", "REF_COUNT", "ALT_COUNT", "REF_NUCLEOTIDE", "ALT_NUCLEOTIDE"]
    rows = [(20, 100 * (i + 1), 30, count, "A", "G") for i, count in enumerate(COUNTS)]
    regions = write("20\t100\t3000\n", "r.bed")
    found = posir.frame("ci", write(top + lines([names, *rows])), "--regions", regions)
    assert found["mean"][0] == pytest.approx(COUNTS[1:30].mean())


def test_a_single_code_of_freec_is_missing(posir, write):
    rows = [(1, 50 * i + 1, -1 if i == 7 else count / 4, 1, 2) for i, count in enumerate(COUNTS)]
    path = write(lines([("Chromosome", "Start", "Ratio", "MedianRatio", "CopyNumber"), *rows]))
    (result,) = posir.results("ci", path, "-k", 0)
    assert result["segments"][0]["mean"] == pytest.approx(np.delete(COUNTS, 7).mean() / 4)
    assert posir.results("ci", path, "-k", 0, "--na", "-1") == [result]
    assert posir.results("ci", path, "--na", "none")[0]["n"] == len(COUNTS)


def test_a_point_is_the_decimal_mark_whatever_else_the_file_holds(write):
    values = ["12.125", "13", "11.500"] * 9
    wig = "fixedStep chrom=chr1 start=1 step=8\n" + "\n".join(values)
    bed = lines(("chr1", i, i + 1, value, "3,7") for i, value in enumerate(values))
    for path in (write(wig, "a.wig"), write(bed, "a.bedgraph")):
        assert read_signals(path, Overrides()).values.tolist() == list(map(float, values))


def test_a_doubtful_comma_needs_the_flag(write):
    path = write(lines(("chr1", i, i + 1, "12,125") for i in range(9)), "a.bedgraph")
    with pytest.raises(DataError, match="is unclear"):
        read_signals(path, Overrides())
    assert read_signals(path, Overrides(decimal=",")).values[0] == 12.125


@pytest.mark.parametrize("name", ["a.csv", "a.bed", "a.seg", "a.cnr"])
@pytest.mark.parametrize("label", ["track A", "track and field", "browser cold start"])
def test_a_guess_gives_way_to_a_plain_table(write, name, label):
    path = write(lines([("course", "seconds"), *((label, c + 0.5) for c in COUNTS)], ","), name)
    found = read_signals(path, Overrides(), by="course")
    assert (found.format, found.values.tolist()) == (None, (COUNTS + 0.5).tolist())
    with pytest.raises(DataError, match="format"):
        read_signals(path, Overrides(format="bedmethyl"))


def test_a_point_in_a_coordinate_is_not_taken_for_a_fraction(write):
    rows = [(1, f"{100 + i}.000", 30, count) for i, count in enumerate(COUNTS)]
    path = write(lines([("CONTIG", "POSITION", "REF_COUNT", "ALT_COUNT"), *rows]))
    with pytest.raises(DataError, match="is unclear"):
        read_signals(path, Overrides())
    assert read_signals(path, Overrides(decimal=",")).positions.starts[0] == 100_000
