"""Every layout of replicates gives what pandas and scipy make of the same numbers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from posir_cli.cli.options import FOUND

NAMES = ["007", "7", "1", "a4", "a5", "a6", "b1", "b2", "b3", "b4", "b5", "b6"]
ROWS = 30
REGION = ("--regions", "region.csv")
DESIGN = ("--design", "sheet.csv")


def save_sheet(path="sheet.csv", **more):
    columns = {"Sample": NAMES, "CONDITION": ["A"] * 6 + ["B"] * 6, "age": range(12)}
    pd.DataFrame(columns | more).to_csv(path, index=False)


@pytest.fixture
def wide(posir):
    """Twelve samples by position, saved as wide.csv with their sheet and a region of rows."""
    values = np.random.default_rng(0).normal(size=(ROWS, 12)).round(3)
    values[10:20, :6] += 4
    frame = pd.DataFrame(values, pd.Index(np.arange(ROWS) * 10 + 10, name="pos"), NAMES)
    frame.to_csv("wide.csv")
    save_sheet()
    Path("region.csv").write_text("start,end\n10,20\n")
    return frame


def save_files(frame, change=lambda name, own: own):
    Path("study").mkdir()
    for name in NAMES:
        change(name, frame[name].rename("value").reset_index()).to_csv(
            f"study/{name}.csv", index=False
        )
    save_sheet("study/sheet.csv", file=[f"{name}.csv" for name in NAMES])
    return "--design", "study/sheet.csv"


def save_bins(frame, last_width=10):
    """BedGraph counts from 0. The first sample is a wiggle file, which counts from 1."""
    files = [f"{name}.bedgraph" for name in NAMES]
    for name, file in zip(NAMES, files, strict=True):
        width = last_width if name == NAMES[-1] else 10
        Path(file).write_text(
            "".join(f"1\t{p}\t{p + width}\t{v}\n" for p, v in frame[name].items())
        )
    files[0] = "first.wig"
    head = "fixedStep chrom=chr1 start=11 step=10 span=10\n"
    Path(files[0]).write_text(head + "".join(f"{v}\n" for v in frame[NAMES[0]]))
    save_sheet(file=files)


@pytest.mark.parametrize("layout", ["columns", "rows", "long", "files", "bins", "workbook"])
def test_each_layout_gives_welchs_difference(posir, wide, layout):
    words = ["wide.csv", *DESIGN]
    if layout == "rows":
        wide.T.rename_axis("subject").iloc[::-1].to_csv("wide.csv")
        words.append("--transpose")
    elif layout == "long":
        long = wide.reset_index().melt("pos", var_name="who")
        long.sample(frac=1, random_state=0).to_csv("wide.csv", index=False)
        words += ["--each", "who"]
    elif layout == "files":
        words = save_files(wide, lambda name, own: own[::-1] if name == "b2" else own)
    elif layout == "bins":
        save_bins(wide)
        words = DESIGN
    elif layout == "workbook":
        pytest.importorskip("openpyxl")
        pd.read_csv("sheet.csv", dtype=str).to_excel("sheet.xlsx", index=False)
        words[-1] = "sheet.xlsx"
    row = posir.frame("ci", *words, *REGION).iloc[0]
    means = wide.iloc[10:20].mean().to_numpy()
    assert (row["contrast"], row["count_a"], row["count_b"]) == ("A less B", 6, 6)
    assert row["mean"] == pytest.approx(means[:6].mean() - means[6:].mean())
    welch = stats.ttest_ind(means[:6], means[6:], equal_var=False)
    assert row["mean"] / row["se"] == pytest.approx(welch.statistic)


def test_pairs_follow_the_sheet_and_compare_sets_the_sign(posir, wide):
    save_sheet(pair=[*range(6), 1, 2, 3, 4, 5, 0])
    row = posir.frame("ci", "wide.csv", *DESIGN, *REGION, "--compare", "B,A").iloc[0]
    means = wide.iloc[10:20].mean().to_numpy()
    t = stats.ttest_rel(np.roll(means[6:], 1), means[:6])[0]
    assert row["mean"] / row["se"] == pytest.approx(t)


def test_an_outer_join_with_own_weights_equals_the_api(posir, wide):
    import posir_cli

    rng = np.random.default_rng(1)
    depth = pd.DataFrame(rng.integers(1, 30, wide.shape), wide.index, NAMES)
    kept = pd.DataFrame(rng.random(wide.shape) > 0.15, wide.index, NAMES)
    design = save_files(wide, lambda n, own: own.assign(depth=depth[n].values)[kept[n].values])
    row = posir.frame("ci", *design, *REGION, "--weights", "depth").iloc[0]
    (expected,) = posir_cli.ci(
        wide.where(kept), design=list("AAAAAABBBBBB"), weights=depth, regions=[(10, 20)]
    ).segments
    assert (row["mean"], row["se"]) == pytest.approx((expected.mean, expected.se))
    assert (row["from"], row["to"]) == (110, 200)


@pytest.mark.parametrize("index", [None, "age", "lambda", "probe_id"])
def test_rising_samples_are_kept_and_positions_are_not(posir, index):
    rng = np.random.default_rng(2)
    curves = 70 + rng.uniform(1, 5, (20, 7)).cumsum(axis=0).round(1)
    frame = pd.DataFrame(curves, columns=["ann", "S1_id", "x", "t", "n", "bo", "cy"])
    if index:
        frame.insert(0, index, 400 + rng.integers(1, 9, 20).cumsum())
    frame.to_csv("growth.csv", index=False)
    row = posir.frame("ci", "growth.csv", "--replicates", "-k", 0).iloc[0]
    assert (row["count"], row["mean"]) == (7, pytest.approx(curves.mean()))


def test_scan_needs_no_level_and_writes_genome_formats(posir, wide):
    save_bins(wide)
    assert posir("ci", *DESIGN, *REGION, "-f", "bed").startswith("chr1\t110\t210\tA_less_B\t")
    row = posir.frame("scan", *DESIGN, "-f", "cns").iloc[0]
    assert row["start"] <= 110 < 210 <= row["end"] == row["start"] + 10 * row["probes"]
    assert posir.run("scan", *DESIGN, "--exit-code").exit_code == FOUND


def test_repeats_are_refused_in_a_join_or_else_merged(posir, wide):
    def twice(name, own):
        return pd.concat([own.assign(value=own["value"] + by) for by in (-1, 1)])

    design = save_files(wide, twice)
    posir.refuses(1, "--merge-repeats", "ci", *design, "--no-merge-repeats")
    merged = posir.frame("ci", *design, *REGION, "--merge-repeats")
    assert merged["se"][0] == pytest.approx(
        posir.frame("ci", "wide.csv", *DESIGN, *REGION)["se"][0]
    )


def test_labels_that_some_samples_lack_keep_their_order(posir, wide):
    wide.index = pd.Index([f"probe{ROWS - i}" for i in range(ROWS)], name="probe")
    design = save_files(wide, lambda name, own: own.drop(10) if name == NAMES[0] else own)
    row = posir.frame("ci", *design, *REGION, "--position", "probe").iloc[0]
    assert (row["from"], row["to"]) == ("probe20", "probe11")


def test_bins_that_disagree_are_refused(posir, wide):
    save_bins(wide, last_width=5)
    posir.refuses(1, "the same bins", "ci", *DESIGN)


def test_only_compared_files_are_read_and_none_is_overwritten(posir, wide):
    design = save_files(wide)
    for target in ("study/sheet.csv", "study/b1.csv"):
        posir.refuses(2, "already an input", "ci", *design, "--compare", "A", "-o", target)
    Path("study/b1.csv").unlink()
    assert posir.frame("ci", *design, *REGION, "--compare", "A")["count"][0] == 6
    posir.refuses(1, "sheet.csv, line 8 names the file", "ci", *design)


def test_an_error_names_the_sheets_line(posir, wide):
    Path("sheet.csv").write_text("# A study\nsample,condition\n007,A\n\n07,B\n")
    posir.refuses(1, 'sheet.csv, line 5 names the sample "07"', "ci", "wide.csv", *DESIGN)


def test_notes_name_what_is_left_out_or_idle(posir, wide):
    wide.assign(extra=wide["a4"]).to_csv("wide.csv")
    words = "ci", "wide.csv", *DESIGN, *REGION, "--all-columns", "--across-samples", "--seed", 1
    notes = posir.run(*words).stderr
    assert 'left out: "extra"' in notes
    assert "--all-columns has no effect" in notes
    assert "--across-samples" not in notes
    assert "--seed" not in notes


@pytest.mark.parametrize(
    ("code", "phrase", "words"),
    [
        (2, "--design", "ci --compare A,B"),
        (2, "--replicates", "ci --transpose"),
        (1, "no stack", "ci --replicates --grid"),
        (2, "--mu0", "scan --design sheet.csv --compare A"),
        (2, "--method local", "changes --design sheet.csv"),
        (2, "--column", "ci --design sheet.csv -c a4"),
        (1, 'only "a4"', "ci --replicates -c a4"),
        (1, "--no-header", "ci --replicates --transpose --skip 1"),
    ],
)
def test_refusals(posir, wide, code, phrase, words):
    posir.refuses(code, phrase, *words.split(), "wide.csv")
