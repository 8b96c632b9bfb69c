"""Dense, sharp steps stay steps, and waves of the same size stay noise."""

import numpy as np
import pytest

import posir_cli
from posir_cli.nulls.noises import parse_noise
from tests.helpers import codes, margin

N, STEPS = 10_000, 200


def train_of_steps(seed):
    """Return breakpoints, and a mean that jumps at each by 1 to 3 σ, up and down in turn."""
    rng = np.random.default_rng(seed)
    places, jumps = np.sort(rng.choice(np.arange(20, N, 20), STEPS, replace=False)), np.zeros(N)
    jumps[places] = rng.uniform(1, 3, STEPS) * (-1) ** np.arange(STEPS)
    return places, jumps.cumsum()


def share_near(these, those, points=5):
    return np.mean([np.abs(np.subtract(those, one)).min(initial=N) <= points for one in these])


@pytest.mark.parametrize("seed", range(3))
def test_dense_steps_are_cut_and_reported(seed):
    places, mean = train_of_steps(seed)
    values = mean + np.random.default_rng(seed + 100).normal(size=N)
    plain = places[np.abs(mean[places] - mean[places - 1]) > 2.5]
    for method in ("table", "local"):
        cut = posir_cli.segment(values, method=method)
        assert share_near(plain, cut) > 0.9
        assert share_near(cut, places) > 0.9
    result = posir_cli.changes(values, method="local")
    changes = result.changes
    assert "trend" not in codes(result)
    assert len(changes) > STEPS / 3
    assert all(np.any((c.earliest <= places) & (places <= c.latest)) for c in changes)


@pytest.mark.parametrize("seed", range(3))
def test_a_wave_with_the_spectrum_of_those_steps_is_noise(seed):
    rng = np.random.default_rng(seed)
    amplitudes = np.abs(np.fft.rfft(train_of_steps(seed)[1]))
    wave = np.fft.irfft(amplitudes * np.exp(2j * np.pi * rng.uniform(size=amplitudes.size)))
    assert len(posir_cli.changes(wave + rng.normal(size=N), method="local").changes) < STEPS / 20


def test_crowded_teeth_and_stairs_are_steps():
    """Fryzlewicz's (2014) teeth10 and stairs10. R's nsp locates 2.6 of the 13 teeth."""
    rng = np.random.default_rng(1)
    teeth = np.repeat([0, 1] * 7, 10) + 0.4 * rng.normal(size=(40, 140))
    stairs = np.repeat(np.arange(15), 10) + 0.3 * rng.normal(size=(40, 150))
    assert np.mean([len(posir_cli.changes(y).changes) for y in teeth]) > 2.6
    assert np.mean([len(posir_cli.segment(y)) for y in stairs]) > 13


@pytest.mark.parametrize("law", ["ar1:0.6", "ar1:0.8"])
def test_a_quick_wave_is_no_crowd_of_steps(law):
    waves = parse_noise(law).draw(np.random.default_rng(0), (200, 140))
    share = np.mean([len(posir_cli.changes(y).changes) > 3 for y in waves])
    assert share <= 0.01 + margin(0.01, 200)


def test_hundreds_of_steps_in_a_long_signal_are_no_wander():
    values = train_of_steps(0)[1].repeat(10) + np.random.default_rng(1).normal(size=10 * N)
    assert "trend" not in codes(posir_cli.ci(values, method="local"))
