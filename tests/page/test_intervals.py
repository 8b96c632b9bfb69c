"""The page's script against `fit.interval` and `fit.compare`, under every model of the noise."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from posir_cli import DataError, fit
from posir_cli.writers.html import signal

N = 600
DIGITS = 1e-8  # Relative, on the mean and on the half-width: well beyond the six that are promised.


def data(offset=0.0):
    """Two chromosomes with steps, a wave, a tie, missing values, a gap, and 14 samples."""
    rng = np.random.default_rng(5)
    steps = np.repeat([0, 2, -1, 0, 3, 1], N // 6) + 0.5 * np.sin(np.arange(N) / 7)
    frame = pd.DataFrame({f"s{i}": offset + steps + rng.normal(size=N) for i in range(14)})
    frame.loc[20:40, "s0"] = offset + 0.5
    frame.loc[[0, 70, 71, 72, 299, 450], "s0"] = np.nan
    frame["w"] = rng.uniform(0.2, 3, N)
    frame["g"] = np.repeat(["a", "b"], N // 2)
    frame["turns"] = np.tile(["a", "b"], N // 2)
    frame["at"] = np.arange(N) + 1000 * (np.arange(N) >= 200)
    return frame


def regions(count=150):
    rng = np.random.default_rng(6)
    starts = rng.integers(0, N, count)
    ends = np.minimum(starts + np.exp(rng.uniform(0, 6, count)).astype(int), N)
    return [(0, N), (0, 1), (70, 73), (22, 40), *zip(starts.tolist(), ends.tolist(), strict=True)]


def check(page, fitted, asked):
    """Hold each region, as the page takes it, to the fit. Return the reasons that were met."""
    script = """(all) => all.map(regionOf).map(
        (one) => ({...one, rows: one.span && rowsOfSpan(state.signal, one.span)}))"""
    reasons = set()
    for rows, found in zip(asked, page.tab.evaluate(script, asked), strict=True):
        if found.get("problem") or found.get("reason") == "gap":
            with pytest.raises(DataError, match="group" if found.get("problem") else "gap"):
                fitted.interval(*(found["rows"] or rows))
            reasons.add(found.get("reason", "groups"))
            continue
        true = fitted.interval(*found["rows"])
        assert (found["n"], found.get("reason")) == (true.n, true.reason), rows
        if true.n:
            assert found["mean"] == pytest.approx(true.mean, rel=1e-12, abs=1e-12), rows
        if true.reason is None:
            half = true.k * true.sigma / true.n**0.5
            assert found["half"] == pytest.approx(half, rel=DIGITS), rows
            assert found["upper"] == pytest.approx(true.upper, rel=DIGITS), rows
        if len(true.condition_means or ()) == 2:
            assert found["conditionMeans"] == pytest.approx(true.condition_means), rows
        reasons.add(true.reason)
    return reasons


def keywords_of(flags, frame):
    names = {"by": "groups", "weights": "weights", "position": "positions"}
    return {names.get(k, k): frame[v] if k in names else v for k, v in flags.items()}


def words_of(flags):
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in flags.items())
    return [word for pair in pairs for word in pair if word is not True]


SHORT = {None, "too_short", "no_data"}
PARTS = {"by": "g", "position": "at", "split_gaps": 10}


@pytest.mark.parametrize(
    ("command", "flags", "reasons"),
    [
        ("ci", {"method": "table"}, SHORT),
        ("ci", {"method": "exact", "alpha": 0.1, "by": "turns"}, {*SHORT, "groups"}),
        ("test", {"delta": 0.05}, SHORT),
        ("scan", {"mu0": 0, "multiscale": True, "weights": "w"}, {None, "no_data"}),
        ("ci", {"sigma": "segment", "weights": "w"}, {*SHORT, "no_spread"}),
        ("changes", {}, SHORT),
        ("ci", {"weights": "w", **PARTS}, {*SHORT, "groups", "gap"}),
    ],
)
def test_one_signal(open_page, command, flags, reasons):
    frame = data()
    frame.to_csv("data.csv", index=False)
    page = open_page(command, "data.csv", "-c", "s0", *words_of(flags))
    assert check(page, fit(frame.s0, **keywords_of(flags, frame)), regions()) >= reasons


@pytest.mark.parametrize(("missing", "method"), [(0, "table"), (0.3, "table"), (0.3, "local")])
def test_replicates(open_page, missing, method):
    values = data().filter(regex=r"s\d").fillna(0)
    values = values.mask(np.random.default_rng(7).random(values.shape) < missing)
    values.to_csv("data.csv", index=False)
    design = pd.DataFrame({"sample": values.columns, "condition": ["x"] * 6 + ["y"] * 8})
    design.to_csv("sheet.csv", index=False)
    page = open_page("ci", "data.csv", "--design", "sheet.csv", "--method", method)
    reasons = check(page, fit(values, design=design, method=method), regions())
    assert None in reasons
    assert ("few_samples" in reasons) == (missing > 0 and method == "table")


@pytest.mark.parametrize("everywhere", [True, False])
def test_skewed_replicates(open_page, everywhere):
    values = data().filter(regex=r"s\d").fillna(0)
    values.iloc[:] = np.random.default_rng(7).normal(size=values.shape)
    values.iloc[20:22, 0] = 40
    values = np.exp(values.clip(upper=3)) if everywhere else values
    values.to_csv("data.csv", index=False)
    fitted = fit(values, replicates=True)
    assert "skewed_samples" in {warning.code for warning in fitted.warnings}
    assert None in check(open_page("ci", "data.csv", "--replicates"), fitted, regions())


def test_an_offset_and_a_huge_outlier_cost_no_precision(open_page):
    values = data(offset=1e9).s0
    values[500] = 1e20
    values.to_csv("data.csv", index=False, na_rep="NA")
    page = open_page("ci", "data.csv")
    assert None in check(page, fit(values), regions())


@pytest.mark.parametrize("cut", [["-k", 1], ["-b", "100,250"]])
def test_a_pooled_sigma_is_that_of_the_table(open_page, posir, cut):
    data().to_csv("data.csv", index=False)
    words = "ci", "data.csv", "-c", "s1", "--sigma", "pooled", *cut
    row = posir.frame(*words).iloc[1]
    shown = open_page(*words, address=f"#{row['start']}-{row['end']}").shown()
    assert (shown["lower"], shown["upper"]) == pytest.approx((row["lower"], row["upper"]))


@pytest.mark.parametrize("flags", [{"weights": "w", **PARTS}, {"sigma": "segment"}])
def test_snapped_regions_are_exact_and_keep_the_breakpoints(open_page, monkeypatch, flags):
    monkeypatch.setattr(signal, "_MOST_PLACES", 70)
    frame = data()
    frame.to_csv("data.csv", index=False)
    page = open_page("ci", "data.csv", "-c", "s0", *words_of(flags))
    fitted = fit(frame.s0, **keywords_of(flags, frame))
    assert None in check(page, fitted, regions())
    assert 60 <= page.tab.evaluate("state.signal.columns.points.length") < 70

    for segment in fitted.ci().segments:
        shown = page.type(f"{segment.start}-{segment.end}")
        assert (shown["start"], shown["end"]) == (segment.start, segment.end)
    shown = page.type("124-167")
    assert (shown["start"], shown["end"]) == pytest.approx((124, 167), abs=N / 60 / 2)
    assert "Snapped from 124–167" in page.text("#interval")


def test_a_long_signal_gets_fewer_places_to_keep_the_page_small(posir):
    rng = np.random.default_rng(8)
    frame = pd.DataFrame({"y": rng.normal(size=300_000), "w": rng.uniform(1, 2, 300_000)})
    frame["at"] = rng.uniform(size=300_000).cumsum()
    frame.to_parquet("data.parquet")
    words = "-c", "y", "--weights", "w", "--position", "at"
    posir("ci", "data.parquet", *words, "--plot", "report.html")
    assert 10e6 < Path("report.html").stat().st_size < 15e6
