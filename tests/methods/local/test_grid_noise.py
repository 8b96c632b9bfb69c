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
    assert right > 1.3 * left  # The loud third has 1.57 times the σ of the whole.
