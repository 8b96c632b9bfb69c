"""With a cycle taken out, the page measures what is left, and shows the data and the cycle."""

import numpy as np
import pandas as pd
import pytest

from posir_cli import fit
from posir_cli.writers.html import signal
from tests.helpers import daily
from tests.page.test_intervals import N, check, regions

DATED = "data.csv", "--position", "time"
CURVE = "(axis) => byId('plot').data.find((trace) => trace.yaxis === axis).y"


@pytest.mark.parametrize(("closed", "places"), [(False, 1000), (True, 1000), (True, 70)])
def test_regions_are_those_of_the_fit(open_page, monkeypatch, closed, places):
    monkeypatch.setattr(signal, "_MOST_PLACES", places)
    values = daily(closed)
    values.iloc[[0, 130, 131]] = np.nan
    values.to_csv("data.csv")
    fitted = fit(values, period="1d")
    assert values.size == N
    assert closed or fitted.test().cycle.spreads is not None
    assert None in check(open_page("ci", *DATED, "--period", "1d"), fitted, regions())


def test_a_dragged_region_gets_the_commands_interval(open_page, posir):
    daily().to_csv("data.csv")
    page = open_page("changes", *DATED)
    page.drag(0.2, 0.7)
    shown, saved = page.shown(), page.save()
    assert "--period auto" in page.text("#saved")
    (row,) = posir.frame("ci", *DATED, "--period", "auto", "--regions", saved).itertuples()
    assert shown["n"] == row.n
    assert (shown["lower"], shown["upper"]) == pytest.approx((row.lower, row.upper))


def test_the_upper_panels_belong_to_the_samples_with_a_cycle(open_page):
    values = daily(closed=True)
    noise = np.random.default_rng(1).normal(size=N)
    pd.DataFrame({"load": values, "noise": noise}).to_csv("data.csv")
    page = open_page("changes", *DATED, "--all-columns")
    pattern = fit(values, period="1d").test().cycle.pattern
    for axis, drawn in ("y3", values.to_numpy()), ("y2", pattern):
        assert page.tab.evaluate(CURVE, axis)[:-1:2] == pytest.approx(drawn)
    tall = page.tab.locator(".main-svg").first.bounding_box()
    page.tab.select_option("#sample", index=1)
    page.settle()
    plain = page.tab.locator(".main-svg").first.bounding_box()
    assert "cycle" not in page.text("#plot")
    assert plain["height"] < tall["height"]
    assert plain["width"] == pytest.approx(tall["width"], abs=20)
