"""The largest contrast of two adjacent windows, and its bundled quantiles."""

import itertools
import math

import numpy as np
import pytest

from posir_cli.experiments.contrasts import largest_contrasts
from posir_cli.methods.local.line.contrasts import contrast_null
from tests.helpers import margin

LENGTHS = [3, 4, 5, 6, 8, 11, 16, 23, 32]


def brute_largest(y):
    return max(
        abs(y[at : at + right].mean() - y[at - left : at].mean()) / math.sqrt(1 / left + 1 / right)
        - math.sqrt(2 * math.log(math.e * y.size / (left + right)))
        for left, right in itertools.product(LENGTHS, repeat=2)
        if 1 / 4 <= left / right <= 4
        for at in range(left, y.size - right + 1)
    )


@pytest.mark.parametrize("n", [6, 7, 19, 44])
def test_the_largest_contrast_equals_brute_force(n):
    stack = np.random.default_rng(n).normal(size=(4, n))
    stack[0, n // 2 :] += 3
    # The scan is in single precision.
    assert largest_contrasts(stack) == pytest.approx(list(map(brute_largest, stack)), abs=1e-5)


@pytest.mark.parametrize(("n", "runs"), [(8, 4000), (23, 4000), (128, 4000), (512, 2000)])
def test_the_bundled_q_has_its_level_in_a_fresh_simulation(n, runs):
    largest = largest_contrasts(np.random.default_rng(1).normal(size=(runs, n)))
    for alpha in (0.5, 0.2, 0.05):
        share = np.mean(largest > contrast_null(n).k(alpha))
        assert share == pytest.approx(alpha, abs=margin(alpha, runs))


@pytest.mark.parametrize("n", [6, 100, 10**4, 10**7])
def test_p_inverts_q_within_the_table_and_beyond(n):
    null, alphas = contrast_null(n), [0.5, 0.05, 0.005, 1e-4, 1e-9]
    quantiles = [null.k(alpha) for alpha in alphas]
    assert np.all(np.diff(quantiles) > 0)
    assert null.p(quantiles) == pytest.approx(alphas, rel=1e-3)
