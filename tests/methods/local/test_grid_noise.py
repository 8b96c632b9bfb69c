"""On a grid, broad or uneven noise is not taken for signal, nor plain signal for such noise."""

import numpy as np
import pytest

import posir_cli
from benchmarks.fields import blurred
from posir_cli.nulls.noises import parse_noise


def sigma(image):
    return posir_cli.fit(image, grid=True, delta=0.5).sigma


def test_the_hills_of_patchy_noise_count_as_noise():
    images = parse_noise("patchy").draw(np.random.default_rng(0), (40, 24, 24))
    ratios = np.array([sigma(image) / image.std() for image in images])
    assert np.sum(ratios < 0.85) <= 6  # Between the hills, the ratio is about 0.7.


@pytest.mark.parametrize(("fwhm", "height"), [(0, 2), (3, 4)])
def test_plateaus_that_fill_a_third_of_the_image_stay_signal(fwhm, height):
    noise = blurred(np.random.default_rng(0), "normal", (40, 40), (fwhm, fwhm))
    means = np.zeros((40, 40))
    means[4:20, 4:20], means[22:38, 20:36] = height, -height
    assert sigma(noise + means) == pytest.approx(1, abs=0.2)  # With them, 1.5 and 2.5.


def test_a_region_of_any_shape_is_wider_where_the_noise_is_louder():
    image, labels = np.random.default_rng(0).normal(size=(30, 30)), np.zeros((30, 30), int)
    labels[12:18, 2:8], labels[12:18, 22:28] = 1, 2

    def widths(values):
        found = posir_cli.ci(values, grid=True, shape="any", regions=labels).segments
        return [one.upper - one.lower for one in found]

    left, right = widths(image)
    assert left == pytest.approx(right)
    image[:, 20:] *= 3
    left, right = widths(image)
    assert right > 1.5 * left  # The loud third has 1.57 times the σ of the whole.


def half_width(fitted, start, end):
    found = fitted.interval(start, end)
    return (found.upper - found.lower) / 2


@pytest.mark.parametrize("fwhm", [0, 3])
@pytest.mark.parametrize("ratio", [3, 10])
def test_a_box_is_as_wide_as_its_own_noise_asks(fwhm, ratio):
    noise = blurred(np.random.default_rng(0), "normal", (96, 96), (fwhm, fwhm))
    even = posir_cli.fit(noise, grid=True, delta=0.1)
    uneven = posir_cli.fit(noise * np.repeat([1, ratio], 48), grid=True, delta=0.1)
    for column, size in (5, 1), (48, ratio), (80, ratio):  # The second lies at the loud part's rim.
        box = (40, column), (50, column + 10)
        assert 0.9 < half_width(uneven, *box) / half_width(even, *box) / size < 1.8


def test_a_bright_object_pays_for_its_own_shot_noise():
    means = np.full((64, 64), 10.0)
    means[20:36, 20:36] = 160  # Its counts have four times the σ.
    fitted = posir_cli.fit(np.random.default_rng(0).poisson(means), grid=True, delta=0.1)
    ratio = half_width(fitted, (24, 24), (32, 32)) / half_width(fitted, (52, 52), (60, 60))
    assert 3 < ratio < 6


def test_a_box_holds_where_the_noise_is_smoother_than_elsewhere():
    rng, shape = np.random.default_rng(0), (128, 128)
    smooth = blurred(rng, "normal", shape, (3, 3))
    fitted = posir_cli.fit(np.hstack([rng.normal(size=shape), smooth]), grid=True, delta=0.1)
    # A large box has about the variance of one mean for each 4 π (FWHM / 2.355)² cells.
    error = np.sqrt(4 * np.pi) * 3 / 2.355 / 40
    assert half_width(fitted, (40, 190), (80, 230)) > 0.9 * fitted.guarantee.q * error


def test_even_noise_gives_like_boxes_one_width():
    fitted = posir_cli.fit(np.random.default_rng(1).normal(size=(64, 64)), grid=True, delta=0.1)
    widths = [half_width(fitted, (at, at), (at + 32, at + 32)) for at in (0, 16, 32)]
    assert max(widths) < 1.02 * min(widths)


def test_a_few_fields_and_a_known_tail_give_the_k_of_many():
    rng = np.random.default_rng(0)
    fitted = posir_cli.fit(rng.normal(size=(24, 24)), grid=True, sigma=1, fwhm=3).guarantee
    maxima = [fitted.errors.largest(blurred(rng, "normal", (24, 24), (3, 3))) for _ in range(2000)]
    # The two quantiles have errors of 0.04 and 0.02. Rounding the FWHM down adds up to 0.08.
    assert -0.13 < fitted.q - np.quantile(maxima, 0.95) < 0.08 + 0.13
