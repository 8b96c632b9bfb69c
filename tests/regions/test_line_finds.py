"""A scan cuts its finds at sure steps, and can ask for a margin about the level."""

import itertools

import numpy as np
import pytest

import posir_cli
from posir_cli.errors import UsageError


def noisy(means, sigma, seed=0):
    return means + sigma * np.random.default_rng(seed).normal(size=np.shape(means))


def spans(result):
    return sorted((one.start, one.end) for one in result.segments)


@pytest.mark.parametrize("method", ["local", "table"])
def test_a_deep_loss_within_a_shallow_one_is_a_find_of_its_own(method):
    means = np.repeat([0, -0.6, -4.8, -0.6, 0], [400, 200, 12, 188, 400])
    found = spans(posir_cli.scan(noisy(means, 0.15), mu0=0, method=method))
    assert len(found) == 3
    assert found[1] == (600, 612)


@pytest.mark.parametrize("seed", range(10))
def test_a_plain_raised_region_is_one_find(seed):
    means = np.repeat([0, 2, 0], [400, 200, 400])
    assert len(posir_cli.scan(noisy(means, 1, seed), mu0=0).segments) == 1


@pytest.mark.parametrize("height", [3, 10, 100])
def test_a_smooth_bump_keeps_its_middle_whole(height):
    """In the noise, the flank of a low bump may now and then look like a step."""
    means = height * np.exp(-0.5 * ((np.arange(2000) - 1000) / 100) ** 2)
    scans = [posir_cli.scan(noisy(means, 1, seed), mu0=0, sigma=1) for seed in range(20)]
    strongest = [result.segments[0] for result in scans]
    assert sum(one.start < 900 and one.end > 1100 for one in strongest) >= 16
    assert min(one.n for one in strongest) >= 50


@pytest.mark.parametrize("method", ["local", "table"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_focal_event_over_the_margin_is_found_in_a_broad_one_under_it(method, sign):
    means = sign * np.repeat([0, 0.17, 0.6, 0.17, 0], [1000, 700, 20, 700, 1000])
    result = posir_cli.scan(noisy(means, 0.1), mu0=0, min_change=0.2, method=method)
    assert spans(result) == [(1700, 1720)]
    assert result.min_change == 0.2


@pytest.mark.parametrize("seed", range(5))
def test_the_search_with_a_margin_matches_brute_force(seed):
    values = noisy(np.repeat([0.4, 2.5, 0.4], [40, 15, 45]), 1, seed)
    pairs = [pair for pair in itertools.combinations(range(101), 2) if pair[1] - pair[0] >= 10]
    best = max(pairs, key=lambda p: (abs(values[slice(*p)].mean()) - 0.5) * (p[1] - p[0]) ** 0.5)
    assert spans(posir_cli.scan(values, mu0=0, sigma=1, min_change=0.5)) == [best]


def test_replicates_take_a_margin():
    means = np.repeat([0, 0.5, 3, 0.5, 0], [20, 30, 10, 30, 20])
    curves = noisy(np.tile(means[:, None], 20), 0.5)
    assert spans(posir_cli.scan(curves, replicates=True, mu0=0, min_change=1)) == [(50, 60)]


@pytest.mark.parametrize("shape", ["box", "any"])
def test_grids_take_a_margin(shape):
    means = np.full((24, 24), 0.5)
    means[8:14, 8:14] = 4
    options = {"grid": True, "shape": shape, "mu0": 0, "min_change": 1}
    assert spans(posir_cli.scan(noisy(means, 0.2), **options)) == [((8, 8), (14, 14))]


def test_the_command_takes_a_size_or_a_share(posir, tmp_path):
    path = tmp_path / "signal.txt"
    np.savetxt(path, noisy(np.repeat([10.3, 12, 10.3], [200, 30, 200]), 0.2))
    for margin in ("0.5", "5%"):
        frame = posir.frame("scan", path, "--mu0", "10", "--min-change", margin)
        assert frame[["start", "end"]].to_numpy().tolist() == [[200, 230]]
    with pytest.raises(UsageError, match="Give a size"):
        posir_cli.scan(np.loadtxt(path), mu0=0, min_change="5%")
