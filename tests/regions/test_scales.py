"""The scan with a variance and a penalty per interval, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli as posir
from posir_cli.regions.intervals.scales import Scales
from tests.helpers import signals

CHOICES = st.sampled_from(
    [
        {},
        {"multiscale": True},
        {"multiscale": True, "min_length": 3},
        {"method": "table", "min_length": 4},
    ]
)


@given(signals(20, 45), CHOICES, st.booleans(), st.integers(0, 19), st.sampled_from([0, 1e13]))
def test_the_scan_finds_the_largest_statistic_of_all_regions(y, options, weighted, edge, outlier):
    """Every region's own interval gives its statistic, with no scan."""
    y[7] += outlier or 1
    y[8] -= 1
    weights = np.random.default_rng(edge).uniform(0.2, 3, y.size) if weighted else None
    options = {"weights": weights, "mu0": 0.5} | options
    pairs = itertools.combinations(range(y.size + 1), 2)
    regions = [(a, b) for a, b in pairs if not a < edge < b]
    result = posir.ci(y, regions=regions, groups=np.arange(y.size) >= edge, **options)
    q = result.k if result.q is None else result.q
    statistics = [
        abs(s.mean - 0.5) * math.sqrt(s.n) / s.sigma - (s.k - q) for s in result.segments if s.k
    ]
    assert result.global_test.statistic == pytest.approx(max(statistics), rel=1e-6, abs=1e-6)


@given(signals(), st.booleans())
def test_the_multiscale_statistic_is_that_of_its_definition(y, weighted):
    w = np.random.default_rng(y.size).uniform(0.2, 3, y.size) if weighted else np.ones(y.size)
    w /= w.mean()
    expected = max(
        abs(w[a:b] @ y[a:b]) / (2 * math.sqrt(w[a:b].sum()))
        - math.sqrt(2 * math.log(math.e * y.size / w[a:b].sum()))
        for a, b in itertools.combinations(range(y.size + 1), 2)
    )
    result = posir.test(y, mu0=0, sigma=2, multiscale=True, weights=w)
    assert result.global_test.statistic == pytest.approx(expected, abs=1e-9)


@given(signals(10, 150), st.integers(1, 6), st.sampled_from([0.05, 1, 30]), st.integers(2, 200))
def test_the_scan_heeds_a_variance_that_rises_with_the_length(y, least, rise, last):
    """Beyond its `last` entry, `by_length` is flat."""
    by_length = 1 + rise * np.cumsum(np.random.default_rng(last).random(last) ** 4)
    scales = replace(Scales.even(y.size, least, multiscale=True), by_length=by_length)

    def statistic(a, b):
        variance = (b - a) * by_length[min(b - a, last - 1)]
        penalty = math.sqrt(2 * math.log(math.e * y.size / (b - a)))
        return abs(y[a:b].sum()) / math.sqrt(variance) - penalty

    spans = [(a, b) for a in range(y.size) for b in range(a + least, y.size + 1)]
    expected = max(itertools.starmap(statistic, spans))
    found, start, end = scales.best(y, np.array([[0, y.size]]))
    assert [found, statistic(start, end)] == pytest.approx([expected] * 2, abs=1e-9)
