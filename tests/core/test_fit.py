"""One fit answers every question: as the formulas say, and as the functions do."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import posir_cli
from posir_cli import UsageError
from tests.helpers import lines, steps

Y = steps([0, 3, 1], 60)
SPANS = st.integers(0, 160).flatmap(lambda a: st.tuples(st.just(a), st.integers(a + 18, 180)))
# The first-difference estimate.
SIGMA = math.sqrt(np.mean(np.diff(Y) ** 2) / 2)


def image():
    values = np.random.default_rng(0).normal(size=(24, 20))
    values[4:12, 5:15] += 3
    return values


@given(SPANS)
def test_an_interval_is_the_mean_within_k_standard_errors(span):
    fitted, part = posir_cli.fit(Y, delta=0.1, method="table"), Y[slice(*span)]
    found, half = fitted.interval(*span), fitted.k * SIGMA / math.sqrt(part.size)
    assert fitted.sigma == pytest.approx(SIGMA)
    assert (found.start, found.end, found.n) == (*span, part.size)
    assert [found.lower, found.mean, found.upper] == pytest.approx(
        part.mean() + np.array([-half, 0, half])
    )


def test_with_one_eligible_region_the_answers_are_those_of_a_z_test():
    fitted = posir_cli.fit(Y, delta=1, sigma=2)
    # The table's K is simulated, to about 0.002.
    assert fitted.k == pytest.approx(1.96, abs=0.01)
    found = fitted.interval(0, 180, mu0=Y.mean() - 1.645 * 2 / math.sqrt(180))
    assert (found.p_value, found.verdict) == (pytest.approx(0.1, abs=0.003), "not_significant")


@given(SPANS, SPANS, st.sampled_from([0, 1]))
def test_a_comparison_adds_the_two_half_widths(first, second, least):
    fitted, one, other = (
        posir_cli.fit(Y, delta=0.1, method="table"),
        Y[slice(*first)],
        Y[slice(*second)],
    )
    found = fitted.compare(first, second, min_change=least)
    gap, half = other.mean() - one.mean(), fitted.k * SIGMA * (one.size**-0.5 + other.size**-0.5)
    assert [found.lower, found.difference, found.upper] == pytest.approx(
        [gap - half, gap, gap + half]
    )
    assert (found.verdict == "significant") == (abs(gap) - half > least) == (found.p_value < 0.05)
    assert (found.first, found.second) == (fitted.interval(*first), fitted.interval(*second))


def test_comparing_neighbours_is_the_test_of_their_breakpoint():
    (breakpoint_,) = posir_cli.ci(Y, breakpoints=[100], method="table").breakpoints
    found = posir_cli.fit(Y, method="table").compare((0, 100), (100, 180))
    assert (found.p_value, found.verdict) == (breakpoint_.p_value, breakpoint_.verdict)


def test_a_short_region_has_a_mean_but_no_interval_and_no_verdict():
    fitted = posir_cli.fit(Y, delta=0.1)
    short, found = fitted.interval(0, 17), fitted.compare((0, 17), (60, 120))
    assert (short.mean, short.lower) == (pytest.approx(Y[:17].mean()), None)
    assert short.reason == "too_short"
    assert found.difference == pytest.approx(Y[60:120].mean() - Y[:17].mean())
    assert (found.lower, found.p_value, found.verdict) == (None, None, "untested")


def test_boxes_of_a_grid_follow_the_same_formulas():
    values, boxes = image(), [((14, 0), (24, 20)), ((4, 5), (12, 15))]
    fitted = posir_cli.fit(values, grid=True, sigma=1, delta=0.25)
    found, gap = fitted.compare(*boxes), values[4:12, 5:15].mean() - values[14:].mean()
    assert found.second == fitted.interval(*boxes[1])
    assert found.second.upper == pytest.approx(values[4:12, 5:15].mean() + fitted.k / 80**0.5)
    assert found.lower == pytest.approx(gap - fitted.k * (80**-0.5 + 200**-0.5))
    for question in (fitted.changes, fitted.segment):
        with pytest.raises(UsageError, match="lines only"):
            question()


PARTS = {"weights": np.linspace(1, 3, 180), "groups": np.repeat(["a", "b"], 90)}
OF_GRIDS = [("ci", {}), ("test", {}), ("test", {"mu0": 1}), ("scan", {"mu0": 0})]
OF_LINES = [
    *OF_GRIDS,
    ("ci", {"n_bkps": 9}),
    ("ci", {"n_bkps": 9, "prune": True, "min_change": 0.5}),
    ("ci", {"breakpoints": [30], "mu0": 0}),
    ("ci", {"regions": [(10, 90)]}),
    ("changes", {}),
    ("segment", {}),
    ("segment", {"penalty": 3}),
]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "table"},
        {"sigma": "pooled"},
        {"method": "exact"},
        {"delta": 0.1},
        {"method": "local"},  # With no name, the function `test` takes the paper's δ.
        {"multiscale": True},
        {"method": "table", **PARTS},
        {"method": "local", **PARTS},
        {"grid": True, "method": "table"},
        {"grid": True, "method": "local"},
    ],
    ids=lambda options: "-".join(v if isinstance(v, str) else k for k, v in options.items()),
)
def test_the_answers_are_those_of_the_functions_in_any_order(options):
    values, questions = (image(), OF_GRIDS) if "grid" in options else (Y, OF_LINES)
    expected = [getattr(posir_cli, name)(values, **options, **more) for name, more in questions]

    @settings(max_examples=4)
    @given(st.permutations(range(len(questions))))
    def check(order):
        fitted = posir_cli.fit(values, **options)
        before = fitted.sigma, fitted.k, fitted.warnings
        for index in order:
            name, more = questions[index]
            assert getattr(fitted, name)(**more) == expected[index], (name, more)
        assert (fitted.sigma, fitted.k, fitted.warnings) == before

    check()


def test_a_fit_keeps_its_answers_when_the_callers_array_changes():
    values = Y.copy()
    fitted = posir_cli.fit(values)
    values[:] = 0
    assert fitted.ci() == posir_cli.ci(Y)


@pytest.mark.parametrize(
    ("words", "warns"),
    [("-b 60,120 --sigma pooled", True), ("-k 2 --sigma pooled", False), ("-b 60,120", False)],
)
def test_exact_warns_of_a_sigma_pooled_about_segments_that_it_cannot_refit(words, warns, posir):
    (result,) = posir.results("ci", "--method", "exact", *words.split(), stdin=lines(Y))
    assert ("sigma_from_segments" in [notice["code"] for notice in result["warnings"]]) == warns


def test_the_search_of_a_grid_heeds_min_change():
    """The plateau has the larger statistic, but only the spot on it lies over 3."""
    values = np.random.default_rng(0).normal(size=(60, 60))
    values[5:45, 5:45] += 2
    values[20:30, 20:30] += 2.5
    plateau = posir_cli.ci(values, grid=True, mu0=0).segments[0]
    assert (plateau.start, plateau.end) == ((5, 5), (45, 45))
    (spot,) = posir_cli.ci(values, grid=True, mu0=0, min_change=3).segments
    assert (spot.start, spot.end) == ((20, 20), (30, 30))
    assert spot.lower > 3
