"""What posir does to a file's rows with no flag, and the flags that turn each step off."""

import numpy as np
import pandas as pd
import pytest

import posir_cli

NOISE = np.random.default_rng(0).normal(size=120)
RISE = np.repeat([0.0, 9.0], [30, 90]) + NOISE
DAYS = pd.date_range("2023-01-01", periods=120)
NEWEST_FIRST = pd.DataFrame({"date": DAYS, "v": RISE})[::-1]


def means(posir, *words, **more):
    return list(posir.frame("ci", *words, **more)["mean"])


@pytest.mark.parametrize(
    ("frame", "flags"),
    [
        (NEWEST_FIRST, ["--position", "date"]),
        (NEWEST_FIRST, []),
        (pd.DataFrame({"year": 1900 + np.arange(120), "v": RISE})[::-1], ["--position", "year"]),
    ],
)
def test_newest_first_is_read_in_the_order_of_time(posir, write, frame, flags):
    path, expected = write(frame.to_csv(index=False)), [RISE[:30].mean(), RISE[30:].mean()]
    assert means(posir, path, *flags) == pytest.approx(expected)
    assert means(posir, path, *flags, "--no-sort") == pytest.approx(expected[::-1])
    assert posir.run("ci", path, *flags).stderr.count("--no-sort") == 1


def test_series_that_are_each_in_order_are_not_sorted(posir, write):
    frame = pd.concat([NEWEST_FIRST[::-1].assign(host=host) for host in "ab"])
    words = write(frame.to_csv(index=False)), "--position", "date", "--each", "host", "-b", 30
    assert means(posir, *words) == pytest.approx([RISE[:30].mean(), RISE[30:].mean()] * 2)


@pytest.mark.parametrize(
    ("frame", "step", "in_file"),
    [
        (NEWEST_FIRST, "sort", 90),
        (NEWEST_FIRST[::-1].loc[np.repeat(range(120), 2)], "merge-repeats", 60),
    ],
)
def test_given_rows_must_say_what_they_count(posir, write, frame, step, in_file):
    words = write(frame.to_csv(index=False)), "--position", "date"
    expected, found = [RISE[:30].mean(), RISE[30:].mean()], posir("segment", *words)
    posir.refuses(2, f"--no-{step}", "ci", *words, "-b", "-", stdin=found)
    posir.refuses(2, f"--{step}", "ci", *words, "--regions", write("start,end\n0,30\n", "r.csv"))
    assert means(posir, *words, "-b", "-", f"--{step}", stdin=found) == pytest.approx(expected)
    assert sorted(means(posir, *words, "-b", in_file, f"--no-{step}")) == pytest.approx(expected)
    dated = write("from,to\n2023-01-01,2023-01-30\n", "dated.csv")
    assert means(posir, *words, "--regions", dated) == pytest.approx(expected[:1])


def test_a_genome_keeps_the_rows_that_share_a_position(posir, write):
    frame = pd.DataFrame({"chrom": "chr1", "pos": np.arange(120) // 2, "v": NOISE})
    words = "ci", write(frame.to_csv(index=False)), "--by", "chrom", "--position", "pos"
    assert posir.results(*words)[0]["n"] == 120
    assert posir.results(*words, "--merge-repeats")[0]["n"] == 60


def test_runs_weigh_by_their_width(posir, write):
    widths = np.tile([10, 990], 60)
    rows = zip(widths.cumsum() - widths, widths.cumsum(), RISE, strict=True)
    path = write("".join(f"chr1\t{a}\t{b}\t{v}\n" for a, b, v in rows), "a.bedgraph")
    assert means(posir, path, "-k", 0) == pytest.approx([np.average(RISE, weights=widths)])
    assert means(posir, path, "-k", 0, "--weights", "none") == pytest.approx([RISE.mean()])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("sep", ["\t", " "])
def test_tracks_of_bedgraph_and_wig_share_a_file(posir, write, order, sep):
    bins = [f"chr1 {10 * i} {10 * i + 10} {v}".replace(" ", sep) for i, v in enumerate(RISE)]
    tracks = [
        ['track type=bedGraph description="my name=zz" name="rep 1"', *bins],
        ["track type=wiggle_0 name=b", "fixedStep chrom=chr1 start=1 step=10 span=10", *NOISE],
    ]
    path = write("".join(f"{line}\n" for track in tracks[::order] for line in track), "a.bedgraph")
    found = posir.frame("ci", path, "--regions", write("chr1\t100\t600\n", "r.bed"))
    expected = {"rep 1": RISE[10:60].mean(), "b": NOISE[10:60].mean()}
    assert dict(zip(found["sample"], found["mean"], strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "chr1\t{at}\t{at}\t{percent}\t{x}\t{rest}\n"),
        ("", "chr1\t{at}\t+\t{x}\t{rest}\tCG\tCGA\n"),
        ("", "chr1\t{at}\t{end}\tm\t1\t+\t{at}\t{end}\t0,0,0\t{n}\t{percent}\n"),
        ("chr\tpos\tN\tX\n", "chr1\t{at}\t{n}\t{x}\n"),
    ],
)
def test_coverage_weighs_sites_by_all_their_reads(posir, write, header, row):
    rng = np.random.default_rng(1)
    reads = rng.integers(5, 60, 100)
    methylated = rng.binomial(reads, 0.3)
    text = header + "".join(
        row.format(at=9 * i, end=9 * i + 1, percent=100 * x / n, x=x, rest=n - x, n=n)
        for i, (x, n) in enumerate(zip(methylated, reads, strict=True), 1)
    )
    found = means(posir, write(text), "-k", 0, "--weights", "coverage")
    assert found == pytest.approx([100 * methylated.sum() / reads.sum()])


def test_python_refuses_dates_newest_first():
    with pytest.raises(posir_cli.DataError, match="oldest first"):
        posir_cli.changes(RISE[::-1], positions=DAYS[::-1])
    with pytest.raises(posir_cli.DataError, match="sort_index"):
        posir_cli.changes(NEWEST_FIRST.set_index("date").v)


def test_python_refuses_a_shuffled_index_but_not_groups_or_the_end_of_summer_time():
    hours = pd.date_range("2024-10-26", periods=200, freq="30min", tz="Europe/Paris")
    series = pd.Series(np.random.default_rng(0).normal(size=200), hours.tz_localize(None))
    assert posir_cli.ci(series).n == 200
    assert posir_cli.ci(pd.concat([series, series]), groups=np.repeat(["a", "b"], 200)).n == 400
    with pytest.raises(posir_cli.DataError, match="sort_index"):
        posir_cli.ci(series.sample(frac=1, random_state=0))


def test_weights_of_one_kind_of_read_are_called_biased(posir, write):
    rows = (f"chr1\t{i}\t{i}\t{10 * (i % 7)}\t{i % 7}\t{10 - i % 7}\n" for i in range(1, 99))
    found = posir.run("ci", write("".join(rows), "a.cov"), "--weights", "methylated")
    assert "--weights coverage" in found.stderr
