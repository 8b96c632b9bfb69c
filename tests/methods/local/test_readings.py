"""Readings that were filled forward count once, and other values that repeat stay as they are."""

import numpy as np
import pytest

import posir_cli
from tests.helpers import margin

HOLDS = {
    "weekly": lambda rng: np.full(40, 7),
    "geometric": lambda rng: rng.geometric(0.2, 40),
    "uniform": lambda rng: rng.integers(3, 15, 40),
}


@pytest.mark.parametrize("holds", HOLDS.values(), ids=HOLDS)
def test_repeats_are_no_evidence_and_a_step_is_still_found(holds):
    rng, runs, false, found = np.random.default_rng(0), 100, 0, 0
    for _ in range(runs):
        readings, lengths = rng.normal(size=40).round(1), holds(rng)
        false += bool(posir_cli.changes(readings.repeat(lengths)).changes)
        changes = posir_cli.changes((readings + np.repeat([0, 4], 20)).repeat(lengths)).changes
        found += [one.earliest <= lengths[:20].sum() <= one.latest for one in changes] == [True]
    assert false / runs <= 0.05 + margin(0.05, runs)
    assert found / runs >= 0.9


def test_small_counts_that_are_each_held_a_week_count_once():
    for counts in np.random.default_rng(0).poisson(1, (20, 60)):
        assert posir_cli.fit(counts.repeat(7)).interval(0, 420).n == 60


def test_a_timetable_stays_exact():
    tariffs = np.tile(np.repeat([1.0, 3, 2], [6, 12, 6]), 10)
    assert len(posir_cli.changes(tariffs).changes) == 29


def test_the_mean_stays_and_the_user_may_keep_every_row():
    rng = np.random.default_rng(0)
    values = rng.normal(size=40).repeat(rng.geometric(0.2, 40))
    fit = posir_cli.fit(values)
    whole = fit.interval(0, values.size)
    assert (whole.n, whole.mean) == (40, pytest.approx(values.mean()))
    assert "repeated_values" in [one.code for one in fit.warnings]
    with pytest.raises(posir_cli.UsageError, match="as_is=True"):
        fit.segment(n_bkps=1, engine="ruptures")
    assert posir_cli.fit(values, as_is=True).interval(0, values.size).n == values.size


def test_an_outage_among_held_readings_is_a_level():
    readings = np.random.default_rng(0).normal(20, 1, 80)
    readings[30:50] = 0
    assert [one.position for one in posir_cli.changes(readings.repeat(7)).changes] == [210, 350]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.poisson(0.5, 400),
        lambda rng: rng.poisson(5, 400),
        lambda rng: rng.normal(0, 0.5, 400).round(),
        lambda rng: rng.exponential(size=400) * (rng.random(400) < 0.2),
        lambda rng: np.append(rng.normal(size=100), np.zeros(300)),
        lambda rng: rng.integers(0, 6, 40).repeat(rng.integers(5, 40, 40)),
    ],
    ids=["rare counts", "counts", "rounded", "rain", "stuck", "copy numbers"],
)
def test_other_repeats_are_data(draw):
    rng = np.random.default_rng(0)
    for values in (draw(rng) for _ in range(20)):
        assert posir_cli.fit(values).interval(0, values.size).n == values.size


def test_the_segments_of_a_genome_stay_exact():
    rng = np.random.default_rng(0)
    values = rng.normal(size=40).repeat(rng.integers(5, 40, 40))
    assert len(posir_cli.changes(values, groups=["chr1"] * values.size).changes) == 39
