"""The default under slow waves and a random walk, and the interval for a change's place."""

import numpy as np
import pytest

import posir_cli
from tests.helpers import codes, margin, steps
from tests.levels.binomial import (
    RUNS,
    assert_covers,
    assert_holds,
)


@pytest.mark.parametrize("changes", [False, True], ids=["intervals", "changes"])
@pytest.mark.parametrize(("noise", "jumps"), [("wander:0.95:0.5", 10), ("wander:0.99:0.3", 0)])
def test_local_holds_under_a_faint_wave(noise, jumps, changes):
    assert_covers(noise=noise, jumps=jumps, n=10_000, changes=changes)


@pytest.mark.parametrize("method", ["table", "local"])
def test_the_place_of_a_jump_of_2_sigma_is_covered_by_a_few_points(method):
    misses, points = 0, []
    for seed in range(RUNS):
        found = posir_cli.changes(steps([0, 2], [200, 300], seed), method=method).changes
        change = min(found, key=lambda one: abs(one.position - 200))
        misses += not change.position_lower <= 200 <= change.position_upper
        points.append(change.position_upper - change.position_lower + 1)
    assert_holds(misses / RUNS)
    assert np.median(points) <= 6


@pytest.mark.parametrize("step", [0.03, 0.3])
def test_a_random_walk_under_white_noise_gives_no_change_or_a_trend(step):
    rng, runs, alarms = np.random.default_rng(0), 300, 0
    for _ in range(runs):
        white, walk = rng.normal(size=(2, 2000))
        result = posir_cli.changes(white + step * walk.cumsum())
        alarms += bool(result.changes) and "trend" not in codes(result)
    print(f"{alarms} alarms in {runs} runs")
    assert alarms / runs <= 0.1 + margin(0.1, runs)
