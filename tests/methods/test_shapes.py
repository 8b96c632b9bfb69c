"""Regions of any shape, through the fit."""

import itertools

import numpy as np
import pytest
from scipy import ndimage, stats

import posir_cli
from posir_cli import DataError, UsageError
from posir_cli.methods.local.grid.field import Component, Field

SHAPE = (24, 24)
RADIUS = np.hypot(*(np.indices(SHAPE) - 11.5))
RING = (RADIUS > 5) & (RADIUS < 9)
WHITE = {"grid": True, "shape": "any", "sigma": 1}


def noise(seed=0, shape=SHAPE):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ring_is_found_as_one_region(sign):
    result = posir_cli.scan(noise() + sign * 3.5 * RING, mu0=0, **WHITE)
    (ring,) = result.segments
    assert np.sum((result.labels == 1) != RING) < 0.1 * RING.sum()
    assert (ring.label, ring.n, ring.verdict) == (1, result.labels.sum(), "significant")
    assert ring.lower < sign * 3.5 < ring.upper


def test_a_faint_blob_and_a_strong_one_are_both_found():
    y = noise() + 0.9 * (np.indices(SHAPE)[0] < 12)
    y[18:21, 5:8] -= 6
    result = posir_cli.scan(y, mu0=0, **WHITE)
    assert sorted(s.n for s in result.segments) == [9, pytest.approx(288, rel=0.25)]
    assert all(ndimage.label(result.labels == s.label)[1] == 1 for s in result.segments)
    assert [s.n for s in posir_cli.ci(y, mu0=0, min_change=2, **WHITE).segments] == [9]


def test_each_label_gets_its_measures():
    y, labels = noise(), np.zeros(SHAPE, int)
    labels[0:3, 0:2], labels[0, 2], labels[10, 10], labels[20, 20] = 7, 7, 3, 3
    y[1, 1], y[2, 0] = 9, np.nan
    labels[2, 0], affine = 12, np.diag([2.0, 3, 1, 1])
    apart, corner, outside = posir_cli.ci(
        y, grid=True, sigma=1, regions=labels, affine=affine
    ).segments
    assert (apart.label, apart.n, apart.perimeter, apart.centre) == (3, 2, 8, (15, 15))
    assert (corner.n, corner.perimeter, corner.start, corner.end) == (6, 12, (0, 0), (3, 3))
    assert (corner.peak, corner.peak_value, corner.peak_mm) == ((1, 1), 9, (2, 3, 0))
    assert corner.mean == pytest.approx(y[labels == 7].mean())
    assert corner.upper - corner.mean == pytest.approx(corner.k / np.sqrt(6))
    assert (outside.label, outside.n, outside.reason) == (12, 0, "no_data")


def test_all_questions_agree_on_a_region():
    y = noise() + RING
    fit, box = posir_cli.fit(y, **WHITE), np.zeros(SHAPE, bool)
    box[2:9, 4:7] = True
    assert fit.interval(box) == fit.interval((2, 4), (9, 7))
    ring = fit.interval(RING)
    assert fit.ci(regions=RING).segments[0].lower == ring.lower
    assert fit.interval(RING, mu0=ring.lower - 1e-6).verdict == "significant"
    assert fit.interval(RING, mu0=ring.lower + 1e-6).verdict == "not_significant"
    far = posir_cli.fit(y + 9 * RING, **WHITE)
    lower = far.compare(box & ~RING, RING).lower
    verdicts = [far.compare(box & ~RING, RING, min_change=lower + d).verdict for d in (-1e-6, 1e-6)]
    assert verdicts == ["significant", "not_significant"]


@pytest.mark.parametrize("seed", range(4))
def test_the_global_test_rejects_just_when_some_subset_does(seed):
    y = noise(seed, (3, 3)) + 1.5 * seed * (np.arange(3) == 0)
    fit = posir_cli.fit(y, mu0=0, **WHITE)
    subsets = [np.reshape(bits, (3, 3)) for bits in itertools.product([False, True], repeat=9)]
    regions = [fit.interval(subset) for subset in subsets[1:]]
    assert fit.test().global_test.p_value == min(region.p_value for region in regions)
    assert bool(fit.scan().segments) == any(r.verdict == "significant" for r in regions)


def test_the_fitted_level_is_the_hardest_to_reject():
    fit = posir_cli.fit(noise() + 2 * RING, **WHITE)
    test = fit.test().global_test
    others = [fit.test(mu0=test.mu0 + d).global_test.statistic for d in (-0.01, 0, 0.01)]
    assert min(others) == pytest.approx(test.statistic) == others[1]


def test_the_variance_of_a_sum_is_that_of_simulated_fields():
    field, rng = (
        Field((Component(2.0, (3.0, 0.0)), Component(1.0, (5.0, 5.0)))),
        np.random.default_rng(0),
    )
    sums = [field.draw(rng, SHAPE)[RING].sum() for _ in range(2000)]
    assert np.var(sums) == pytest.approx(field.variance_of_sum(RING), rel=4 * np.sqrt(2 / 2000))


def test_replicates_give_the_t_tests_mean_and_error():
    y, disc = noise(0, (8, 8, 14)), np.hypot(*(np.indices((8, 8)) - 3)) < 2.5
    y[..., :6] += 4 * disc[..., None]
    fit = posir_cli.fit(y, grid=True, design=["a"] * 6 + ["b"] * 8)
    region, means = fit.interval(disc), y[disc].mean(axis=0)
    test = stats.ttest_ind(means[:6], means[6:], equal_var=False)
    assert region.mean / region.se == pytest.approx(test.statistic)
    assert region.condition_means == pytest.approx((means[:6].mean(), means[6:].mean()))
    assert np.array_equal(fit.scan().labels > 0, disc)


def test_in_a_stack_the_mask_zero_keeps_a_single_zero():
    y = noise(0, (6, 6, 8))
    y[0], y[3, 3, 0] = 0, 0
    result = posir_cli.test(y, grid=True, replicates=True, mask="zero", mu0=0)
    assert result.n == 30


def test_what_cannot_be_answered_is_refused():
    y = noise()
    with pytest.raises(UsageError, match='shape="any"'):
        posir_cli.fit(y, grid=True).interval(RING)
    with pytest.raises(DataError, match="labels are 24 × 23, and the grid is 24 × 24"):
        posir_cli.ci(y, grid=True, regions=RING[:, 1:])
    with pytest.raises(DataError, match="whole number"):
        posir_cli.ci(y, grid=True, regions=RING / 2)
    with pytest.raises(UsageError, match="delta is for boxes"):
        posir_cli.ci(y, delta=0.1, **WHITE)
    with pytest.raises(DataError, match=r"hours to calibrate.*raise alpha"):
        posir_cli.fit(y, alpha=1e-9, **WHITE)
