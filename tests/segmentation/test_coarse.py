"""The cut of block means, against the exact one."""

import numpy as np
import pytest

from posir_cli.model.values import without_means
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.coarse import coarse_breakpoints

N = 23_456


@pytest.mark.parametrize("min_size", [2, 3000])
@pytest.mark.parametrize("edges", [[0, N], [0, 1, 7001, N]])
@pytest.mark.parametrize("seed", range(3))
def test_it_costs_what_the_exact_cut_does(seed, edges, min_size):
    walk, edges = np.random.default_rng(seed).normal(size=N).cumsum(), np.array(edges)
    walk /= np.abs(walk).max()
    rule = SegmentationRule(penalty=0.02 * N * walk.var(), min_size=min_size)
    exact, coarse = find_breakpoints(walk, edges, rule), coarse_breakpoints(walk, edges, rule)

    def cost(cuts):
        return np.sum(without_means(walk, np.union1d(edges, cuts)) ** 2) + rule.penalty * cuts.size

    assert exact.size
    assert cost(coarse) == pytest.approx(cost(exact), rel=0.01)
    assert np.diff(np.union1d([0, N], coarse)).min() >= min_size
    assert np.abs(coarse[:, None] - edges).min() >= min_size


def test_a_step_inside_a_block_is_placed_on_its_point():
    values = np.linspace(0, 0.1, N) + 0.5 * (np.arange(N) >= 10_003)
    cuts = coarse_breakpoints(values, np.array([0, N]), SegmentationRule(penalty=100))
    assert cuts.tolist() == [10_003]
