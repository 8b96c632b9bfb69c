import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from posir_cli import pvalue, quantile, read_table, simulate
from tests.helpers import ROOT

# From the R package posir 0.1.1.9023 (10^6 trajectories), at α = 0.5, 0.05 and 0.001.
PUBLISHED_1D = {
    0.9: (1.128, 2.396, 3.715),
    0.5: (1.855, 3.035, 4.251),
    0.1: (2.853, 3.824, 4.879),
    0.02: (3.525, 4.335, 5.285),
    0.005: (3.967, 4.679, 5.555),
}
PUBLISHED_2D = {0.9: 2.732, 0.5: 3.946, 0.3: 4.495, 0.1: 5.219, 0.05: 5.511, 0.01: 5.88}
TABLES = ROOT / "posir_cli" / "nulls" / "tables"


@pytest.mark.parametrize("delta", PUBLISHED_1D)
def test_line_quantiles_match_the_published_ones(delta):
    for alpha, k in zip((0.5, 0.05, 0.001), PUBLISHED_1D[delta], strict=True):
        assert quantile(alpha, delta) == pytest.approx(k, abs=0.015 if alpha >= 0.05 else 0.04)


@pytest.mark.parametrize("delta", PUBLISHED_2D)
def test_grid_quantiles_match_the_published_ones(delta):
    assert quantile(0.05, delta, dim=2) == pytest.approx(PUBLISHED_2D[delta], abs=0.02)


def test_quantiles_at_a_million_points_match_an_independent_simulation():
    # 3,000 trajectories of 10^6 points, ± 0.02.
    found = [quantile(0.05, delta, n=10**6) for delta in (0.005, 1e-3, 1e-4, 1e-5, 1e-6)]
    assert found == pytest.approx([4.74, 5.10, 5.53, 5.79, 5.92], abs=0.04)


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("alpha", [0.999, 0.37, 0.05, 1e-7, 1e-200])
def test_whole_signal_is_the_normal_law(alpha, dim):
    assert quantile(alpha, 1, dim=dim, n=10**6) == pytest.approx(norm.isf(alpha / 2), rel=1e-9)


def test_interpolation_near_one_matches_a_fresh_simulation():
    table = simulate(
        n=50_000, trajectories=6000, alphas=[0.5], deltas=[0.9995, 0.996, 0.95], seed=5
    )
    for delta, (k,), (se,) in zip(table.deltas, table.k, table.se, strict=True):
        assert quantile(0.5, delta) == pytest.approx(k, abs=4 * se)


ALPHAS = st.one_of(st.floats(1e-6, 0.99999), st.floats(-290, -6).map(lambda power: 10**power))
DELTAS = st.floats(-8, 0).map(lambda power: 10**power)
SIZES = st.integers(2, 10**8)


@given(ALPHAS, DELTAS, SIZES)
def test_pvalue_inverts_quantile(alpha, delta, n):
    assert pvalue(quantile(alpha, delta, n=n), delta, n=n) == pytest.approx(alpha, rel=1e-6, abs=0)


@given(ALPHAS, DELTAS, SIZES, st.floats(1.001, 3))
def test_k_rises_as_alpha_and_delta_fall_and_as_n_grows(alpha, delta, n, factor):
    k = quantile(alpha, delta, n=n)
    assert quantile(alpha / factor, delta, n=n) > k
    assert quantile(alpha, delta / factor, n=n) >= k - 1e-9
    assert quantile(alpha, delta, n=int(n * factor)) >= k - 1e-9


@pytest.mark.parametrize(
    ("dim", "n", "delta"), [(1, 50_000, 0.01), (1, 50_000, 2e-5), (2, 400, 0.1)]
)
def test_k_is_continuous_where_the_table_ends(dim, n, delta):
    assert quantile(0.05, delta, dim=dim, n=n + 1) - quantile(0.05, delta, dim=dim, n=n) < 1e-3


@pytest.mark.parametrize("dim", [1, 2])
def test_pvalues_fall_to_the_floor_and_never_reach_zero(dim):
    p = np.array([pvalue(t, 0.1, dim=dim) for t in np.linspace(3, 36, 100)])
    assert np.all(np.diff(p) < 0)
    assert (pvalue(0, 0.1, dim=dim), pvalue(1e308, 0.1, dim=dim)) == (1, 1e-300)


@pytest.mark.parametrize(("dim", "n", "count"), [(1, 50_000, 10**6), (2, 400, 200_000)])
def test_bundled_tables_say_how_they_were_made(dim, n, count):
    path = TABLES / f"dim{dim}.json"
    table = read_table(path)
    assert table.command == f"posir simulate --dim {dim} --n {n} --trajectories {count} --seed 2025"
    assert path.stat().st_size < 10**6
    assert json.loads(path.read_text())["format_version"] == 1


def test_piped_answers_are_bare_numbers(posir):
    k = float(posir("quantile", "--alpha", 0.01, "--delta", 0.2))
    assert k == quantile(0.01, 0.2)
    assert float(posir("pvalue", k, "--delta", 0.2)) == pytest.approx(0.01)
