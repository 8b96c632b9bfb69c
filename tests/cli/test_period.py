"""Every analysis honours --period, says what it took out, and draws it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import posir_cli
from tests.helpers import daily, svg_text

DATED = "data.csv", "--position", "time"
CYCLE = {"periods": ["1d"], "scales": True}


@pytest.fixture
def series(posir):
    daily().to_csv("data.csv")
    return daily()


@pytest.mark.parametrize(
    ("command", "keywords"),
    [
        ("changes", {}),
        ("ci", {"period": "auto"}),
        ("test", {"period": "1d"}),
        ("scan", {"period": "1d", "mu0": 100}),
    ],
)
def test_python_gives_the_commands_json(command, keywords, series, posir):
    words = [word for name, value in keywords.items() for word in (f"--{name}", value)]
    (found,) = posir.results(command, *DATED, *words)
    assert found["cycle"] == CYCLE
    assert (
        json.loads(json.dumps(getattr(posir_cli, command)(series, **keywords).to_dict())) == found
    )
    heading = posir(command, *DATED, *words, "-f", "table").splitlines()[0]
    assert heading.endswith("less a cycle of 1d, scaled with the level")


def test_output_with_no_heading_has_a_note(series, posir):
    assert "Took out a cycle of 1d." in posir.run("changes", *DATED).stderr
    assert "Took out" not in posir.run("changes", *DATED, "--period", "none").stderr
    assert "cycle" not in posir.results("changes", *DATED, "--period", "none")[0]


def test_segment_takes_the_option_that_its_note_names(series, posir):
    assert "add --period auto" in posir.run("segment", *DATED).stderr
    (cut,) = map(int, posir("segment", *DATED, "--period", "auto").split())
    assert cut == pytest.approx(240, abs=6)
    assert posir_cli.segment(series, period="auto") == (cut,)


def test_commands_without_the_option_do_not_advise_it(series, posir):
    assert "--period" not in posir.run("split", *DATED, "-k", 1).stderr
    assert "--period" not in posir.run("gate", *DATED, "--plot", "gate.html").stderr
    with pytest.raises(posir_cli.UsageError, match="Leave out period"):
        posir_cli.split(series, period="1d")


def test_each_series_has_its_own_cycle(series, posir):
    frame = series.to_frame().assign(
        flat=np.random.default_rng(1).normal(size=series.size).round(3)
    )
    frame.to_csv("wide.csv")
    frame.melt(ignore_index=False).to_csv("long.csv")
    wide = "changes", "wide.csv", "--position", "time", "--all-columns"
    long = "changes", "long.csv", "--position", "time", "--each", "variable"
    found = posir.results(*wide)
    assert [one.get("cycle") for one in found] == [CYCLE, None]
    assert posir.results(*long) == found
    assert "2 series, less a cycle of 1d in 1\n" in posir(*wide, "-f", "table")
    assert "in 1 of 2 series" in posir.run(*wide, "--plot", "plot.svg").stderr
    assert svg_text("plot.svg").count("less the cycle") == 1


def test_an_exact_cycle_is_not_called_constant(series, posir):
    series.to_frame().assign(exact=series.index.hour**2).to_csv("data.csv")
    posir.refuses(
        1,
        "Without its cycle, the signal is constant",
        "ci",
        *DATED,
        "-c",
        "exact",
        "--period",
        "1d",
    )
    _, exact = posir.results("changes", *DATED, "--all-columns", "--plot", "plot.png")
    assert (exact["cycle"]["periods"], exact["changes"]) == (["1d"], [])


@pytest.mark.parametrize("period", ["auto", "1d", "24"])
def test_a_saved_result_keeps_its_cycle(period, series, posir, write):
    text = posir("ci", *DATED, "--period", period, "-f", "json")
    (saved,), again = json.loads(text)["results"], ("--regions", write(text, "saved.json"))
    (found,) = posir.results("ci", *DATED, *again)
    assert found["cycle"] == saved["cycle"]
    for name in "mean", "lower", "upper":
        assert [one[name] for one in found["segments"]] == [one[name] for one in saved["segments"]]
    assert "cycle" not in posir.results("ci", *DATED, *again, "--period", "none")[0]


@pytest.mark.parametrize("ask", [posir_cli.changes, posir_cli.ci])
def test_the_plot_has_the_data_the_cycle_and_what_is_left(ask):
    values = daily(closed=True)
    result = ask(values, period="1d")
    data, cycle, rest = result.plot().axes
    left = result.cycle.left[~np.isnan(result.cycle.left)]
    assert left.size < values.size
    assert data.lines[0].get_ydata() == pytest.approx(values.to_numpy())
    assert cycle.lines[0].get_ydata() == pytest.approx(result.cycle.pattern)
    assert rest.lines[0].get_ydata() == pytest.approx(left)
    assert rest.collections
    assert not data.collections


def test_the_cycles_curve_is_broken_at_a_gap_and_not_at_a_missing_value():
    values = daily().drop(daily().index[100:200])
    values.iloc[300] = np.nan
    curve = posir_cli.changes(values).plot().axes[1].lines[0].get_ydata()
    assert np.flatnonzero(np.isnan(curve)).tolist() == [100]


def test_a_pickled_result_keeps_its_cycle():
    result = posir_cli.changes(daily())
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()
    assert pd.Series(copy.cycle.left).equals(pd.Series(result.cycle.left))
