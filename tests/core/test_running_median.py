import itertools

import numpy as np
import pytest

from posir_cli.core.outliers import clipped
from posir_cli.numerics.values import median_of


@pytest.mark.parametrize("width", [1, 3, 5, 7, 9, 11])
def test_without_noise_the_clipped_copy_is_each_groups_running_median(width):
    edges = np.array([0, 2, 9, 10, 21, 200])
    values = np.random.default_rng(width).integers(20, size=edges[-1]).astype(float)
    expected = values.copy()
    for start, end in itertools.pairwise(edges):
        for point in range(start, end) if end - start >= width else ():
            first = min(max(point - width // 2, start), end - width)
            expected[point] = np.median(values[first : first + width])
    np.testing.assert_array_equal(clipped(values, edges, 0.0, width), expected)


@pytest.mark.parametrize("size", [1, 2, 7, 500])
def test_the_quick_median_is_numpys(size):
    values = np.random.default_rng(size).normal(size=size)
    assert median_of(values) == np.median(values)
