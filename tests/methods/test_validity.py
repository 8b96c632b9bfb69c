"""Simulations against outside figures, to four standard errors. Levels are in tests/levels."""

import numpy as np
import pytest

import posir_cli
from posir_cli import coverage
from tests.helpers import margin, steps


def levels(**options):
    return coverage(**options).to_frame().error_level


def test_coverage_agrees_with_the_intervals_that_users_get():
    count, options = 1500, {"alpha": 0.6, "method": "table"}
    tests = [posir_cli.test(steps([0], 40, s), mu0=0, **options).global_test for s in range(count)]
    missed = np.mean([not t.region.lower <= 0 <= t.region.upper for t in tests])
    level = levels(n=40, trajectories=100_000, **options)[0]
    assert missed == pytest.approx(level, abs=margin(level, count))


@pytest.mark.parametrize(
    ("dim", "noise", "n", "count", "published"),
    [  # From the R package posir 0.1.1.9023, at α = 0.05 and δ = 0.1, 0.5 and 1.
        (1, "laplace", 30, 100_000, [0.01218, 0.02402, 0.05799]),
        (1, "pareto:2.1", 100, 50_000, [0.09069, 0.10866, 0.1496]),
        (1, "pareto:3", 400, 30_000, [0.06585, 0.05198, 0.0713]),
        (2, "pareto:3", 50, 3000, [0.52822, 0.02302, 0.05674]),
    ],
)
def test_error_levels_match_the_published_ones(dim, noise, n, count, published):
    options = {"delta": [0.1, 0.5, 1], "sigma": "global", "trajectories": count}
    for found, level in zip(levels(dim=dim, noise=noise, n=n, **options), published, strict=True):
        # K differs by up to 0.005, which moves a level by up to 2% of itself.
        assert found == pytest.approx(level, abs=margin(level, count) + 0.02 * level)


def test_exact_k_on_a_short_signal():
    # 3.69 by an independent simulation; 20,000 trajectories place it to ± 0.008.
    result = posir_cli.test(steps([0], 100), delta=0.05, sigma=1, method="exact")
    assert result.k == pytest.approx(3.69, abs=0.035)
