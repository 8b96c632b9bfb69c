import itertools
import math
from statistics import NormalDist

import numpy as np
import pytest

import posir_cli
from tests.helpers import margin


def test_q_has_its_level_in_a_plain_simulation():
    n, count = 100, 20_000  # Between two bundled tables.
    sums = np.cumsum(np.random.default_rng(0).normal(size=(count, n + 1)), axis=1)
    scores = [
        np.abs(sums[:, length:] - sums[:, :-length]).max(axis=1) / math.sqrt(length)
        - math.sqrt(2 * math.log(math.e * n / length))
        for length in range(1, n + 1)
    ]
    for alpha, least in itertools.product([0.5, 0.05], [1, 30]):
        q = posir_cli.quantile(alpha, n=n, multiscale=True, min_length=least)
        share = np.mean(np.max(scores[least - 1 :], axis=0) > q)
        assert share == pytest.approx(alpha, abs=margin(alpha, count))


@pytest.mark.parametrize("alpha", [0.5, 0.05, 1e-6])
def test_the_whole_signal_alone_has_a_normal_law(alpha):
    # A bundled quantile at 0.002, which anchors the tail, has a standard error of 0.02.
    q = posir_cli.quantile(alpha, 1.0, n=500, multiscale=True)
    assert q + math.sqrt(2) == pytest.approx(NormalDist().inv_cdf(1 - alpha / 2), abs=0.08)


def test_q_rises_with_n_and_inverts():
    sizes = [2, 7, 100, 3000, 65_536, 70_000, 10**6, 10**9]
    qs = [posir_cli.quantile(n=n, multiscale=True) for n in sizes]
    assert qs == sorted(qs)
    for n, q in zip(sizes, qs, strict=True):
        assert posir_cli.pvalue(q, n=n, multiscale=True) == pytest.approx(0.05)


def test_a_simulated_table_serves_its_own_kind_alone(posir):
    posir("simulate", "--n", 50, "--method", "local", "--trajectories", 4000, "-o", "t.json")
    own = float(posir("quantile", "--table", "t.json", "--multiscale"))
    level = float(posir("pvalue", own, "--n", 50, "--multiscale"))
    assert level == pytest.approx(0.05, abs=margin(0.05, 4000))
    posir.refuses(1, "made with --multiscale", "quantile", "--table", "t.json", "--delta", 0.1)
    posir.refuses(2, "depends on the data", "quantile", "--method", "exact")
