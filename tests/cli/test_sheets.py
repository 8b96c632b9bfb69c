"""Sheets as people save them, and tables of samples that are not what they seem."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from posir_cli.cli.pipeline import jobs

NAMES = [f"s{i}" for i in range(12)]
SHEET = pd.DataFrame({"sample": NAMES, "condition": ["treated"] * 6 + ["control"] * 6})
CURVES = pd.DataFrame(
    np.random.default_rng(0).normal(size=(30, 12)).round(3) + np.repeat([2, 0], 6),
    pd.Index(range(30), name="time"),
    NAMES,
)
RIGHT = pytest.approx(CURVES.iloc[10:, :6].mean(axis=None) - CURVES.iloc[10:, 6:].mean(axis=None))
DESIGN = "--design", "sheet.csv"
PLAIN = SHEET.to_csv(index=False)


@pytest.fixture(autouse=True)
def files(posir):
    CURVES.to_csv("curves.csv")
    Path("sheet.csv").write_text(PLAIN)


def late(posir, *words, **more):
    """The mean of the rows from 10 on, and the warnings by code."""
    (result,) = posir.results("ci", *words, "-b", 10, **more)
    return result["segments"][1]["mean"], {w["code"]: w["message"] for w in result["warnings"]}


@pytest.mark.parametrize(
    "text",
    [
        *(PLAIN.replace(",", sep) for sep in (";", "\t", "|", " ", ", ")),
        SHEET.to_csv(quoting=1),
        "sample,condition\n" + SHEET.to_csv(header=False),
        SHEET.set_index("sample").rename_axis(None).to_csv(),
        '"condition"\n' + SHEET.to_csv(header=False, index=False, sep=" ", quoting=1),
        "Sample sheet, May\n\n" + PLAIN,
        f"```csv\n{PLAIN}```\n",
        "sep=;\n" + PLAIN.replace(",", ";"),
        "[Header]\nDate,2024\n[Data]\n" + PLAIN.replace("sample", "Sample_ID"),
        PLAIN.replace("sample", "#SampleID") + "# The end\n,\n",
        PLAIN.replace("sample", "participant_id"),
    ],
)
def test_a_sheet_is_read_however_it_was_saved(posir, text):
    Path("sheet.csv").write_text(text)
    assert late(posir, "curves.csv", *DESIGN)[0] == RIGHT


def test_sep_serves_the_sheet_too(posir):
    CURVES.to_csv("curves.csv", sep=":")
    SHEET.to_csv("sheet.csv", sep=":", index=False)
    assert late(posir, "curves.csv", *DESIGN, "--sep", ":")[0] == RIGHT


def test_a_workbook_under_a_title(posir):
    with pd.ExcelWriter("sheet.xlsx") as book:
        SHEET.to_excel(book, startrow=2, index=False)
        book.sheets["Sheet1"]["A1"] = "Our study"
    assert late(posir, "curves.csv", "--design", "sheet.xlsx")[0] == RIGHT


def test_group_is_the_condition_and_unused_columns_are_named(posir):
    Path("sheet.csv").write_text(
        SHEET.assign(pari=1).to_csv(index=False).replace("condition", "group")
    )
    mean, warnings = late(posir, "curves.csv", *DESIGN)
    assert mean == RIGHT
    assert '"group"' in warnings["guessed"]
    assert '"pari"' in warnings["unused_column"]


@pytest.mark.parametrize(
    ("cell", "code", "phrase"),
    [("Treated", 2, '"Treated" a slip for "treated"'), ("n/a", 1, "no condition")],
)
def test_a_row_that_is_left_out_is_named(posir, cell, code, phrase):
    Path("sheet.csv").write_text(PLAIN.replace("s2,treated", f"s2,{cell}"))
    posir.refuses(code, phrase, "ci", "curves.csv", *DESIGN)
    _, warnings = late(posir, "curves.csv", *DESIGN, "--compare", "treated,control")
    assert phrase in warnings["samples_left_out"]
    assert '"s2"' in warnings["samples_left_out"]


@pytest.mark.parametrize("place", ["cells", "header", "columns"])
def test_samples_in_different_units_are_refused(posir, place):
    units = dict(zip(NAMES, ["ms"] * 6 + ["us"] * 6, strict=True))
    written = CURVES.apply(lambda own: own.astype(str) + " " + units[own.name])
    written.to_csv("curves.csv")
    for name, unit in units.items():
        own = CURVES[name].rename(f"y ({unit})") if place == "header" else written[name]
        own.to_csv(f"{name}.csv")
    SHEET.assign(file=SHEET["sample"] + ".csv").to_csv("sheet.csv", index=False)
    posir.refuses(1, "one unit", "ci", *DESIGN, *["curves.csv"] * (place == "columns"))


def test_a_shuffled_long_table_is_joined_on_time(posir):
    long = CURVES.reset_index().melt("time", var_name="id").sample(frac=1, random_state=0)
    long.to_csv("long.csv", index=False)
    assert late(posir, "long.csv", "--each", "id", *DESIGN) == (RIGHT, {})
    _, warnings = late(posir, "--each", "id", *DESIGN, stdin=long.to_csv(index=False))
    assert "--position time" in warnings["guessed"]


def test_durations_called_time_are_no_positions(posir):
    long = CURVES.melt(var_name="id").assign(time=np.random.default_rng(1).random(360))
    long.to_csv("long.csv", index=False)
    assert late(posir, "long.csv", "--each", "id", *DESIGN)[0] == RIGHT


def test_rows_of_samples_with_labels_or_an_index(posir):
    rows = CURVES.T.add_prefix("t").iloc[::-1]
    rows.to_parquet("rows.parquet")
    rows.insert(0, "group", [1, 2] * 6)
    rows.insert(0, "age", range(30, 42))
    rows.to_csv("rows.csv", index_label="id")
    for file in ("rows.csv", "rows.parquet"):
        assert late(posir, file, "--transpose", *DESIGN)[0] == RIGHT


def test_very_wide_rows_keep_their_cells_and_name_a_bad_one(posir):
    values = np.random.default_rng(0).normal(size=(12, 6000)).round(3)
    rows = pd.DataFrame(values, pd.Index(NAMES, name="id"))
    rows.to_csv("rows.csv")
    mean, _ = late(posir, "rows.csv", "--transpose", *DESIGN)
    assert mean == pytest.approx(values[:6, 10:].mean() - values[6:, 10:].mean())
    rows[77] = [*values[:9, 77], "oops", 0, 0]
    rows.to_csv("rows.csv")
    posir.refuses(1, 'line 11, column "77"', "ci", "rows.csv", "--transpose", *DESIGN)


def test_a_table_the_wrong_way_round_is_refused(posir):
    walks = np.random.default_rng(0).normal(size=(20, 60)).cumsum(axis=1)
    np.savetxt("walks.csv", walks, "%.3f", ",")
    posir.refuses(1, "--transpose", "ci", "walks.csv", "--replicates")
    assert posir.results("ci", "walks.csv", "--replicates", "--as-is")[0]["n"] == 20
    turned = posir.results("ci", "walks.csv", "--replicates", "--transpose", "--no-header")
    assert turned[0]["n"] == 60


@pytest.mark.parametrize("shared", [True, False])
def test_only_zeros_that_differ_between_samples_may_be_codes(posir, shared):
    curves = CURVES + 50
    for index in range(12):
        start = 0 if shared else 2 * index
        curves.iloc[start : start + 4, index] = 0
    curves.to_csv("curves.csv")
    assert ("missing_code" in late(posir, "curves.csv", *DESIGN)[1]) != shared


@pytest.mark.parametrize(("turn", "low"), [(360, 0), (360, -180), (2 * np.pi, -np.pi)])
def test_angles_that_wrap_are_refused(posir, turn, low):
    angles = low + (CURVES / 100).add(np.linspace(0.8, 1.2, 30), axis=0) * turn
    angles.to_csv("curves.csv")
    assert posir.run("ci", "curves.csv", *DESIGN).exit_code == 0
    ((angles - low) % turn + low).to_csv("curves.csv")
    posir.refuses(1, "Unwrap each curve", "ci", "curves.csv", *DESIGN)
    assert posir.run("ci", "curves.csv", *DESIGN, "--as-is").exit_code == 0


def test_lack_of_memory_names_no_flag_that_the_command_lacks(posir, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(jobs.Inputs, "of", exhausted)
    posir.refuses(1, "Out of memory. Take fewer rows or columns.", "ci", "curves.csv")


@pytest.mark.parametrize("kind", ["bedgraph", "wig"])
def test_tracks_are_replicates(posir, kind):
    def track(name):
        if kind == "wig":
            rows = "".join(f"{y}\n" for y in CURVES[name])
            return f"track type=wiggle_0 name={name}\nfixedStep chrom=chr1 start=1 step=1\n{rows}"
        rows = "".join(f"chr1\t{t}\t{t + 1}\t{y}\n" for t, y in CURVES[name].items())
        return f"track type=bedGraph name={name}\n{rows}"

    Path(file := f"tracks.{kind}").write_text("".join(map(track, NAMES[::-1])))
    assert late(posir, file, *DESIGN)[0] == RIGHT
    assert late(posir, file, "--replicates")[0] == pytest.approx(CURVES[10:].mean(axis=None))
    Path(file).write_text(track("s0"))
    posir.refuses(1, "Replicates need several samples", "ci", file, "--replicates")


@pytest.mark.parametrize("step", [1, -1])
def test_a_stack_whose_sheet_seems_reordered_gets_a_warning(posir, step):
    np.save("stack.npy", CURVES.to_numpy().reshape(5, 6, 12))
    SHEET[::step].to_csv("sheet.csv", index=False)
    assert ("guessed" in posir.run("test", "--grid", "stack.npy", *DESIGN).stderr) == (step < 0)
