"""Each quick way gives what the plain one does."""

import numpy as np
import pytest

from posir_cli.numerics.sums import cap_of, capped_mean_square
from posir_cli.numerics.values import are_among


@pytest.mark.parametrize("zeros", [0, 0.5, 0.9, 1])
@pytest.mark.parametrize("freedom", [1, 4, 100])
def test_the_capped_mean_square_is_that_under_the_cap(freedom, zeros):
    rng = np.random.default_rng(0)
    for size in 1, 2, 7, 500, 70_000:
        sizes = np.abs(rng.standard_t(freedom, size)) * (rng.random(size) >= zeros)
        expected = np.mean(np.minimum(sizes, cap_of(sizes, 6)) ** 2)
        assert capped_mean_square(sizes, 6) == pytest.approx(expected, rel=1e-12)


def test_places_are_among_others_as_in_numpy():
    rng = np.random.default_rng(0)
    for size in range(6):
        places, ordered = rng.integers(8, size=9), np.sort(rng.integers(8, size=size))
        assert are_among(places, ordered).tolist() == np.isin(places, ordered).tolist()
