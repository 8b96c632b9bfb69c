"""The default and --multiscale: sharp beside outliers. Their error is in tests/levels."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from tests.helpers import UNITS, codes, lines, margin, signals, steps


def test_one_sigma_fails_where_local_holds():
    (row,) = posir_cli.coverage(noise="patch:10", multiscale=True, trajectories=50).records()
    assert row["error_level"] > 0.9


@pytest.mark.parametrize(("method", "n"), [("table", 500), ("exact", 30)])
def test_multiscale_has_its_level_on_gaussian_noise(method, n):
    sheet = posir_cli.coverage(n=n, method=method, multiscale=True, alpha=0.2, trajectories=1200)
    assert sheet.records()[0]["error_level"] == pytest.approx(0.2, abs=margin(0.2, 1200))


@given(signals(20), UNITS, st.sampled_from([{}, {"multiscale": True}]))
def test_results_are_the_same_in_any_unit(y, unit, options):
    offset, scale = unit
    y[3] += 1.125
    y[4] -= 1
    plain, moved = (posir_cli.ci(v, breakpoints=[9], **options) for v in (y, y * scale + offset))
    for one, other in zip(plain.segments, moved.segments, strict=True):
        assert other.sigma == pytest.approx(one.sigma * scale, rel=1e-6)
        assert one.upper > one.lower
    assert moved.global_test.statistic == pytest.approx(plain.global_test.statistic, abs=1e-5)


@pytest.mark.parametrize(
    "y",
    [
        np.append(np.zeros(100), steps([0], 100)),
        1.0 * (np.random.default_rng(0).random(400) < 0.02),
    ],
)
def test_no_interval_has_no_width(y):
    regions = [(start, start + 5) for start in range(y.size - 5)]
    frame = posir_cli.ci(y, regions=regions).to_frame()
    assert (frame.upper - frame.lower).min() > 0.01


def test_each_segment_states_its_own_k_and_sigma():
    result = posir_cli.ci(steps([0, 3], 500), breakpoints=[4, 9, 500])
    assert [s.reason for s in result.segments] == ["too_short", None, None, None]
    assert result.k == pytest.approx(result.segments[1].k)
    for s in result.segments[1:]:
        assert s.k == pytest.approx(result.q + math.sqrt(2 * math.log(math.e * 1000 / s.n)))
        assert s.upper - s.mean == pytest.approx(s.k * s.sigma / math.sqrt(s.n))
    assert result.to_frame().k[1:].tolist() == [s.k for s in result.segments[1:]]


def test_a_long_region_is_typically_no_wider_than_the_tables():
    def width(**options):
        # The median, since white noise shows a wave by chance now and then.
        fits = (posir_cli.fit(steps([0], 10_000, seed), **options) for seed in range(15))
        return np.median([(s := one.interval(0, 1000)).upper - s.lower for one in fits])

    assert width(multiscale=True) < 0.92 * width(method="table")
    assert width() < width(method="table")


@pytest.mark.parametrize("dead", [-26, -1e12, 1e60])
def test_dead_bins_widen_only_the_regions_that_hold_them(dead):
    y = 0.2 * steps([0, -2.5, 0], [2000, 200, 800])
    clean = posir_cli.ci(y, breakpoints=[2000, 2200]).segments[1]
    y[500:502] = dead
    result = posir_cli.ci(y, breakpoints=[2000, 2200])
    assert result.segments[1].lower == pytest.approx(clean.lower, abs=0.005)
    assert result.segments[0].lower < 0 < result.segments[0].upper
    found = posir_cli.scan(y, mu0=0).segments
    assert [(round(s.start, -1), round(s.end, -1)) for s in found] == [(2000, 2200)]


@pytest.mark.parametrize("method", ["table", "exact", "local"])
def test_every_method_names_extreme_rows(method):
    y = steps([0, 3], 200)
    assert "extreme_values" not in codes(posir_cli.test(y, method=method))
    y[[5, 40, 41]] = np.nan, -90, -80
    (notice,) = (w for w in posir_cli.test(y, method=method).warnings if w.code == "extreme_values")
    assert "rows 40 (-90), 41 (-80)," in notice.message


def test_a_noisy_group_widens_no_other_and_has_no_outliers():
    y, groups = 0.1 * steps([0], 3000), np.arange(3000) >= 2700
    y[2700:] *= 7
    result = posir_cli.ci(y, groups=groups, breakpoints=[])
    quiet, noisy = result.segments
    assert quiet.upper - quiet.mean < 0.01
    assert noisy.sigma == pytest.approx(0.7, rel=0.25)
    assert not result.warnings


def test_a_focal_gain_gets_an_interval_or_a_note_with_the_cure(posir):
    text = lines(0.2 * steps([0, 25, 0], [4000, 30, 5970]))
    note = posir.run("ci", "--method", "table", stdin=text).stderr
    assert "No interval for 1 of 3" in note
    assert "A smaller --min-length admits them." in note
    gain = posir.frame("ci", stdin=text).iloc[1]
    assert gain.lower < 5 < gain.upper
    # K σ / √n is 0.2. The region's own σ̂ has a relative error of √(0.75 / 30).
    assert gain.upper - gain["mean"] < 0.2 * (1 + 4 * math.sqrt(0.75 / 30))


def test_too_few_points_get_a_warning():
    few, many = (
        posir_cli.example(n=size, n_bkps=0, noise="gaussian").values for size in (25, 5000)
    )
    assert "few_points" in codes(posir_cli.test(few))
    assert "few_points" not in codes(posir_cli.test(many))


def test_dense_jumps_do_not_inflate_the_multiscale_sigma():
    y = steps(4 * np.arange(200), 10)
    assert posir_cli.test(y, method="table").sigma > 1.25
    assert posir_cli.test(y, multiscale=True).sigma == pytest.approx(
        1, abs=4 * (0.75 / 1800) ** 0.5
    )


def test_the_messy_example_shows_its_truth():
    made = posir_cli.example(messy=True)
    result = posir_cli.ci(made.values, regions=made.truth.to_frame())
    for segment, truth in zip(result.segments, made.truth.records(), strict=True):
        assert segment.lower < truth["true_mean"] < segment.upper < segment.lower + 1
    assert not codes(result)  # Its spikes widen their own intervals, which is no cause for alarm.


@pytest.mark.parametrize(
    ("code", "phrase", "words", "values"),
    [
        (2, "Leave out --sigma", "--method local --sigma 1", range(60)),
        (1, "constant", "", [1] * 60),
        (1, "row 60 holds 1e+200", "", [*range(60), 1e200]),
    ],
)
def test_refusals(code, phrase, words, values, posir):
    posir.refuses(code, phrase, "ci", *words.split(), stdin=lines(values))
