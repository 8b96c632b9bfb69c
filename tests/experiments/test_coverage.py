"""`coverage` measures the error that the analyses make, on noise that depends as the user's."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from scipy.signal import lfilter

import posir_cli
from posir_cli.experiments.resampling import block_length, resampled
from tests.helpers import lines, margin, signals
from tests.levels.binomial import assert_holds_in_stages


def autoregressive(rho, shape, seed=0):
    """Stationary noise of variance 1, from SciPy and not from posir's simulator."""
    white = np.random.default_rng(seed).normal(size=shape)
    white[..., 1:] *= math.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], white)


def test_a_pooled_sigma_errs_in_coverage_as_it_does_in_test():
    options, count = {"delta": 0.5, "sigma": "pooled"}, 500
    tests = (posir_cli.test(y, mu0=0, **options) for y in autoregressive(0.6, (count, 300)))
    errs = np.mean([result.global_test.p_value < 0.05 for result in tests])
    sheet = posir_cli.coverage(noise="ar1:0.6", n=300, trajectories=count, jobs=1, **options)
    # Two independent shares, so 0.12. With a segmentation for plain noise, coverage gives 81%.
    tolerance = math.sqrt(2) * margin(errs, count)
    assert sheet.records()[0]["error_level"] == pytest.approx(errs, abs=tolerance)


def test_a_file_of_dependent_noise_errs_as_its_law_does_unless_points_are_drawn_singly(
    posir, write
):
    count, path = 2000, write(lines(autoregressive(0.3, 50_000)))
    words = [
        "coverage",
        "--method",
        "table",
        "--n",
        300,
        "--delta",
        0.1,
        "--trajectories",
        count,
        "-j",
        1,
    ]

    def error(*more):
        return posir.frame(*words, *more).error_level[0]

    dependent, independent = error("--noise", "ar1:0.3"), error()
    assert dependent > 0.5 > 0.06 > independent
    # Twice the margin: both are shares, and the file is a sample too.
    assert error("--noise", path) == pytest.approx(dependent, abs=2 * margin(dependent, count))
    singly = error("--noise", path, "--block", 1)
    assert singly == pytest.approx(independent, abs=2 * margin(independent, count))


def test_a_short_file_with_long_memory_nearly_always_errs(posir, write):
    words = ["coverage", "--noise", write(lines(autoregressive(0.9, 1000))), "-j", 1]
    words += ["--n", 300, "--trajectories", 1000, "--method", "table"]
    assert posir.frame(*words).error_level[0] > 0.95
    assert posir.frame(*words, "--block", 1).error_level[0] < 0.05 + margin(0.05, 1000)


@pytest.mark.parametrize("n", [150, 10_000])
@pytest.mark.parametrize("law", ["normal", "laplace", "exponential"])
def test_an_independent_file_is_seldom_resampled_in_blocks(law, n):
    def share_in_blocks(runs):
        pools = getattr(np.random.default_rng(0), law)(size=(runs, n))
        return np.mean([block_length(pool - pool.mean()) > 1 for pool in pools])

    assert_holds_in_stages(share_in_blocks)


@pytest.mark.parametrize(("rho", "last_sd"), [(0.08, 1), (-0.08, 1), (0, 1.5)])
def test_weak_dependence_or_a_changing_variance_is_resampled_in_blocks(rho, last_sd):
    pools = autoregressive(rho, (20, 10_000)) * np.repeat([1, last_sd], 5000)
    assert min(block_length(pool - pool.mean()) for pool in pools) >= 100


@given(signals(least=2))
def test_any_residuals_that_differ_give_draws_from_among_them(pool):
    assume(np.ptp(pool) > 0)
    drawn = resampled(pool).draw(np.random.default_rng(0), (3, 70))
    assert np.isin(np.rint(8 * (drawn * pool.std() + pool.mean())), 8 * pool).all()


def test_blocks_are_runs_of_successive_residuals_around_a_circle():
    pool = np.arange(20.0)
    drawn = resampled(pool, block=5).draw(np.random.default_rng(0), (200, 13))
    places = np.rint(drawn * pool.std() + pool.mean())
    follows = np.diff(places) % 20 == 1
    assert np.flatnonzero(~follows.all(axis=0)).tolist() == [4, 9]
    assert set(places[:, 0]) == set(pool)


@pytest.mark.parametrize("name", ["noise", "n", "delta", "alpha"])
def test_an_empty_list_is_refused(name):
    with pytest.raises(posir_cli.UsageError, match=f"^{name} is an empty list"):
        posir_cli.coverage(**{name: []})


def test_a_block_needs_a_file_that_holds_it(posir, write):
    posir.refuses(2, "--block is for noise from a file", "coverage", "--block", 5)
    path = write(lines(autoregressive(0, 100)))
    posir.refuses(2, "more than the 100 residuals", "coverage", "--noise", path, "--block", 101)
