"""Quantiles of a t whose variance is a weighted sum of χ² terms."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from posir_cli.nulls.student import weighted_critical


def test_many_equal_weights_give_students_t_in_little_memory():
    count, tails = 20_000, np.array([0.05, 1e-4])
    tracemalloc.start()
    found = weighted_critical(tails, np.full(count, 1 / count))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(stats.t.isf(tails / 2, count), rel=1e-3)  # The stated precision.
    assert peak < 50e6  # The whole integrand takes 256 MB.
