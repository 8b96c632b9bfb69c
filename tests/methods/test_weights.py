import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from tests.helpers import signals, steps

METHODS = ["table", "exact", "local"]


def weighted_noise(n, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.05, 2, n)
    return rng.normal(size=n) / np.sqrt(weights), weights


@pytest.mark.parametrize("method", METHODS)
def test_means_are_weighted_in_any_unit_and_a_zero_is_missing(method):
    y, w = weighted_noise(200)
    w[7] = 0
    result = posir_cli.ci(y, weights=w, breakpoints=[80], method=method)
    assert result.segments[0].mean == pytest.approx(np.average(y[:80], weights=w[:80]))
    y[7], w[7] = np.nan, 1
    same = posir_cli.ci(y, weights=1000 * w, breakpoints=[80], method=method)
    assert (same.n, same.segments[0].lower) == (199, pytest.approx(result.segments[0].lower))


def test_the_half_width_falls_with_the_weight_of_a_region():
    weights = np.repeat([1.0, 9.0], 100)
    result = posir_cli.ci(steps([0], 200), weights=weights, breakpoints=[100], sigma=1)
    for segment, total in zip(result.segments, [20, 180], strict=True):
        assert segment.upper - segment.mean == pytest.approx(result.k / total**0.5)


@pytest.mark.parametrize("sigma", ["diff", "global", "pooled", "segment"])
def test_sigma_is_that_of_a_point_of_average_weight(sigma):
    y, w = weighted_noise(5000)
    result = posir_cli.ci(y, weights=w, breakpoints=[], sigma=sigma)
    assert result.segments[0].sigma * w.mean() ** 0.5 == pytest.approx(1, abs=4 * 5000**-0.5)
    assert not {"heavy_tails", "dependent_noise"} & {notice.code for notice in result.warnings}


@given(signals(8, 14), st.integers(1, 2), st.integers(1, 2))
def test_the_weighted_cut_is_the_best(y, count, least):
    w = weighted_noise(y.size)[1]

    def cost(cuts):
        parts = zip(np.split(y, cuts), np.split(w, cuts), strict=True)
        return sum(own @ (part - np.average(part, weights=own)) ** 2 for part, own in parts)

    every = itertools.combinations(range(1, y.size), count)
    best = min(cost(cuts) for cuts in every if np.diff([0, *cuts, y.size]).min() >= least)
    cuts = posir_cli.segment(y, weights=w, n_bkps=count, min_size=least)
    assert cost(cuts) == pytest.approx(best, abs=1e-7)


def test_the_column_of_weights_is_no_signal(posir):
    text = "v,w\n" + "".join(f"{i % 3},{1 + i % 3}\n" for i in range(60))
    frame = posir.frame("ci", "--weights", "w", "-k", 0, stdin=text)
    assert frame["mean"].tolist() == [pytest.approx(8 / 6)]
    posir.refuses(1, "row 60 is -1", "ci", "--weights", "w", stdin=text + "1,-1\n")


@pytest.mark.parametrize("are_precisions", [False, True])
@pytest.mark.parametrize("run", [1, 50, 1000])
@pytest.mark.parametrize("ratio", [10, 100])
def test_under_local_uneven_weights_do_not_cut_pure_noise(ratio, run, are_precisions):
    """Heavy and light points alternate in runs. The weights may or may not match the noise."""
    weights = np.where(np.arange(2000) // run % 2, ratio, 1.0)
    sds = weights**-0.5 if are_precisions else 1
    noises = np.random.default_rng(0).normal(size=(10, 2000)) * sds
    counts = [len(posir_cli.segment(y, weights=weights)) for y in noises]
    # Plain noise is cut in under 2% of signals, so 3 of 10 has a chance below 0.001.
    assert np.count_nonzero(counts) <= 2
    jump = 3.0 * (np.arange(2000) >= 700)
    (found,) = posir_cli.segment(noises[0] + jump, weights=weights)
    assert found == pytest.approx(700, abs=10)
