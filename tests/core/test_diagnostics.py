import numpy as np
import pytest

import posir_cli
from posir_cli.core.noise import examine
from posir_cli.nulls.noises import parse_noise, random_means


def warning_codes(noise, shape, jumps, count):
    rng = np.random.default_rng(3)
    for values in parse_noise(noise).draw(rng, (count, *shape)):
        signal = values + random_means(shape, jumps, rng)
        result = posir_cli.test(signal, mu0=0, delta=0.5, grid=len(shape) > 1, method="table")
        yield [notice.code for notice in result.warnings]


@pytest.mark.parametrize("shape", [(10_000,), (100, 100)])
@pytest.mark.parametrize(
    ("noise", "code"),
    [
        ("ar1:0.1", "dependent_noise"),
        ("t:3", "heavy_tails"),
        ("pareto:3", "heavy_tails"),
        ("uneven:2.5", "uneven_variance"),
    ],
)
def test_warnings_fire_on_their_noise(noise, code, shape):
    assert np.mean([code in codes for codes in warning_codes(noise, shape, 2, 40)]) >= 0.9


@pytest.mark.parametrize(("n", "jumps"), [(200, 0), (1000, 10), (10_000, 0), (10_000, 10)])
def test_warnings_are_rare_on_gaussian_noise(n, jumps):
    assert np.mean(list(map(bool, warning_codes("gaussian", (n,), jumps, 600)))) <= 0.05


def test_the_figures_are_those_of_their_definitions():
    """Uniform noise has no clear jump, so its 1,000 differences fill 20 windows of 50."""
    values = np.random.default_rng(0).uniform(size=1001)
    windows = np.diff(values).reshape(20, 50)
    at_lag_two = windows[:, 1:] + windows[:, :-1]
    kurtosis = (50 + 3) * np.sum(windows**4, axis=1) / np.sum(windows**2, axis=1) ** 2
    figures = {code: one.figure for code, one in examine(values, np.array([0, 1001])).items()}
    assert figures == pytest.approx(
        {
            "dependent_noise": np.mean(at_lag_two**2) / np.mean(windows**2) - 1,
            "heavy_tails": 2 * (kurtosis.mean() - 3),
            "uneven_variance": np.abs(windows).mean(axis=1).max() / np.abs(windows).mean(),
        }
    )
