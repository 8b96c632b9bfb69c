import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from posir_cli.segmentation.stretch import best_split


@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_the_best_split_has_the_least_squared_error(seed, min_size, is_weighted):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=rng.integers(2 * min_size, 30))
    weights = rng.lognormal(size=values.size) if is_weighted else np.ones(values.size)

    def error(split):
        sides = zip(np.split(values, [split]), np.split(weights, [split]), strict=True)
        return sum(w @ (x - np.average(x, weights=w)) ** 2 for x, w in sides)

    expected = min(range(min_size, values.size - min_size + 1), key=error)
    assert best_split(values, weights if is_weighted else None, min_size) == expected
