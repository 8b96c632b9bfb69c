import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from posir_cli.writers.pages import bar
from tests.helpers import NILE, PROFILE, lines, steps, svg_text


def test_flat_output_round_trips_to_the_api(posir):
    values = steps([0, 3, 0], 40)
    found = posir.frame("ci", "-b", "3,40,80", stdin=lines(values))
    expected = posir_cli.ci(values, breakpoints=[3, 40, 80]).to_frame()
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_json_has_the_promised_fields(posir):
    (result,) = posir.results("ci", NILE, "-b", "3,28", "--mu0", 900)
    assert result.keys() >= {"sample", "n", "alpha", "delta", "min_length", "method", "sigma"}
    assert result.keys() >= {"sigma_method", "k", "warnings"}
    assert result["segments"][0].items() >= {"start": 0, "end": 3, "n": 3, "lower": None}.items()
    assert [cut["verdict"] for cut in result["breakpoints"]] == ["untested", "significant"]
    assert result["global_test"].keys() >= {"mu0", "statistic", "p_value", "start", "end"}
    assert not posir.results("test", NILE)[0].keys() & {"segments", "breakpoints"}
    assert posir.results("scan", NILE, "--mu0", 850)[0]["segments"][0]["end"] == 28


def test_segment_pipes_into_ci(posir):
    cuts = posir("segment", PROFILE, "-k", 20)
    assert len(cuts.split()) == 20
    assert posir("ci", PROFILE, "-b", "-", stdin=cuts) == posir("ci", PROFILE, "-k", 20)


def test_scan_with_no_find_prints_a_header(posir):
    assert posir.frame("scan", "--mu0", 0, "--sigma", 1, stdin="0\n" * 50).empty


def test_report_states_the_guarantee_and_why_an_interval_is_missing(posir):
    report = " ".join(posir("ci", NILE, "-b", "3,28", "-f", "table").split())
    assert "95% confidence, every region of at least 5 points" in report
    assert "No interval for 1 of 3: under 5 points" in report
    assert re.search("├─+●─+┤", report)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, 1e-12), (-1e15, 1e12)])
def test_report_fits_80_columns_with_whole_numbers(offset, scale, posir):
    text = lines(offset + scale * steps(np.arange(300) % 2, 12))
    words = ["ci", "-b", ",".join(map(str, range(0, 3600, 12))), "--min-length", 10]
    report = posir(*words, "-f", "table", stdin=text).splitlines()
    rows = [line.split() for line in report if re.match(r" *\d+ +\d+ +12 ", line)]
    flat = posir.frame(*words, stdin=text)
    assert max(map(len, report)) <= 80
    assert [float(row[4]) for row in rows] == pytest.approx(
        list(flat.lower), rel=0, abs=0.06 * scale
    )


def test_colour_gives_way_to_no_color(posir):
    env = {"FORCE_COLOR": "1", "TERM": "xterm", "NO_COLOR": None}
    assert "\x1b[" in posir("ci", NILE, "-f", "table", env=env)
    assert "\x1b" not in posir("ci", NILE, "-f", "table", env=env | {"NO_COLOR": "1"})


def test_a_simulated_pvalue_is_shown_as_a_bound(posir):
    assert "p ≤ 5e-05" in posir("test", NILE, "--mu0", 0, "--method", "exact", "-f", "table")
    assert posir.frame("test", NILE, "--mu0", 0, "--method", "exact").p_is_bound[0]


@pytest.mark.parametrize("name", ["[bold]x", "$a^$", "=1+1", "@x", ":smile:"])
def test_users_text_stays_text(name, posir, write):
    frame = pd.DataFrame(
        {name: steps([0], 40), "b": steps([1], 40), "g": [name] * 20 + ["-1"] * 20}
    )
    words = ["ci", write(frame.to_csv(index=False)), "--all-columns", "--by", "g"]
    assert posir(*words, "-f", "table", "--plot", "p.svg").count(name) >= 3
    assert svg_text("p.svg").count(name) >= 2
    found = pd.read_csv(io.StringIO(posir(*words, "-f", "csv")))
    guarded = "'" * (name[0] in "=@") + name
    assert (found["sample"][0], list(found.group[:2])) == (guarded, [guarded, "-1"])


@pytest.mark.parametrize(("name", "magic"), [("p.png", b"\x89PNG"), ("p.PDF", b"%PDF")])
def test_plot_format_follows_the_extension(name, magic, posir, tmp_path):
    posir("ci", NILE, "--position", "year", "--plot", name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_plot_of_many_points_stays_small(posir, tmp_path):
    posir("ci", "--plot", "p.svg", stdin=lines(steps([0, 1], 40_000)))
    assert (tmp_path / "p.svg").stat().st_size < 10**6
    assert "significant break" in svg_text("p.svg")


@pytest.mark.parametrize(
    ("words", "label"),
    [
        (["split"], "L = 50"),
        (["split", NILE], "data splitting"),
        (["scan", NILE, "--mu0", 900], "μ₀ = 900"),
        (["coverage", "--n", "30,50", "--alpha", "0.05,0.1", "--trajectories", 200], "n = 50"),
    ],
)
def test_other_commands_plot(words, label, posir):
    posir(*words, "--plot", "p.svg")
    assert label in svg_text("p.svg")


def test_quiet_silences_warnings_but_json_keeps_them(posir):
    text = lines(np.random.default_rng(0).standard_t(3, 3000))
    assert "each region's own" in posir.run("ci", "--method", "table", stdin=text).stderr
    quiet = posir.run("ci", "--method", "table", "-q", "-f", "json", stdin=text)
    assert (quiet.stderr, "heavy_tails" in quiet.stdout) == ("", True)


@given(st.floats(0.1, 0.9), st.floats(0, 0.1), st.integers(9, 31))
def test_a_bar_has_both_ends_or_is_a_dot(mean, half, width):
    drawn = bar((mean, mean - half, mean + half), 0, 1, width).plain.strip()
    assert re.fullmatch("●|├─*●─*┤", drawn)
