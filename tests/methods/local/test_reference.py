"""The fast code against the page that states it, and what follows from that page."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import posir_cli
from posir_cli.nulls.noises import parse_noise, random_means
from tests.helpers import codes, steps
from tests.methods.local import reference

NOISES = ["gaussian", "ar1:0.6", "t:3", "pareto:3", "uneven:4", "patch:10", "wander:0.95:1"]


@st.composite
def lines(draw, noises, most):
    """Noise with jumps, perhaps a drift, and one group or two."""
    n, rng = draw(st.integers(60, most)), np.random.default_rng(draw(st.integers(0, 10**6)))
    y = parse_noise(draw(st.sampled_from(noises))).draw(rng, (1, n))[0]
    y = y + draw(st.sampled_from([1, 3])) * random_means((n,), draw(st.integers(0, 4)), rng)
    y += draw(st.sampled_from([0, 0, 0.1])) * np.arange(n)
    return y, draw(st.sampled_from([[0, n], [0, n // 3, n]]))


def regions_within(edges):
    spans = [(a, b) for a, b in pairwise(edges)]
    return spans + [(a, a + 5) for a, _ in spans] + [(b - 17, b) for _, b in spans]


def half_widths(y, edges, regions):
    fit = posir_cli.fit(y, groups=np.repeat(edges[1:], np.diff(edges)), method="local")
    return [(found := fit.interval(*region)).upper - found.mean for region in regions]


def assert_agrees(y, edges):
    regions = regions_within(edges)
    expected = reference.half_widths(y, edges, regions)
    assert half_widths(y, edges, regions) == pytest.approx(expected, rel=1e-6)


@settings(max_examples=30)
@given(lines(NOISES, 200))
def test_posir_computes_what_the_page_states(line):
    assert_agrees(*line)


def test_so_it_does_on_counts():
    assert_agrees(np.random.default_rng(0).poisson(0.2, 150).astype(float), [0, 150])


@given(lines([*NOISES, "poisson:0.5"], 3000))
def test_reversing_a_line_leaves_its_intervals_as_they_are(line):
    y, edges = line
    regions, n = regions_within(edges), y.size
    mirrored = [n - edge for edge in reversed(edges)], [(n - b, n - a) for a, b in regions]
    assert half_widths(y[::-1], *mirrored) == pytest.approx(half_widths(y, edges, regions))


@pytest.mark.parametrize("seed", range(5))
def test_a_small_move_of_the_data_moves_the_width_a_little(seed):
    """Along a path from white noise to a wave, in steps that are each a hundredth of it."""
    rng = np.random.default_rng(seed)
    white, wave = rng.normal(size=3000), parse_noise("ar1:0.98").draw(rng, (1, 3000))[0]
    path = [white + size * wave for size in np.linspace(0, 0.3, 100)]
    widths = np.ravel([half_widths(y, [0, 3000], [(0, 1000)]) for y in path])
    assert widths[-1] > 1.5 * widths[0]
    assert np.abs(np.diff(np.log(widths))).max() < np.log(1.35)


@pytest.mark.parametrize("seed", range(5))
def test_one_wild_bin_does_not_cost_a_long_region_its_call(seed):
    y = 0.15 * parse_noise("ar1:0.7").draw(np.random.default_rng(seed), (1, 10_000))[0]
    y[4000:5000] -= 0.2
    clean = posir_cli.fit(y, method="local").interval(4000, 5000)
    y[4500] = -7.85
    wild = posir_cli.fit(y, method="local").interval(4000, 5000)
    assert wild.upper < 0
    # With the true V, that ratio is 1.6. It would be 3.2 if the bin counted as a wave.
    assert wild.upper - wild.lower < 2 * (clean.upper - clean.lower)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("least", [0, "5%"])
@pytest.mark.parametrize(("flat", "rising", "slope"), [(60, 40, 1), (150, 35, 0.5), (0, 400, 1)])
def test_a_steady_drift_is_signal(flat, rising, slope, least, seed):
    y = 100 + steps([0], flat + rising, seed) + slope * np.arange(-flat, rising).clip(0)
    result = posir_cli.changes(y, method="local", min_change=least)
    assert result.changes
    assert all(change.size > 0 and change.latest > flat for change in result.changes)
    assert "short_event" not in codes(result)


@pytest.mark.parametrize("seed", range(5))
def test_the_sizes_of_a_staircase_with_a_brief_level_add_up(seed):
    y = 0.02 * steps([39, 26, 13, 0], [200, 4, 120, 150], seed)
    found = posir_cli.changes(y, method="local").changes
    assert [change.position for change in found] == [200, 204, 324]
    assert sum(c.size_lower for c in found) < -0.78 < sum(c.size_upper for c in found)
    assert sum(c.size for c in found) == pytest.approx(-0.78, abs=4 * 0.02 / 3**0.5)
