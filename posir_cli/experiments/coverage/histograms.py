"""Widths and maxima, counted in logarithmic bins so that their quantiles need only counters."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.experiments.simulate import binned_quantiles

# From 2^-6 to 2^10 noise deviations, in steps of half a percent.
_PER_OCTAVE, _LOWEST, BINS = 128, -6, 16 * 128


def bin_of(values: Floats | float) -> Ints:
    """Return the bin of each value, from 0 to `BINS` - 1."""
    octaves = np.log2(np.maximum(values, 2.0**_LOWEST)) - _LOWEST
    return np.minimum(octaves * _PER_OCTAVE, BINS - 1).astype(np.int64)


def quantile_of(histogram: Ints, level: float) -> float:
    """Return the quantile at `level` of the values whose `bin_of` the `histogram` counts."""
    return float(2 ** (binned_quantiles(histogram, np.array([level]))[0] / _PER_OCTAVE + _LOWEST))
