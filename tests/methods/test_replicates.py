"""Replicates on a line, against scipy.stats and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import posir_cli
from posir_cli import DataError, UsageError
from posir_cli.methods.replicates import jackknife, rotation
from posir_cli.methods.replicates.rotation import count_regions, every_region, geometric_family


def curves(n, m, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, m)) + rng.normal(size=m)


def labels(*sizes):
    return np.repeat(["a", "b"][: len(sizes)], sizes)


def codes(fit):
    return [warning.code for warning in fit.warnings]


def test_one_region_is_the_t_test_of_the_samples_means():
    y = 1e6 + curves(30, 14)
    means = y[4:19].mean(axis=0)
    sheet = {"sample": range(14), "condition": labels(7, 7), "pair": [*range(7), *range(6, -1, -1)]}
    cases = [
        ({"replicates": True}, stats.ttest_1samp(means, 0)),
        ({"design": labels(5, 9)}, stats.ttest_ind(means[:5], means[5:], equal_var=False)),
        ({"design": sheet}, stats.ttest_rel(means[:7], means[:6:-1])),
    ]
    for options, test in cases:
        region = posir_cli.fit(y, **options).interval(4, 19)
        assert region.mean == pytest.approx(np.mean(test.confidence_interval()), rel=1e-7)
        assert region.mean / region.se == pytest.approx(test.statistic, rel=1e-7)
        assert region.upper - region.mean == pytest.approx(region.k * region.se)
    assert region.condition_means == pytest.approx((means[:7].mean(), means[7:].mean()), rel=1e-12)


@pytest.mark.parametrize("sizes", [(6,), (20,), (5, 5)])
def test_where_only_one_region_is_eligible_k_is_students(sizes):
    """1,999 draws place a tail of 5% to a tenth of itself."""
    y = curves(10, sizes[0], seed=1)
    fit = posir_cli.fit(np.tile(y, len(sizes)), design=labels(*sizes), min_length=10)
    assert "skewed_samples" not in codes(fit)
    assert 2 * stats.t.sf(fit.k, sum(sizes) - len(sizes)) == pytest.approx(0.05, rel=0.3)


def test_with_gaps_and_weights_the_error_is_the_jackknife():
    rng, y = np.random.default_rng(1), curves(20, 9)
    y[rng.random(y.shape) < 0.2] = np.nan
    weights = np.where(np.isnan(y), 0, rng.uniform(1, 3, y.shape))
    relative = weights / (weights.sum(axis=0) / (weights > 0).sum(axis=0))
    by_position = relative.sum(axis=1) / (weights > 0).sum(axis=1)

    def estimate(kept):
        own = relative[:, kept]
        return np.average(
            np.nansum(y[:, kept] * own, axis=1) / own.sum(axis=1), weights=by_position
        )

    whole = estimate(np.arange(9))
    shifts = [estimate(np.delete(np.arange(9), i)) - whole for i in range(9)]
    region = posir_cli.fit(y, replicates=True, weights=weights).interval(0, 20)
    assert (region.mean, region.se) == pytest.approx(
        (whole, np.sqrt(8 / 9) * np.hypot.reduce(shifts))
    )


@settings(max_examples=25)
@given(
    st.integers(0, 99), st.integers(2, 12), st.sampled_from([(7,), (5, 8), (3, 4)]), st.booleans()
)
def test_the_scan_equals_brute_force(seed, n, sizes, has_gaps):
    rng, y = np.random.default_rng(seed), curves(n, sum(sizes), seed)
    y[n // 2 :, : sizes[0]] += 4
    if has_gaps:
        y[np.arange(n), rng.integers(y.shape[1], size=n)] = np.nan
    fit = posir_cli.fit(y, design=labels(*sizes), mu0=0)
    regions = [fit.interval(*span) for span in itertools.combinations(range(n + 1), 2)]
    test, finds = fit.test().global_test, fit.scan().segments
    assert test.p_value == pytest.approx(min(region.p_value for region in regions))
    if not has_gaps and min(sizes) >= 5:  # Else K depends on the region.
        assert test.statistic == pytest.approx(max(abs(r.mean) / r.se for r in regions))
    # Every significant region meets a find, and every find is significant.
    for region in regions:
        meets = any(one.start < region.end and region.start < one.end for one in finds)
        assert meets or region.verdict != "significant"
    assert all(one.lower > 0 or one.upper < 0 for one in finds)


def test_the_fitted_level_is_the_hardest_to_reject():
    y = curves(15, 8)
    y[3, :2] = np.nan
    fit = posir_cli.fit(y, replicates=True)
    test = fit.test().global_test
    others = [fit.test(mu0=test.mu0 + d).global_test.statistic for d in (-0.01, 0, 0.01)]
    assert min(others) == pytest.approx(test.statistic) == others[1]


def test_a_difference_of_regions_is_significant_just_when_it_excludes_zero():
    y = np.random.default_rng(0).normal(size=(12, 10))
    y[0, :5] = np.nan
    y[6:] += 30
    fit = posir_cli.fit(y, replicates=True)
    lower = fit.compare((0, 1), (6, 12)).lower
    assert fit.interval(0, 1).k > fit.interval(6, 12).k == pytest.approx(fit.k)
    assert fit.compare((0, 1), (6, 12), min_change=lower).p_value == pytest.approx(0.05)


def test_gaps_do_not_pass_for_an_effect():
    y = np.linspace(0, 100, 60)[:, None] + 0.1 * curves(60, 16)
    y[30:, :4] = np.nan
    assert posir_cli.scan(y, design=labels(8, 8)).segments == ()


def test_positions_where_all_agree_get_a_typical_error():
    y = curves(40, 8)
    y[10:15] = 0.7
    fit = posir_cli.fit(y, replicates=True)
    others = np.delete(stats.sem(y, axis=1), range(10, 15))
    assert fit.interval(10, 15).se == pytest.approx(np.median(others))


def test_a_position_with_few_samples_has_no_interval():
    y = curves(20, 8)
    y[3, 3:], y[5, 1:] = np.nan, np.nan
    fit = posir_cli.fit(y, replicates=True)
    assert [fit.interval(i, i + 1).reason for i in (3, 4, 5)] == ["few_samples", None, "no_data"]
    assert fit.interval(3, 4).condition_counts == (3,)
    assert "sparse_positions" in codes(fit)


def test_a_smooth_bump_is_one_find():
    rng, t = np.random.default_rng(0), np.linspace(-3, 3, 200)[:, None]
    y = np.exp(-(t**2)) + 0.1 * np.sin(3 * t + rng.uniform(0, 7, 12)) + 0.05 * rng.normal(size=12)
    (find,) = posir_cli.scan(y, replicates=True, mu0=0).segments
    assert find.start < 70 < 130 < find.end


def test_a_long_signal_is_searched_as_if_whole(monkeypatch):
    y = np.random.default_rng(0).normal(size=(600, 20))
    y[211:347] += 1
    whole = posir_cli.scan(y, replicates=True, mu0=0)
    monkeypatch.setattr(jackknife, "_SEARCHED_WHOLE", 50)
    monkeypatch.setattr(rotation, "_MOST_REGIONS", 10)
    monkeypatch.setattr(rotation, "_PROBE_POINTS", 100)
    searched = posir_cli.scan(y, replicates=True, mu0=0)
    assert [(s.start, s.end) for s in searched.segments] == [(211, 347)]
    assert [(s.start, s.end) for s in whole.segments] == [(211, 347)]
    assert 0.98 < searched.k / whole.k < 1.1  # Each K is within 1% of its own mean.


@given(st.integers(1, 9), st.lists(st.integers(1, 40), min_size=1, max_size=3))
def test_regions_are_counted(least, lengths):
    spans = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    for levels in (every_region(least, 40), geometric_family(least, 40, 2)):
        count = sum(
            len(range(0, length - steps * stride + 1, stride))
            for length in lengths
            for stride, fewest, most in levels
            for steps in range(fewest, most + 1)
        )
        assert count_regions(levels, spans) == count


def test_skewed_samples_get_a_warning_and_gaussian_ones_seldom():
    """At most 5% of Gaussian runs warn: 7 of 40 has a chance under 0.4%."""
    runs = [curves(30, 10, seed) for seed in range(40)]
    warned = sum("skewed_samples" in codes(posir_cli.fit(y, replicates=True)) for y in runs)
    assert warned < 7
    skewed = np.random.default_rng(0).lognormal(size=(100, 10))
    assert "skewed_samples" in codes(posir_cli.fit(skewed, replicates=True))
    skewed[::2] *= -1
    assert "skewed_samples" in codes(posir_cli.fit(skewed, replicates=True))


def test_one_sample_is_too_few_and_local_goes_by_the_mean_curve():
    y = curves(200, 6)
    with pytest.raises(DataError, match="1 against 5 samples"):
        posir_cli.fit(y, design=labels(1, 5))
    with pytest.raises(UsageError, match='method="local"'):
        posir_cli.changes(y, replicates=True)
    result = posir_cli.ci(y, design=labels(3, 3), method="local", breakpoints=[80])
    plain = posir_cli.ci(y[:, :3].mean(1) - y[:, 3:].mean(1), method="local", breakpoints=[80])
    assert [s.lower for s in result.segments] == pytest.approx([s.lower for s in plain.segments])
    assert result.warnings[0].code == "mean_curve"


def test_a_frame_is_matched_to_its_sheet_by_name_in_either_layout():
    frame = pd.DataFrame(curves(20, 10), columns=list("abcdefghij"))
    sheet = pd.DataFrame({"sample": list("jihgfedcba"), "condition": labels(5, 5)})
    difference = frame.iloc[:, :5].mean(axis=None) - frame.iloc[:, 5:].mean(axis=None)
    for values, transpose in ((frame, False), (frame.T, True)):
        fit = posir_cli.fit(values, design=sheet, compare=("b", "a"), transpose=transpose)
        assert fit.interval(0, 20).mean == pytest.approx(difference)
        assert fit.test().replicates.contrast == "b less a"


@pytest.mark.parametrize("huge", [1e20, -1e37])
@pytest.mark.parametrize("sizes", [(12,), (6, 6), (3, 3)])
def test_a_huge_value_costs_precision_only_in_the_regions_that_hold_it(sizes, huge):
    y = np.random.default_rng(0).normal(size=(100, sum(sizes)))
    y[60:80, : sizes[0]] += 3
    spoilt = y.copy()
    spoilt[5, 1] = huge
    clean, fit = (posir_cli.fit(one, design=labels(*sizes), mu0=0) for one in (y, spoilt))
    assert fit.interval(60, 80).mean == pytest.approx(clean.interval(60, 80).mean, rel=1e-12)
    if min(sizes) > 3:  # A moderated error borrows from all regions.
        assert fit.interval(60, 80).se == pytest.approx(clean.interval(60, 80).se, rel=1e-9)
        assert fit.interval(0, 10).se == pytest.approx(abs(huge) / 10 / sizes[0])
    assert any(abs(one.start - 60) + abs(one.end - 80) < 5 for one in fit.scan().segments)
    (warning,) = [one for one in fit.warnings if one.code == "extreme_values"]
    assert f'{huge:g} at data row 5 of "1"' in warning.message


def test_skew_in_two_small_conditions_does_not_hide_a_plain_difference():
    """Shares of few reads are skewed near 100%. Six samples resampled alone would triple K."""
    rng = np.random.default_rng(0)
    shares = np.full((300, 12), 0.9)
    shares[100:130, :6] = 0.5
    values = rng.binomial(12, shares) / 12
    skewed, gaussian = (
        posir_cli.fit(one, design=["a"] * 6 + ["b"] * 6)
        for one in (values, rng.normal(size=values.shape))
    )
    assert skewed.k < 1.3 * gaussian.k
    assert skewed.interval(100, 130).upper < -0.2


@pytest.mark.parametrize("fill", [-9999, -3.4028235e38])
@pytest.mark.parametrize("grid", [False, True])
def test_a_fill_value_is_named_in_full_and_is_no_skew(fill, grid):
    y = np.random.default_rng(0).normal(size=(6, 6, 8) if grid else (36, 8))
    spoilt = y.copy()
    spoilt.flat[0] = fill
    region = ((3, 0), (6, 6)) if grid else (18, 36)
    clean, fit = (posir_cli.fit(one, replicates=True, grid=grid) for one in (y, spoilt))
    widths = [(s := one.interval(*region)).upper - s.lower for one in (clean, fit)]
    assert widths[1] == pytest.approx(widths[0], rel=0.1)  # Two calibrations.
    (warning,) = fit.warnings
    assert float(warning.message.split("--na ")[1]) == fill
