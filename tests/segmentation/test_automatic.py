"""The automatic cut, pruning, and the warning for signals that are no steps."""

import re

import numpy as np
import pytest

import posir_cli
from posir_cli.core.outliers import typical_noise
from posir_cli.core.settings import SegmentationRule
from posir_cli.core.signals.line import Line
from posir_cli.nulls.noises import parse_noise, random_means
from posir_cli.segmentation.search import find_breakpoints
from posir_cli.segmentation.steps import automatic_penalty, gridded_copy
from tests.helpers import lines, margin, steps

TIMES = np.arange(500) / 500


def noise(law, n, seed=0):
    return parse_noise(law).draw(np.random.default_rng(seed), (1, n))[0]


def warns_of_trend(y, **options):
    return "trend" in {notice.code for notice in posir_cli.test(y, **options).warnings}


@pytest.mark.parametrize("law", ["ar1:0.6", "ar1:0.5:4", "pareto:3", "uneven:2.5", "patch:10"])
def test_pure_noise_is_seldom_cut(law):
    share = np.mean([bool(posir_cli.segment(noise(law, 5000, seed))) for seed in range(60)])
    assert share < 0.02 + margin(0.02, 60)


@pytest.mark.parametrize("levels", [[0, 2, 0.5], 3 * np.arange(15), [0, 3.5] * 7])
def test_gaussian_steps_are_cut_as_plain_noise_is(levels):
    signal = Line(steps(levels, 150 // len(levels)))
    copy, sd = gridded_copy(signal.z, signal.edges, typical_noise(signal.z, signal.edges))
    rule = SegmentationRule(penalty=automatic_penalty(signal.n))
    plain = find_breakpoints(copy, signal.edges, rule, sd)
    assert posir_cli.segment(signal.raw, method="table") == tuple(plain)


def test_dense_faint_steps_are_not_all_taken_for_noise():
    counts = [len(posir_cli.segment(steps([0, 2.5] * 7, 10, seed))) for seed in range(20)]
    assert np.mean(counts) > 4  # Of 13.


def test_both_ends_of_an_event_are_cut_if_one_is_sure():
    """The first end, of 1.5 σ, gains too little to pass for a change on its own."""
    means = np.repeat([0, -1.5, 3], [10_000, 20, 2000])
    found = [posir_cli.fit(means + noise("gaussian", 12_020, s)) for s in range(20)]
    cuts, changes = ([len(f.segment()) for f in found], [len(f.changes().changes) for f in found])
    assert np.mean(np.equal(cuts, 2)) > 0.8 > np.mean(np.equal(changes, 2))


def test_jumps_and_short_events_stand_out_of_dependent_noise():
    y = noise("ar1:0.9", 12_000) + np.repeat([0, 6, 0, 9, 0], [4000, 4000, 2000, 8, 1992])
    assert posir_cli.segment(y) == (4000, 8000, 10_000, 10_008)
    assert not warns_of_trend(y)


def test_a_noisy_group_is_not_cut():
    y, groups = noise("gaussian", 3000), np.arange(3000) >= 2700
    assert posir_cli.segment(np.where(groups, 7 * y, y), groups=groups) == ()


def test_a_smooth_curve_gets_few_cuts_and_keeps_a_jump():
    y = np.exp(4 * TIMES) + 0.01 * noise("gaussian", 500) + 3 * (np.arange(500) >= 100)
    cuts = posir_cli.segment(y)
    assert 100 in cuts
    assert len(cuts) <= 4


def test_a_long_line_gets_few_cuts_and_a_warning():
    y = np.arange(60_000) / 7
    assert len(posir_cli.segment(y)) <= 7
    assert warns_of_trend(y)


@pytest.mark.parametrize("n", [5000, 50_000])
def test_the_steep_part_of_a_smooth_curve_is_no_jump(n):
    assert len(posir_cli.segment(np.sin(20 * np.arange(n) / n))) <= 7  # Once in each half cycle.


def test_pairs_of_dead_bins_are_no_wander():
    y = steps([0, 3] * 20, 60)
    y[[500, 501, 1500, 1501]] = -130
    assert len(posir_cli.segment(y)) == 39


@pytest.mark.parametrize(
    ("make", "rate"),
    [
        (lambda e, rng: e.cumsum(), 0.95),
        (lambda e, rng: e + 5 * TIMES, 0.95),
        (lambda e, rng: e + 2 * np.sin(np.arange(500) / 2), 0.95),
        (lambda e, rng: e + random_means((500,), 5, rng), 0.01),
    ],
)
def test_trends_are_told_from_steps(make, rate):
    rng = np.random.default_rng(0)
    share = np.mean([warns_of_trend(make(rng.normal(size=500), rng)) for _ in range(80)])
    assert share == pytest.approx(rate, abs=margin(rate, 80))


@pytest.mark.parametrize("method", ["table", "exact", "local"])
def test_every_method_warns_of_a_trend(method):
    assert warns_of_trend(noise("gaussian", 2000).cumsum(), method=method)


@pytest.mark.parametrize("method", ["table", "local"])
@pytest.mark.parametrize("sizes", [[4000, 30, 5970], [2000, 4, 1985], [200, 5]])
def test_pruning_keeps_a_short_segment_that_stands_far_out(method, sizes):
    y = steps([0, 25, 0][: len(sizes)], sizes)
    assert posir_cli.segment(y, prune=True, method=method) == tuple(np.cumsum(sizes)[:-1])


def with_excursion(length, after=0):
    """Two long segments, at 0 and `after`, with so many points at 25 between them from row 1000."""
    return steps([0, 25, after], [1000, length, 1000]), [1000, 1000 + length]


@pytest.mark.parametrize("method", ["table", "local"])
@pytest.mark.parametrize("length", [1, 2])
def test_pruning_names_a_point_or_two_that_return_to_the_level_as_outliers(method, length):
    y, ends = with_excursion(length)
    result = posir_cli.ci(y, breakpoints=ends, prune=True, method=method)
    assert [(one.start, one.end) for one in result.segments] == [(0, y.size)]
    assert result.segments[0].mean == pytest.approx(y.mean())
    (message,) = [notice.message for notice in result.warnings if "Pruning took" in notice.message]
    assert list(map(int, re.findall(r"(\d+) \(", message))) == list(range(*ends))


@pytest.mark.parametrize("method", ["table", "local"])
@pytest.mark.parametrize(("length", "after"), [(3, 0), (2, 5)])
def test_pruning_keeps_three_points_and_two_that_lead_to_a_new_level(method, length, after):
    y, ends = with_excursion(length, after)
    result = posir_cli.ci(y, breakpoints=ends, prune=True, method=method)
    assert [one.position for one in result.breakpoints] == ends
    assert not any("Pruning took" in notice.message for notice in result.warnings)


def test_segment_names_the_outliers_that_it_prunes(posir):
    y, _ = with_excursion(2)
    result = posir.run("segment", "-k", 2, "--prune", stdin=lines(y))
    assert re.search(r"for outliers data rows 1000 \(.*\), 1001 \(", result.stderr)
    assert posir_cli.segment(y, n_bkps=2) == (1000, 1002)
    assert posir_cli.segment(y, n_bkps=2, prune=True) == ()


def test_pruning_counts_what_it_absorbs(posir):
    result = posir.run("ci", "-b", "50,53,100,150", "--prune", stdin=lines(steps([0, 4], 100)))
    assert "absorbed 1 segment too short for an interval, and removed 2 " in result.stderr
    assert len(result.stdout.splitlines()) == 3
