"""The variance by length, against the closed forms for white noise, an AR(1) and their sum."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

import posir_cli
from posir_cli.methods.local.line.variance import LocalVariance, Windows, allan_curve
from tests.helpers import codes, steps

N = 1 << 17
LENGTHS = [1, 2, 4, 16, 64, 256]
# The standard deviation of the white part, then ρ and the standard deviation of the AR(1).
NOISES = [(1, 0, 0), (0, 0.6, 1), (0, 0.9, 1), (1, 0.9, 0.3), (1, 0.95, 0.5)]


def draw(white, rho, sd, n=N):
    one, other = np.random.default_rng(0).normal(size=(2, n))
    return white * one + sd * math.sqrt(1 - rho**2) * lfilter([1], [1, -rho], other)


def variance_of_sum(length, white, rho, sd):
    lags = np.arange(1, length)
    return length * (white**2 + sd**2) + 2 * sd**2 * (length - lags) @ rho**lags


def allan_variance(length, *noise):
    """Per point. The sum and the difference of two windows have 4 times one's variance in all."""
    difference = 4 * variance_of_sum(length, *noise) - variance_of_sum(2 * length, *noise)
    return difference / (2 * length)


def tolerance(length):
    """Four standard errors of a variance from the disjoint pairs, and 1% for the capping."""
    return 4 * math.sqrt(2 / (N / (2 * length))) + 0.01


def curve_of(values, variance, bounds=(0, N)):
    local = LocalVariance(np.array([0, N]), np.array([float(variance)]), np.array([N]))
    return allan_curve(Windows(values, local), np.array(bounds))


@pytest.mark.parametrize("noise", NOISES)
def test_a_and_v_are_those_of_the_closed_forms(noise):
    local = allan_variance(1, *noise)
    curve = curve_of(draw(*noise), local)
    for length in LENGTHS:
        a, v = allan_variance(length, *noise), variance_of_sum(length, *noise) / length
        assert curve.of_contrast(length, length) * local == pytest.approx(a, rel=tolerance(length))
        # V averages A over the longer lengths too, which are less sure.
        assert curve.of_sum(length) * local == pytest.approx(v, rel=tolerance(2 * length))


@pytest.mark.parametrize("noise", NOISES)
def test_a_regions_sigma_is_the_true_one_of_its_length(noise):
    fitted = posir_cli.fit(draw(*noise))
    for length in (64, 256):
        # The median, since a region's own differences may widen it.
        found = np.median([fitted.interval(at, at + length).sigma for at in range(0, N, N // 32)])
        true = variance_of_sum(length, *noise) / length
        assert found**2 == pytest.approx(true, rel=tolerance(2 * length))


def test_known_jumps_do_not_count_as_noise():
    values, bounds = steps([0, 3] * 32, N // 64), np.arange(0, N + 1, N // 64)
    assert curve_of(values, 1, bounds).of_contrast(512, 512) == pytest.approx(1, rel=tolerance(512))
    assert curve_of(values, 1).of_contrast(512, 512) > 10


def test_slow_noise_is_noise_that_still_grows_at_the_longest_length():
    slow = posir_cli.test(draw(1, 0.999, 1, 4000), method="local")
    assert "slow_noise" in codes(slow)
    for y in (steps([0], 4000), steps([0, 3, 0, 2], 1000)):
        assert "slow_noise" not in codes(posir_cli.test(y, method="local"))
