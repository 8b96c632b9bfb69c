"""`coverage --replicates` counts the misses of the real fit, on the studies that were asked for."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import posir_cli
from posir_cli.errors import DataError, UsageError
from posir_cli.experiments.coverage.replicates import Population, Sampling
from posir_cli.nulls.noises import GAUSSIAN, parse_noise
from tests.helpers import margin

QUICK = {"n": 12, "trajectories": 30, "jobs": 1}


def test_the_error_is_that_of_asking_a_fit_for_every_interval():
    rng, runs, misses = np.random.default_rng(0), 100, 0
    curve = 100 * np.arange(4.0)
    samples = curve[:, None] + rng.normal(size=(4, 200))
    truth = samples.mean(axis=1)
    for seed in range(runs):
        fit = posir_cli.fit(rng.choice(samples, 8, axis=1), replicates=True, alpha=0.3, seed=seed)
        found = fit.ci(regions=list(itertools.combinations(range(5), 2))).segments
        misses += any(not s.lower <= truth[s.start : s.end].mean() <= s.upper for s in found)
    sheet = posir_cli.coverage(residuals=samples, replicates=8, alpha=0.3, trajectories=runs)
    tolerance = math.sqrt(2) * margin(0.3, runs)  # Of two independent shares.
    assert sheet.records()[0]["error_level"] == pytest.approx(misses / runs, abs=tolerance)


def test_the_true_quantile_of_one_region_is_students():
    runs = 200
    sheet = posir_cli.coverage(replicates=8, n=4, delta=1, alpha=0.2, trajectories=runs)
    (row,) = sheet.records()
    tail = 2 * stats.t.sf(row["k"] / row["k_ratio"], 7)
    assert tail == pytest.approx(0.2, abs=margin(0.2, runs))
    assert row["error_level"] - row["warned"] - 1e-9 <= row["unwarned"] <= row["error_level"]


def test_each_condition_has_its_own_size_spread_and_share_missing():
    study = Sampling.of((6, 20), (3, 1), (0.2, 0.45))
    population = Population.of_noise(GAUSSIAN, 2000)
    values = study.draw(population, np.random.default_rng(0))
    for arm, size, spread, share in ((0, 6, 3, 0.2), (1, 20, 1, 0.45)):
        own = values[:, study.design.columns[arm]]
        assert own.shape == (2000, size)
        assert np.isnan(own).mean() == pytest.approx(share, abs=margin(share, own.size))
        assert np.nanstd(own) == pytest.approx(spread, rel=4 / math.sqrt(own.size))


def test_given_samples_are_drawn_whole_with_their_gaps():
    samples = np.array([[1, 2, 6], [np.nan, 4, 8]])
    population = Population.of_samples(samples, None)
    drawn = population.draw(np.random.default_rng(0), 50)
    assert population.mean == pytest.approx([3, 6])
    assert set(map(tuple, np.nan_to_num(drawn).T)) == {(1, 0), (2, 4), (6, 8)}


@pytest.mark.parametrize("name", ["walk", "lognormal", "lognormal:2"])
def test_the_noises_of_curves_are_standardised(name):
    values = parse_noise(name).draw(np.random.default_rng(0), (20_000, 20))
    for moment, expected in ((values, 0), (values**2, 1)):
        by_curve = moment.mean(axis=1)
        assert by_curve.mean() == pytest.approx(expected, abs=4 * stats.sem(by_curve))


def test_a_checkpoint_resumes_its_own_run_and_no_other(tmp_path):
    own = {"replicates": (5, 5), "checkpoint": tmp_path / "run", **QUICK}
    first = posir_cli.coverage(**own).records()
    assert posir_cli.coverage(**own).records() == first
    assert posir_cli.coverage(**own | {"checkpoint": None, "jobs": 2}).records() == first
    for other in ({"replicates": None}, {"replicates": 10}, {"missing": 0.1}, {"alpha": 0.1}):
        with pytest.raises(DataError, match="other settings"):
            posir_cli.coverage(**own | other)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"replicates": 2}, "Too few samples"),
        ({"replicates": (5, 5, 5)}, "two conditions"),
        ({"replicates": 8, "spread": (1, 3)}, "two conditions"),
        ({"replicates": (5, 5), "spread": (1, 0)}, "spread"),
        ({"replicates": 8, "missing": 1}, "under 1"),
        ({"replicates": 8, "jumps": 2}, "jumps does not apply"),
        ({"replicates": 8, "method": "exact"}, "own noise"),
        ({"replicates": 8, "residuals": np.eye(6)}, "length of the given samples"),
        ({"missing": 0.1}, "describes replicates"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, cause):
    with pytest.raises((DataError, UsageError), match=cause):
        posir_cli.coverage(**QUICK, **options)
