"""In an image, what stands out is left out of the noise, whatever its shape."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from posir_cli.parts import fit_of

ROWS, COLUMNS = np.ogrid[:64, :64]


def smooth_noise(rng):
    noise = gaussian_filter(rng.normal(size=(64, 64)), 1.2, mode="wrap")
    return noise / noise.std()


def discs(rng, count):
    centres = rng.integers(6, 58, (count, 2))
    return np.any([np.hypot(ROWS - r, COLUMNS - c) < 5 for r, c in centres], axis=0)


def ring(width):
    return abs(np.hypot(ROWS - 32, COLUMNS - 32) - 18) < width / 2


def fitted(image):
    """The noise alone, which spares the calibration."""
    return fit_of(image, {"grid": True}).noise.fitted


def doubts(image):
    return {notice.code for notice in fitted(image).doubts()}


@pytest.mark.parametrize("seed", range(10, 16))
def test_rings_and_discs_are_no_noise(seed):
    rng = np.random.default_rng(seed)
    noise = smooth_noise(rng)
    for signal in 3.5 * ring(7), -5 * ring(3), 5 * discs(rng, 12):
        assert fitted(noise + signal).sigma == pytest.approx(fitted(noise).sigma, rel=0.2)
        assert "slow_noise" not in doubts(noise + signal)


@pytest.mark.parametrize("seed", range(6))
def test_a_dense_image_keeps_its_noise_or_gets_a_warning(seed):
    rng = np.random.default_rng(seed)
    for noise in smooth_noise(rng), rng.normal(size=(64, 64)):
        assert "slow_noise" not in doubts(noise)
        dense = noise + 5 * discs(rng, 60)  # Its standard deviation is 2.7.
        assert fitted(dense).sigma < 1.5 or "slow_noise" in doubts(dense)


def test_slopes_that_fill_an_image_get_a_warning():
    noise = np.random.default_rng(0).normal(size=(64, 64))
    assert "slow_noise" in doubts(noise + 1.5 * np.sin(ROWS / 8) * np.cos(COLUMNS / 10))


@pytest.mark.parametrize("darkest", [0.9, 0.7, 0.3])
def test_a_vignette_under_bright_objects_is_no_noise(darkest):
    rng, (rows, columns) = np.random.default_rng(0), np.ogrid[-1:1:128j, -1:1:128j]
    objects = gaussian_filter(300.0 * np.tile(discs(rng, 3), (2, 2)), 1.5)
    means = (400 + objects) * darkest ** ((rows**2 + columns**2) / 2)
    noise = fitted(rng.poisson(means).astype(float))
    assert noise.sigma == pytest.approx(np.median(means) ** 0.5, rel=0.1)
    assert noise.field.components[0].variance > 0.9 * noise.field.variance


@pytest.mark.parametrize("seed", range(3))
def test_an_image_of_two_halves_keeps_its_noise(seed):
    noise = np.random.default_rng(seed).normal(size=(64, 64))
    assert fitted(noise + 4 * (COLUMNS < 32)).sigma == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_skewed_noise_is_no_cluster(seed):
    counts = np.random.default_rng(seed).poisson(0.3, (64, 64)).astype(float)
    assert fitted(counts).sigma == pytest.approx(counts.std(), rel=0.05)
