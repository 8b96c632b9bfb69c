import dataclasses

import numpy as np
import pandas as pd
import pytest

import posir_cli
from posir_cli import ci
from tests.helpers import NILE, steps


def test_nile_matches_the_r_package():
    # posir 0.1.1.9023. Its K is 3.824, and a gap of 0.015 in K moves a limit by 0.36.
    result = ci(pd.read_csv(NILE).volume, breakpoints=[28], delta=0.1, sigma="pooled")
    limits = [limit for s in result.segments for limit in (s.lower, s.upper)]
    assert limits == pytest.approx([1005.49, 1190.01, 792.44, 907.51], abs=0.36)
    assert result.sample == "volume"


@pytest.mark.parametrize("sigma", ["diff", "global", "pooled", "segment", 1.7])
def test_intervals_and_break_test_follow_their_formulas(sigma):
    values = steps([0, 1.5], 50)
    parts = values[:40], values[40:]
    common = {
        "diff": np.sqrt(np.mean(np.diff(values) ** 2) / 2),
        "global": values.std(ddof=1),
        "pooled": np.sqrt(sum(part.var() * part.size for part in parts) / 98),
        1.7: 1.7,
    }
    errors = [common.get(sigma, part.std(ddof=1)) / np.sqrt(part.size) for part in parts]
    result, k = ci(values, breakpoints=[40], delta=0.1, sigma=sigma), posir_cli.quantile(0.05, 0.1)
    for segment, part, error in zip(result.segments, parts, errors, strict=True):
        expected = part.mean() - k * error, part.mean() + k * error
        assert (segment.lower, segment.upper) == pytest.approx(expected)
    gap = abs(parts[0].mean() - parts[1].mean())
    assert result.breakpoints[0].p_value == pytest.approx(posir_cli.pvalue(gap / sum(errors), 0.1))


def test_break_pvalue_is_the_level_at_which_the_intervals_part():
    values = steps([0, 0.9], 60)
    p = ci(values, breakpoints=[60]).breakpoints[0].p_value
    for factor, verdict in ((1.01, "significant"), (0.99, "not_significant")):
        result = ci(values, breakpoints=[60], alpha=p * factor)
        assert result.breakpoints[0].verdict == verdict
        assert (result.segments[0].upper < result.segments[1].lower) == (factor > 1)


def test_least_length_is_the_ceiling_of_the_typed_decimal():
    result = ci(steps([0], 100), breakpoints=[0, 7, 13, 100], delta=0.07, method="table")
    assert [(s.n, s.reason) for s in result.segments] == [(7, None), (6, "too_short"), (87, None)]
    assert [(b.p_value, b.verdict) for b in result.breakpoints] == [(None, "untested")] * 2
    assert [ci(steps([0], n), method="table").min_length for n in (10, 1000, 4050)] == [10, 10, 21]


def test_missing_values_keep_their_rows_and_count_for_nothing():
    clean = steps([0, 5], 30)
    holed = pd.Series(np.insert(clean, [0, 10, 10, 45], np.nan), dtype="Float64")
    first, second = ci(clean), ci(holed)
    assert [(s.start, s.end, s.n) for s in second.segments] == [(0, 33, 30), (33, 64, 30)]
    assert [s.lower for s in second.segments] == [s.lower for s in first.segments]


def test_nothing_crosses_a_group():
    values = np.concatenate([steps([0], 40), [1e3], steps([500], 40, 1)])
    result = ci(values, groups=["a"] * 40 + ["lone"] + ["b"] * 40, mu0=0, method="table")
    within = np.concatenate([np.diff(values[:40]), np.diff(values[41:])])
    assert result.sigma == pytest.approx(np.sqrt(np.mean(within**2) / 2))
    assert [(s.group, s.n) for s in result.segments] == [("a", 40), ("lone", 1), ("b", 40)]
    assert (result.breakpoints, result.n) == ((), 81)
    assert (result.global_test.start, result.global_test.end) == (41, 81)


def test_interleaved_groups_give_the_results_of_sorted_ones():
    a, b = steps([0, 6], 20), steps([3], 40, 1)
    options = {"groups": ["a", "b"] * 40}
    mixed = ci(np.column_stack([a, b]).ravel(), **options)
    apart = ci(np.append(a, b), groups=["a"] * 40 + ["b"] * 40)
    assert [s.lower for s in mixed.segments] == pytest.approx([s.lower for s in apart.segments])
    assert [(s.start, s.end) for s in mixed.segments] == [(0, 39), (40, 79), (1, 80)]
    again = ci(np.column_stack([a, b]).ravel(), regions=mixed.to_frame(), **options)
    assert again.segments == mixed.segments


def test_regions_may_overlap_and_be_empty():
    values = steps([0, 2], 50)
    result = ci(values, regions=[(10, 50), (50, 90), (30, 70), (5, 5)])
    expected = [values[10:50].mean(), values[50:90].mean(), values[30:70].mean(), None]
    assert [s.mean for s in result.segments] == pytest.approx(expected)
    assert [cut.position for cut in result.breakpoints] == [50]
    assert "empty_region" in [notice.code for notice in result.warnings]


def test_a_flat_segment_gets_no_interval_of_zero_width():
    result = ci([*[0.1] * 20, *steps([3], 20)], breakpoints=[20], sigma="segment")
    assert (result.segments[0].mean, result.segments[0].reason) == (0.1, "no_spread")


@pytest.mark.parametrize("scale", [1e-280, 1e280])
@pytest.mark.parametrize("method", ["table", "exact", "local"])
def test_extreme_units_change_nothing(scale, method):
    values = steps([0, 3], 50)
    plain, scaled = ci(values, method=method), ci(values * scale, method=method)
    assert [s.upper / scale for s in scaled.segments] == pytest.approx(
        [s.upper for s in plain.segments]
    )
    assert scaled.global_test.statistic == pytest.approx(plain.global_test.statistic)


def test_a_level_far_away_gives_the_floor():
    result = posir_cli.scan(steps([0], 50) * 1e-200, mu0=1e300)
    assert (result.global_test.p_value, len(result.segments)) == (1e-300, 1)


def test_results_are_frozen_and_leave_the_input_alone():
    values = steps([0, 3], 50)
    result = ci(values)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.segments[0].mean = 0
    assert np.array_equal(values, steps([0, 3], 50))
    assert " ".join(result.to_frame().columns) == (
        "start end n mean lower upper break_p break_verdict sigma k global_p"
    )


def test_dates_label_segments():
    result = ci(steps([0, 9], 20), positions=pd.date_range("2024-01-01", periods=40))
    assert (result.segments[1].from_, result.segments[1].to) == ("2024-01-21", "2024-02-09")


def test_every_public_name_loads():
    assert [getattr(posir_cli, name).__name__ for name in dir(posir_cli)] == dir(posir_cli)
