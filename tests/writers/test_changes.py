"""A change's place and size reach every format, the report and the plot."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import posir_cli
from tests.helpers import lines

NOISE = np.random.default_rng(0).normal(size=200)
STEP = NOISE + np.repeat([100, 120], 100)  # So plain that its place is row 100 and no other.
WEAK = NOISE + np.repeat([0, 1.5], 100)
END = ["position_lower", "position_upper", "size_p", "relative_size"]


def bins(values):
    starts = 200_000_000 + 1000 * np.arange(values.size)
    table = {"chromosome": "chr1", "start": starts, "end": starts + 900, "log2": values}
    return pd.DataFrame(table).to_csv(sep="\t", index=False)


@pytest.mark.parametrize("method", ["table", "local", "exact"])
def test_the_place_and_the_share_come_last(method, posir):
    row = pd.read_csv(
        io.StringIO(posir("changes", "--method", method, stdin=lines(STEP))), sep="\t"
    )
    result = posir_cli.changes(STEP, method=method)
    assert list(row) == list(result.to_frame())
    assert list(row)[-4:] == list(result.to_dict()["changes"][0])[-4:] == END
    assert row[END[:2]].to_numpy().tolist() == [[100, 100]]
    assert row.relative_size[0] == pytest.approx(0.2, abs=0.01)


def test_places_are_the_starts_of_their_bins(posir):
    words = ["changes"]
    row = pd.read_csv(io.StringIO(posir(*words, stdin=bins(WEAK))), sep="\t").iloc[0]
    rows = row[["position", "position_lower", "position_upper"]]
    starts = [200_000_000 + 1000 * one for one in rows]
    assert row.position_lower < row.position_upper
    assert row[["at", "at_lower", "at_upper"]].tolist() == starts
    assert posir(*words, "-f", "bed", stdin=bins(WEAK)).split()[10:13] == list(map(str, starts))


def test_bed_counts_a_place_from_0(posir):
    text = pd.DataFrame({"pos": np.arange(1, 201), "y": STEP}).to_csv(index=False)
    assert (
        posir("changes", "--position", "pos", "-f", "bed", stdin=text).split()[10:13] == ["100"] * 3
    )


@pytest.mark.parametrize("step", ["D", "s"])
def test_the_report_leads_with_the_place_and_fits_80_columns(step, posir):
    dates = pd.date_range("2025-01-01", periods=200, freq=step)
    text = pd.DataFrame({"date": dates, "y": WEAK + 50}).to_csv(index=False)
    report = posir("changes", "--position", "date", "-f", "table", stdin=text)
    assert max(map(len, report.splitlines())) <= 80
    assert re.search("at +interval.*share +size p.*stretch", report, re.DOTALL)
    assert "slow waves that recur count as noise" in " ".join(report.split())


@pytest.mark.parametrize(("shift", "shares"), [(0, ["+20%"]), (-99.5, []), (-110, []), (-300, [])])
def test_a_share_needs_a_level_well_above_0(shift, shares, posir):
    report = posir("changes", "-f", "table", stdin=lines(STEP + shift))
    assert re.findall(r"[+-][\d.]+%", report) == shares


def test_a_few_huge_outliers_do_not_flatten_the_plot(posir, tmp_path):
    values = STEP.copy()
    values[[20, 60, 150]] = 1e4
    posir("changes", "--plot", tmp_path / "a.svg", stdin=lines(values))
    drawn = (tmp_path / "a.svg").read_text()
    assert "3 points off scale" in drawn
    assert "(+20%)" in drawn
