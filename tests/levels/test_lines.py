"""On a line, no method errs more often than it says, under the noises that it is meant for."""

import numpy as np
import pytest

import posir_cli
from tests.helpers import margin
from tests.levels.binomial import (
    RUNS,
    assert_covers,
    assert_holds,
    measured,
)

AWKWARD = ["ar1:0.6", "pareto:3", "t:3", "patch:10", "drift:4", "poisson:0.5", "uneven:2.5"]


def levels(**options):
    return posir_cli.coverage(jobs=1, **options).to_frame().error_level


@pytest.mark.parametrize("jumps", [0, 10])
@pytest.mark.parametrize("n", [100, 1000, 10_000])
def test_table_holds_on_gaussian_noise(n, jumps):
    (level,) = levels(method="table", n=n, jumps=jumps, trajectories=8000)
    # So cheap a method can be held closer: to 6%.
    assert level <= 0.05 + margin(0.05, 8000)


@pytest.mark.parametrize("sigma", ["diff", "global", 1])
def test_exact_has_the_nominal_level(sigma):
    found = levels(n=[30, 100, 1000], method="exact", sigma=sigma, trajectories=20_000)
    assert list(found) == pytest.approx([0.05] * 3, abs=margin(0.05, 10_000))  # Two runs of 20,000.


def test_exact_repairs_a_pooled_sigma():
    options = {"n": 200, "delta": 0.01, "sigma": "pooled", "n_bkps": 20}
    # 14.2% of 3,000 signals, cut by ruptures and scanned by brute force.
    assert levels(trajectories=2000, **options)[0] == pytest.approx(0.142, abs=margin(0.142, 1200))
    repaired = measured(method="exact", **options)["error_level"]
    assert_holds(repaired)
    assert repaired > 0.05 - margin(0.05, RUNS)


@pytest.mark.parametrize("multiscale", [False, True])
def test_exact_has_its_level_with_weights(multiscale):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.05, 2, 40)
    options = {"weights": weights, "mu0": 0, "method": "exact", "multiscale": multiscale}
    noises = rng.normal(size=(RUNS, 40)) / np.sqrt(weights)
    p_values = np.array([posir_cli.test(noise, **options).global_test.p_value for noise in noises])
    assert_holds(np.mean(p_values <= 0.05))
    assert np.mean(p_values <= 0.3) == pytest.approx(0.3, abs=margin(0.3, RUNS))


@pytest.mark.parametrize(
    ("method", "n", "jumps"), [("table", 500, 0), ("table", 2000, 10), ("exact", 30, 0)]
)
def test_multiscale_holds_on_gaussian_noise(method, n, jumps):
    assert_covers(n=n, method=method, multiscale=True, jumps=jumps)


@pytest.mark.parametrize(("noise", "jumps"), [("ar1:0.5:4", 0), ("pareto:3", 10)])
def test_the_default_holds_where_the_table_fails(noise, jumps):
    options = {"noise": noise, "n": 2000, "jumps": jumps}
    assert_covers(**options)
    assert measured(method="table", **options)["error_level"] > 0.4


@pytest.mark.parametrize("n", [200, 5000])
@pytest.mark.parametrize("jumps", [0, 10])
@pytest.mark.parametrize("noise", ["gaussian", *AWKWARD])
def test_local_holds(noise, jumps, n):
    assert_covers(noise=noise, jumps=jumps, n=n)


@pytest.mark.parametrize(
    ("noise", "jumps"), [("ar1:0.3", 10), ("ar1:0.6", 0), ("pareto:3", 10), ("patch:10", 0)]
)
def test_the_stretches_of_local_hold_a_change(noise, jumps):
    assert_covers(changes=True, noise=noise, jumps=jumps)
