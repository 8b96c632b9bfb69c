import numpy as np
import pytest

import posir_cli
from posir_cli.errors import DataError
from posir_cli.segmentation import pruned, search, skipped, workload
from posir_cli.segmentation.stretch import Stretch


def cost(groups, cuts):
    return sum(group.residual_sum(some) for group, some in zip(groups, cuts, strict=True))


@pytest.mark.parametrize("seed", range(24))
def test_search_near_the_penalised_cut_equals_a_sweep_for_each_breakpoint(seed):
    rng = np.random.default_rng(seed)
    min_size = 1 + seed % 4
    groups = []
    for size in [[200], [90, 1, 5, 120]][seed // 4 % 2]:
        values = rng.integers(0, 3, size) / 2 if seed % 3 == 0 else rng.uniform(-1, 1, size)
        groups.append(Stretch(values, rng.uniform(0.2, 3, size) if seed % 3 == 1 else None))
    for count in range(1, 40, 3):
        cuts = skipped.cut(groups, count, 0.5, min_size)
        assert sum(map(len, cuts)) == count
        for group, some in zip(groups, cuts, strict=True):
            assert not some or np.diff([0, *some, group.size]).min() >= min_size
        best = search._fixed(pruned, groups, count, min_size)
        assert cost(groups, cuts) == pytest.approx(cost(groups, best), abs=1e-9)


def test_counts_that_no_penalty_gives_need_no_sweep_for_each_breakpoint(monkeypatch):
    values, searched, cut = np.random.default_rng(0).normal(size=5000), [], skipped.cut
    monkeypatch.delattr(pruned, "fixed")
    monkeypatch.setattr(skipped, "cut", lambda *args: searched.append(args) or cut(*args))
    for count in range(200, 212):
        assert len(posir_cli.segment(values, n_bkps=count)) == count
    assert searched


def test_too_many_ties_fall_back_on_the_sweeps(monkeypatch):
    values = np.random.default_rng(0).integers(0, 2, 2000).astype(float)
    whole = Stretch(values)
    best = whole.residual_sum(list(posir_cli.segment(values, n_bkps=150, engine="pruned")))
    monkeypatch.setattr(skipped, "_MOST_STATES", 10)
    cuts = list(posir_cli.segment(values, n_bkps=150, engine="pruned"))
    assert (len(cuts), whole.residual_sum(cuts)) == (150, pytest.approx(best))


@pytest.mark.parametrize(("slope", "noise"), [(1, 0), (0.5, 0.01), (0, 0.2)])
def test_forecast_is_near_the_counted_work(slope, noise):
    values = np.linspace(-slope, slope, 20_000) + np.random.default_rng(0).normal(0, noise, 20_000)
    group = Stretch(values)
    assert workload.of_count(group, 2, 2) == pytest.approx(pruned.work_of_layers(group, 3, 2), 0.4)


def test_long_exact_ramp_is_refused_and_the_cure_works():
    ramp = np.arange(150_000.0)
    with pytest.raises(DataError, match=r"n_bkps=5 .* limit on work.* leave out n_bkps"):
        posir_cli.segment(ramp, n_bkps=5)
    assert posir_cli.segment(ramp)


def test_large_penalty_on_a_long_ramp_is_refused_and_a_small_one_is_not():
    ramp = np.arange(1e6)
    with pytest.raises(DataError, match=r"penalty.* limit on work.* lower penalty"):
        posir_cli.segment(ramp, penalty=1e15)
    # With σ̂² = 1/2, segments of L points cost (L² - 1) / 6 + penalty / L a point: least at L = 30.
    assert np.median(np.diff(posir_cli.segment(ramp, penalty=9000))) == 30


def test_penalty_past_the_range_of_floats_gives_no_breakpoint():
    step = np.random.default_rng(0).normal(size=50_000) + (np.arange(50_000) >= 20_000)
    assert posir_cli.segment(step, penalty=3, sigma=1e200) == ()
