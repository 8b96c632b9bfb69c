"""What skewed replicates can still show. An odd position must not erase a study."""

import numpy as np
import pytest
from scipy import ndimage

import posir_cli
from tests.helpers import codes


def half_width(fit, *region):
    found = fit.interval(*region)
    return found.upper - found.mean


def curves(seed, n=300, count=24):
    noise = np.random.default_rng(seed).normal(size=(n, count))
    return 2.5 * ndimage.gaussian_filter1d(noise, 2, axis=0)


@pytest.mark.parametrize("size", [4, 100])
def test_three_odd_positions_widen_no_long_region_elsewhere(size):
    ratios = []
    for seed in range(9):
        plain, odd = curves(seed), curves(seed)
        odd[20:23] *= 0.02
        odd[20:23, :2] = -size
        fits = [posir_cli.fit(one, replicates=True) for one in (odd, plain)]
        ratios.append(np.divide(*(half_width(fit, 100, 200) for fit in fits)))
    assert np.median(ratios) < 1.05
    assert max(ratios) < 1.5


@pytest.mark.parametrize("design", [None, ["a"] * 8 + ["b"] * 16])
def test_one_amplified_tumour_hides_no_shared_gain(design):
    values = 0.2 * curves(0)
    values[200:250, : 8 if design else None] += 0.4
    values[20:26, 3] += 8
    result = posir_cli.scan(values, replicates=True, design=design, mu0=0)
    assert "skewed_samples" in codes(result)
    assert any(one.start <= 210 and one.end >= 240 for one in result.segments)
    assert all(one.start >= 180 and one.end <= 270 for one in result.segments)


def test_an_edge_of_zeros_hides_no_blob():
    rng = np.random.default_rng(0)
    maps = rng.normal(size=(16, 16, 20))
    maps[:2] *= 5 * (rng.random((2, 16, 20)) < 0.1)
    maps[6:12, 6:12] += 1.3
    result = posir_cli.scan(maps, grid=True, replicates=True, mu0=0, as_is=True)
    assert "skewed_samples" in codes(result)
    assert np.mean(result.labels[6:12, 6:12] > 0) > 0.8
    assert np.count_nonzero(result.labels) < 45


@pytest.mark.parametrize("size", [200, -999, 1e6])
def test_one_wild_cell_is_no_find_and_widens_no_other_region(size):
    maps, blob = np.random.default_rng(0).normal(size=(16, 16, 12)), np.zeros((16, 16), bool)
    blob[8:14, 8:14] = True
    plain = posir_cli.fit(maps, grid=True, replicates=True, mu0=0)
    maps[2, 2, 0] = size
    wild = posir_cli.fit(maps, grid=True, replicates=True, mu0=0)
    assert not wild.scan().segments
    assert wild.test().global_test.p_value > 0.05
    assert half_width(wild, blob) < 1.3 * half_width(plain, blob)
    around = wild.interval((1, 1), (4, 4))
    assert around.lower < 0 < around.upper


def test_private_gains_of_other_chromosomes_hide_no_shared_one():
    values = np.random.default_rng(0).normal(0, 0.2, (2200, 20))
    values[700:800] += 0.4
    for sample, chromosome in enumerate([2, 10, 16, 3, 5, 12]):
        values[100 * chromosome : 100 * (chromosome + 1), sample] += 1
    fit = posir_cli.fit(values, replicates=True, groups=np.arange(22).repeat(100))
    assert fit.interval(700, 800).lower > 0.3


def test_a_shift_of_one_standard_deviation_shows_among_lognormal_samples():
    values = np.random.default_rng(0).lognormal(size=(200, 30)) - np.exp(0.5)
    values[80:120] += np.sqrt(np.e * (np.e - 1))
    assert posir_cli.fit(values, replicates=True).interval(80, 120).lower > 1


def test_a_quiet_region_gets_the_usual_standard_error_of_its_length():
    values = np.random.default_rng(0).exponential(size=(200, 20))
    values[50:70] *= 0.01
    fit, means = posir_cli.fit(values, replicates=True), values[:-3] + values[1:-2]
    means = (means + values[2:-1] + values[3:]) / 4
    usual = np.quantile(means.std(axis=1, ddof=1) / np.sqrt(20), 0.75)
    assert 0.9 * usual < fit.interval(55, 59).se <= usual  # The loudest positions are capped.


def test_the_global_test_is_that_of_the_strongest_interval():
    values = np.random.default_rng(1).exponential(size=(30, 12))
    fit = posir_cli.fit(values, replicates=True, mu0=1)
    every = (fit.interval(a, b) for a in range(30) for b in range(a + 1, 31))
    assert "skewed_samples" in codes(fit)
    largest = max(abs(one.mean - 1) / one.se for one in every)
    assert fit.test().global_test.statistic == pytest.approx(largest)
