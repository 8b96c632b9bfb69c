"""The test of a breakpoint by default: any two regions that meet there."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import posir_cli
from posir_cli.core.intervals import MinChange
from posir_cli.methods.local.line.changes import NearestRegions
from tests.helpers import steps

MOST = 16  # Points a side. Up to here, regions of every length are tried.


def brute_gap(fitted, first, split, last):
    """How far apart the intervals of a region that ends at `split` and one that starts can lie."""
    lefts = [fitted.interval(start, split) for start in range(first, split - 4)]
    rights = [fitted.interval(split, end) for end in range(split + 5, last + 1)]
    return max(max(a.lower - b.upper, b.lower - a.upper) for a in lefts for b in rights)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 1.5]), st.sampled_from([0, 40]))
def test_the_overlap_test_gives_the_least_alpha_at_which_two_regions_part(
    seed, weighted, gap, outlier
):
    rng = np.random.default_rng(seed)
    y, (left, right) = steps([0, gap + rng.uniform(2, 5)], 60, seed), rng.integers(5, MOST + 1, 2)
    y[50] += outlier
    options = {"weights": rng.uniform(0.5, 2, 120) if weighted else None}
    cuts = [60 - int(left), 60, 60 + int(right)]
    tested = posir_cli.ci(y, breakpoints=cuts, min_change=gap, **options).breakpoints[1]
    fitted = posir_cli.fit(y, **options)
    nearest = NearestRegions(fitted.guarantee, fitted.noise.local)
    p = float(fitted.guarantee.null.p(nearest.by_overlap(np.array([cuts]), MinChange.of(gap))[0]))
    assert (p < 0.05) == (brute_gap(fitted, *cuts) > gap)
    assert tested.p_value <= p
    if 1e-3 < p < 0.5:
        for factor in (0.98, 1.02):
            fitted = posir_cli.fit(y, alpha=p * factor, **options)
            assert (brute_gap(fitted, *cuts) > gap) == (factor > 1)


def test_breakpoints_tested_together_get_what_each_gets_alone():
    fitted = posir_cli.fit(steps([0, 1, 3] * 20, 50))
    nearest, least = NearestRegions(fitted.guarantee, fitted.noise.local), MinChange.of(0.1)
    bounds = np.random.default_rng(0).integers(5, 70, 42).cumsum()
    triples = np.column_stack([bounds[:-2], bounds[1:-1], bounds[2:]])
    alone = [nearest.statistics(np.array([triple]), least)[0] for triple in triples.tolist()]
    assert nearest.statistics(triples, least).tolist() == alone


def test_a_slow_wave_cannot_hide_a_step():
    rng = np.random.default_rng(0)
    y = steps([0, 5], 2000) + 0.15 * rng.normal(size=4000).cumsum()
    fitted = posir_cli.fit(y)
    assert brute_gap(fitted, 2000 - MOST, 2000, 2000 + MOST) < 0
    assert fitted.ci(breakpoints=[2000]).breakpoints[0].verdict == "significant"


@pytest.mark.parametrize("outlier", [-3000, 3000, 1e20])
def test_a_far_outlier_cannot_hide_a_step(outlier):
    y = steps([0, 4], 200)
    y[20] = outlier
    fitted = posir_cli.fit(y)
    assert fitted.compare((0, 200), (200, 400)).verdict == "not_significant"
    assert fitted.ci(breakpoints=[200]).breakpoints[0].verdict == "significant"
    assert [one.position for one in fitted.ci(breakpoints=[200], prune=True).breakpoints] == [200]
    (change,) = fitted.changes().changes
    assert change.position_lower <= 200 <= change.position_upper
    assert 3 < change.size_lower < 4 < change.size_upper < 5


def test_the_regions_do_not_reach_past_the_next_breakpoint():
    y = steps([0, 9], 200)
    found = posir_cli.ci(y, breakpoints=[190, 200]).breakpoints
    assert [one.verdict for one in found] == ["not_significant", "significant"]
