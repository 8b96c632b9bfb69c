import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import posir_cli
from posir_cli.regions.batch import BatchScanner
from posir_cli.regions.boxes.scan import best_box, grid_maxima
from tests.helpers import UNITS, brute_scan, signals, steps


@given(signals(), st.integers(1, 10), UNITS)
def test_statistic_equals_brute_force_in_any_unit(values, least, unit):
    offset, scale = unit
    result = posir_cli.test(offset + scale * values, mu0=offset, sigma=scale, min_length=least)
    test = result.global_test
    assert test.statistic == pytest.approx(brute_scan(values, [least]), rel=1e-6, abs=1e-6)
    part = values[test.start : test.end]
    assert part.size >= least
    assert abs(part.sum()) / part.size**0.5 == pytest.approx(test.statistic, rel=1e-6, abs=1e-6)


@given(signals(), st.sets(st.integers(1, 5), min_size=1), st.integers(5, 9))
def test_compiled_scan_equals_brute_force_within_groups(values, lengths, edge):
    lengths = [(length,) for length in sorted(lengths)]
    found = BatchScanner(values.shape, lengths, np.array([0, edge, values.size]))(values[None])
    parts = np.split(values, [edge])
    assert found[0] == pytest.approx([max(brute_scan(p, m) for p in parts) for m in lengths])


def test_long_scans_equal_an_exhaustive_search():
    values = steps([0], 3001)
    sums = np.append(0, values.cumsum())
    by_length = [np.abs(sums[m:] - sums[:-m]).max() / m**0.5 for m in range(1, 3002)]
    lengths = [1, 15, 300, 2900, 3001]
    expected = [max(by_length[m - 1 :]) for m in lengths]
    assert BatchScanner((3001,), [(m,) for m in lengths])(values[None])[0] == pytest.approx(
        expected
    )
    tests = [posir_cli.test(values, mu0=0, sigma=1, min_length=m).global_test for m in lengths]
    assert [test.statistic for test in tests] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("shape", "lengths"),
    [
        ((9, 14), (1, 1)),
        ((35, 6), (4, 2)),
        ((19, 21), (5, 3)),
        ((5, 7, 4), (2, 1, 3)),
        ((8, 4, 6), (1, 2, 2)),
        ((3, 4, 3, 4), (1, 2, 2, 1)),
    ],
)
@pytest.mark.parametrize("ties", [False, True])
def test_grid_scan_equals_brute_force(shape, lengths, ties):
    values = np.random.default_rng(1).normal(size=shape).round(0 if ties else 3)
    options = {"grid": True, "mu0": 1e9, "sigma": 1, "min_length": lengths}
    test = posir_cli.test(values + 1e9, **options).global_test
    assert test.statistic == pytest.approx(brute_scan(values, lengths), rel=1e-5)


def test_grid_scan_for_many_deltas_equals_brute_force():
    values, lengths = np.random.default_rng(2).normal(size=(20, 20)), [(1, 1), (4, 4), (17, 17)]
    found = BatchScanner(values.shape, lengths)(values[None])[0]
    assert found == pytest.approx([brute_scan(values, least) for least in lengths])


@given(signals(most=25), st.integers(1, 8))
def test_fitted_level_minimises_the_statistic(values, least):
    test = posir_cli.test(values, sigma=1, min_length=least).global_test
    assert test.statistic == pytest.approx(brute_scan(values - test.mu0, [least]), abs=1e-8)
    bounds = values.min() - 1, values.max() + 1
    search = minimize_scalar(lambda level: brute_scan(values - level, [least]), bounds=bounds)
    assert test.statistic <= search.fun + 1e-8


@pytest.mark.parametrize(("shape", "lengths"), [((70,), (3,)), ((11, 13), (2, 2))])
@pytest.mark.parametrize("seed", range(4))
def test_finds_are_the_greedy_choice(shape, lengths, seed):
    values = np.random.default_rng(seed).normal(size=shape)
    result = posir_cli.scan(values, mu0=0, sigma=0.3, min_length=lengths, grid=len(shape) > 1)
    taken = np.zeros(shape, bool)
    assert len(result.segments) > 2
    for found in result.segments:
        box = tuple(map(slice, np.ravel(found.start), np.ravel(found.end)))
        assert not taken[box].any()
        assert abs(found.mean) * found.n**0.5 == pytest.approx(brute_scan(values, lengths, taken))
        assert not found.lower <= 0 <= found.upper
        taken[box] = True
    assert brute_scan(values, lengths, taken) <= result.k * 0.3


@pytest.mark.parametrize("method", ["table", "exact", "local"])
def test_scan_finds_something_exactly_when_the_test_rejects(method):
    outcomes = set()
    for seed in range(16):
        result = posir_cli.scan(steps([0, 0.7, 0], 40, seed), mu0=0, method=method)
        outcomes.add((bool(result.segments), result.global_test.p_value <= 0.05))
    assert outcomes == {(True, True), (False, False)}


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.3, 1e6]))
def test_the_block_scan_of_a_volume_equals_the_strip_scan(seed, offset):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=rng.integers(8, 40, 3)) + offset
    lengths = tuple(rng.integers(4, 9, 3).tolist())
    part = values[tuple(map(slice, *best_box(values, lengths)))]
    assert grid_maxima(values, [lengths])[0] == pytest.approx(abs(part.sum()) / part.size**0.5)


@given(signals(), st.integers(1, 10), st.sampled_from([0.0, 0.5]))
def test_the_scan_of_groups_equals_brute_force(values, shortest, level):
    groups = np.arange(values.size) >= 10
    result = posir_cli.test(values, groups=groups, mu0=level, sigma=1, min_length=shortest)
    parts = [part - level for part in np.split(values, [10]) if part.size >= shortest]
    expected = max(brute_scan(part, [shortest]) for part in parts)
    assert result.global_test.statistic == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_the_scan_is_exact_with_more_near_ties_than_it_splits_at_once():
    values = np.diff(np.sqrt(np.arange(40_001)))  # Every prefix has the statistic 1.
    values[:12_001] *= 1 + 1e-6 * np.linspace(0, 1, 12_001)
    values[12_001] -= 1e-3
    region = posir_cli.test(values, mu0=0, sigma=1, min_length=1).global_test.region
    assert (region.start, region.end) == (0, 12_001)
