"""Text labels as positions, repeated positions, and columns that only count the rows."""

import hashlib

import numpy as np
import pandas as pd
import pytest

import posir_cli
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.readers.cells.positions import positions_of
from posir_cli.readers.layout import Overrides
from posir_cli.readers.rows import merge_repeats
from posir_cli.readers.signals import read_signals

HASHES = [hashlib.sha1(b"%d" % i).hexdigest()[:7] for i in range(40)]
STEP = np.random.default_rng(0).normal(np.repeat([0, 20], 20)).round(3)


def table(labels, values=STEP):
    return pd.DataFrame({"commit": labels, "ms": np.resize(values, len(labels))})


def labels_read(path):
    positions = read_signals(path, Overrides(), position="commit").positions
    return positions.kind, [positions.label(row) for row in range(positions.starts.size)]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize(
    "labels",
    [
        ["0012345", "12e4567", "1234567", *HASHES, "x" * 300],
        [f"{i:07}" for i in range(30)] + ["12e4567", *HASHES[:4]],
        [f"1.2.{i}" for i in range(40)],
        ["1.9", "1.10", "1.10.1", "1.11", "1.11.1", "1.12", "2.0rc1", "2.0"],
        [f"{major}.{minor}" for major in (1, 2) for minor in range(15)],
        [f"1.{minor}" for minor in range(12, 0, -1) for _ in range(3)],
    ],
)
def test_labels_are_kept_as_typed(labels, suffix, tmp_path):
    path = tmp_path / f"history.{suffix}"
    getattr(table(labels), f"to_{suffix.replace('xlsx', 'excel')}")(path, index=False)
    assert labels_read(path) == ("label", labels)


@pytest.mark.parametrize(
    "cells",
    [
        ["0.1", "0.5", "0.25"],  # In order as versions, but with no needless zero.
        ["0.10", "0.20", "0.30"] * 2,  # In order as numbers too.
        ["1.10", "1.9", "1.11"],  # In no order.
    ],
)
def test_decimals_that_look_like_versions_stay_numbers(cells, write):
    path = write(table(cells).to_csv(index=False))
    positions = read_signals(path, Overrides(), position="commit").positions
    assert positions.starts.tolist() == list(map(float, cells))


def test_the_first_word_may_come_after_blocks_of_numbers(write):
    labels = [f"{i:07}" for i in range(40_000)] + HASHES
    assert labels_read(write(table(labels).to_csv(index=False))) == ("label", labels)


@pytest.mark.parametrize("row", [3, 39])
@pytest.mark.parametrize(
    ("cells", "phrase"),
    [
        (range(40), 'column "commit": "oops" is not a number'),
        (pd.date_range("2024-01-01", periods=40).date, '"oops" is neither a number nor a date'),
    ],
)
def test_a_stray_cell_makes_no_labels(cells, phrase, row, posir, write):
    cells = list(cells)
    cells[row] = "oops"
    posir.refuses(1, phrase, "ci", write(table(cells).to_csv(index=False)), "--position", "commit")


def test_results_and_plots_show_labels(posir, write, tmp_path):
    path, plot = write(table(HASHES).to_csv(index=False)), tmp_path / "plot.svg"
    (result,) = posir.results("changes", path, "--position", "commit", "--plot", plot)
    assert [change["at"] for change in result["changes"]] == [HASHES[20]]
    assert "positions_backwards" not in str(result["warnings"])
    assert HASHES[20] in plot.read_text()
    assert posir_cli.changes(STEP, positions=HASHES).changes[0].at == HASHES[20]


@pytest.mark.parametrize("flags", [["--sort"], ["--split-gaps", 3], ["-f", "bed"]])
def test_labels_have_no_order_or_distance(flags, posir, write):
    path = write(table(HASHES).to_csv(index=False))
    posir.refuses(2, "text labels", "ci", path, "--position", "commit", *flags)


@pytest.mark.parametrize(
    ("cells", "typed", "first"),
    [
        ([1, 2, 4, 8], "3", 2),
        (["13/01/2024", "01/02/2024", "05/02/2024", "01/03/2024"], "03/02/2024", 2),
        (["01/13/2024", "02/01/2024", "02/05/2024", "03/01/2024"], "03/01/2024", 3),
        (["13/01/2024", "01/02/2024", "05/02/2024", "01/03/2024"], "2024-02-01", 1),
        (HASHES[:4], HASHES[2][:4], 2),
        (HASHES[:4], HASHES[1] + "0" * 33, 1),
        (["v1", "v10", "v2", "v10"], "v10", 1),
    ],
)
def test_rows_at_or_after_a_position(cells, typed, first, write):
    path = write(table(cells).to_csv(index=False))
    positions = read_signals(path, Overrides(), position="commit").positions
    assert positions.at_or_after(typed).tolist() == [row >= first for row in range(4)]


def test_a_label_starts_anew_in_each_group():
    chosen = positions_of(list("pqrpqr")).at_or_after("q", Groups.of(list("aaabbb")))
    assert chosen.tolist() == [False, True, True] * 2


@pytest.mark.parametrize(
    ("cells", "phrase"),
    [
        ([1, 2], "numbers"),
        (["2024-01-01"], "dates"),
        (HASHES, "No row"),
        (["abcd123", "abcd456"], "fits 2"),
    ],
)
def test_an_unknown_position_is_refused(cells, phrase):
    with pytest.raises(DataError, match=phrase):
        positions_of(cells).at_or_after("abcd")


def test_repeats_are_merged_as_pandas_does(write):
    rng = np.random.default_rng(1)
    frame = table(rng.choice(HASHES[:9], 200), rng.normal(size=200))
    frame = frame.assign(g=rng.choice(["a", "b"], 200), w=rng.integers(0, 4, 200))
    frame.loc[::7, "ms"] = np.nan
    path = write(frame.to_csv(index=False))
    merged = merge_repeats(read_signals(path, Overrides(), position="commit", by="g", weights="w"))
    frame = frame.assign(total=frame.ms * frame.w, w=frame.w * frame.ms.notna())
    sums = frame.groupby(["g", "commit"], sort=False)[["total", "w"]].sum()
    np.testing.assert_allclose(merged.values, sums.total / sums.w)
    assert merged.weights.tolist() == sums.w.tolist()
    assert merged.positions.text.tolist() == [commit for _, commit in sums.index]


def test_repeats_are_counted_within_a_series(posir, write):
    frame = pd.concat([table(HASHES).assign(s="once"), table(HASHES * 2).assign(s="twice")])
    words = "test", write(frame.to_csv(index=False)), "--each", "s"
    found = posir.results(*words, "--position", "commit")
    assert [result["n"] for result in found] == [40, 40]
    assert posir.results(*words, "--position", "commit", "--merge-repeats") == found
    found = posir.results(*words, "--position", "commit", "--no-merge-repeats")
    assert [result["n"] for result in found] == [40, 80]
    posir.refuses(2, "--position", *words, "--merge-repeats")


@pytest.mark.parametrize("everything", [False, True])
@pytest.mark.parametrize("names", [("run", "time"), ("k", "time"), ("k", "ms")])
@pytest.mark.parametrize(
    "counter",
    [range(40), range(40, 0, -1), np.arange(40) % 20, np.arange(40) % 4, np.arange(40) // 2],
)
def test_a_counter_is_not_the_values(counter, names, everything, write):
    path = write(pd.DataFrame(dict(zip(names, (counter, STEP), strict=True))).to_csv(index=False))
    assert list(read_signals(path, Overrides(), everything=everything).samples) == [names[1]]


def test_counts_of_events_are_values_and_a_clock_is_not(posir, write):
    events = np.random.default_rng(2).integers(0, 2, 40)
    frame = pd.DataFrame({"run": range(40), "time": np.cumsum(STEP + 9), "failed": events})
    assert list(read_signals(write(frame.to_csv(index=False)), Overrides()).samples) == ["failed"]
    posir.refuses(1, "no column that looks", "ci", write(frame.iloc[:, :2].to_csv(index=False)))


def test_a_benchmark_may_have_the_name_of_a_counter(write):
    frame = pd.DataFrame({"run": range(40), "build": np.rint(100 * STEP + 900).astype(int)})
    assert list(read_signals(write(frame.to_csv(index=False)), Overrides()).samples) == ["build"]
