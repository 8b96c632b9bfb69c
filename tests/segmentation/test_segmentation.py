import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from posir_cli.segmentation import pruned
from tests.helpers import UNITS, signals, squares, steps


@given(signals(least=24), st.integers(1, 5), st.integers(1, 4), UNITS)
def test_pruned_engine_reaches_the_cost_of_ruptures(values, count, size, unit):
    ruptures = pytest.importorskip("ruptures")
    best = ruptures.KernelCPD("linear", min_size=size).fit(values).predict(n_bkps=count)[:-1]
    for engine in ("pruned", "auto"):
        cuts = posir_cli.segment(
            unit[0] + unit[1] * values, n_bkps=count, min_size=size, engine=engine
        )
        assert len(cuts) == count
        assert np.diff([0, *cuts, values.size]).min() >= size
        assert squares(values, cuts) == pytest.approx(squares(values, best), abs=1e-7)


@given(signals(), st.sampled_from([0.5, 3, 40]), st.integers(1, 4), UNITS)
def test_penalised_cut_equals_plain_dynamic_programming(values, penalty, size, unit):
    best = [-penalty]
    for end in range(1, values.size + 1):
        costs = (best[s] + squares(values[s:end], []) for s in range(end - size + 1))
        best.append(penalty + min(costs, default=np.inf))
    scaled = unit[0] + unit[1] * values
    cuts = posir_cli.segment(scaled, penalty=penalty, sigma=unit[1], min_size=size)
    assert squares(values, cuts) + penalty * len(cuts) == pytest.approx(best[-1], abs=1e-7)


@pytest.mark.parametrize("engine", ["pruned", "auto"])
def test_breakpoints_are_shared_out_best_between_groups(engine):
    values, groups = steps([0, 3, 1, 1, 5], 3), ["a"] * 7 + ["b"] + ["c"] * 7
    cuts = posir_cli.segment(values, n_bkps=3, min_size=1, groups=groups, engine=engine)
    choices = itertools.combinations(sorted(set(range(1, 15)) - {7, 8}), 3)
    assert cuts == min(choices, key=lambda some: squares(values, sorted([7, 8, *some])))


def test_many_breakpoints_and_little_memory_give_the_same_cut(monkeypatch):
    ruptures = pytest.importorskip("ruptures")
    values = steps(np.arange(60) % 3, 10)
    model = ruptures.KernelCPD("linear", min_size=2).fit(values)
    monkeypatch.setattr(pruned, "_MAX_POINTERS", 2000)
    for count in (55, 17):
        cuts = posir_cli.segment(values, n_bkps=count, engine="pruned")
        assert list(cuts) == model.predict(n_bkps=count)[:-1]


@given(signals(), UNITS)
def test_automatic_cut_is_the_same_in_any_unit(values, unit):
    assert posir_cli.segment(unit[0] + unit[1] * values) == posir_cli.segment(values)


@pytest.mark.parametrize("n", [30, 300, 3000])
def test_pure_noise_is_rarely_cut(n):
    cut = [bool(posir_cli.segment(steps([0], n, seed))) for seed in range(400)]
    assert np.mean(cut) <= 0.05


def test_isolated_outliers_make_no_segment_and_still_count():
    values = steps([0, 4], 500)
    values[[0, 100, 101, 700, 999]] += [50, 30, 30, -1000, 80]
    result = posir_cli.ci(values)
    assert [cut.position for cut in result.breakpoints] == [500]
    assert result.segments[1].mean == pytest.approx(values[500:].mean())


def test_prune_keeps_the_true_breakpoints_and_fixes_sigma_beforehand():
    made = posir_cli.example(noise="laplace")
    truth = made.truth.to_frame().start[1:]
    before = posir_cli.ci(made.values, n_bkps=20, sigma="pooled")
    after = posir_cli.ci(made.values, n_bkps=20, sigma="pooled", prune=True)
    assert [cut.position for cut in after.breakpoints] == pytest.approx(list(truth), abs=15)
    assert (after.sigma, after.k) == (before.sigma, before.k)


@given(signals(least=30), st.sets(st.integers(1, 29), max_size=12))
def test_prune_leaves_no_breakpoint_that_is_not_significant(values, cuts):
    result = posir_cli.ci(values, breakpoints=list(cuts), sigma=0.5, min_length=4, prune=True)
    for left, right in itertools.pairwise(result.segments):
        short = min(left.n, right.n) < 4
        assert left.break_after.verdict == ("untested" if short else "significant")
    assert {cut.position for cut in result.breakpoints} <= cuts
    assert sum(segment.n for segment in result.segments) == values.size
