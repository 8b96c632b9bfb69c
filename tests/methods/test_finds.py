"""The finds of a scan of replicates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from posir_cli.methods.replicates.kernels import maximal_runs


def greedy_runs(scores, start=0):
    """The best run, the shortest of its ties, and then those on each side of it."""
    spans = [(a, b) for a in range(len(scores)) for b in range(a + 1, len(scores) + 1)]
    a, b = max(spans, key=lambda s: (sum(scores[s[0] : s[1]]), s[0] - s[1]), default=(0, 0))
    if sum(scores[a:b]) <= 0:
        return []
    return [
        *greedy_runs(scores[:a], start),
        [start + a, start + b],
        *greedy_runs(scores[b:], start + b),
    ]


@given(st.lists(st.integers(-9, 9), min_size=2, max_size=20))
def test_maximal_runs_equal_those_of_brute_force(scores):
    half = len(scores) // 2
    found = maximal_runs(np.array(scores, float), np.array([0, half, len(scores)]))
    assert found.tolist() == greedy_runs(scores[:half]) + greedy_runs(scores[half:], half)


def test_two_seasons_are_not_the_whole_year():
    effect = np.repeat([2.0, 0, 2], [60, 180, 125])[:, None]
    values = np.random.default_rng(0).normal(size=(365, 20)) + effect
    found = posir_cli.scan(values, replicates=True, mu0=0).segments
    assert (
        np.abs(np.subtract(sorted((s.start, s.end) for s in found), [(0, 60), (240, 365)])).max()
        <= 3
    )


@pytest.mark.parametrize("count", [3, 8])
def test_a_scan_finds_disjoint_regions_exactly_when_the_test_rejects(count):
    outcomes = set()
    for seed in range(12):
        values = np.random.default_rng(seed).normal(size=(120, count))
        values[40:70] += 20 * seed / count**2.5
        result = posir_cli.scan(values, replicates=True, mu0=0)
        outcomes.add(bool(result.segments))
        assert bool(result.segments) == (result.global_test.p_value <= 0.05)
        ends = np.ravel(sorted((one.start, one.end) for one in result.segments))
        assert np.all(np.diff(ends) >= 0)
    assert outcomes == {True, False}
