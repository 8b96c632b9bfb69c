import numpy as np
import pytest

from posir_cli.segmentation.kernels import lines_against_steps

BOUNDS = np.array([0, 7, 8, 30, 41, 60, 75, 100])
GROUPS = np.array([1, 1, 1, 1, 2, 2, 2])


@pytest.mark.parametrize("breaks", [1, 2, 3])
def test_lines_are_those_of_weighted_least_squares(breaks):
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=100).cumsum(), rng.uniform(0.2, 3, GROUPS.size)
    sizes = np.diff(BOUNDS)
    means = np.array([part.mean() for part in np.split(values, BOUNDS[1:-1])])
    expected = []
    for first in np.flatnonzero(GROUPS[:-breaks] == GROUPS[breaks:]):
        times = np.arange(BOUNDS[first], BOUNDS[first + breaks + 1])
        y, w, steps = values[times], weights.repeat(sizes)[times], means.repeat(sizes)[times]
        line = np.polyval(np.polyfit(times, y, 1, w=np.sqrt(w)), times)
        jumps = np.diff(means[first : first + breaks + 1])
        expected.append([w @ (y - steps) ** 2 - w @ (y - line) ** 2, np.mean(jumps**2) * w.mean()])
    found = lines_against_steps(values, BOUNDS, weights, GROUPS, breaks)
    np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-9)
