"""From the arrays and the design that a Python caller gives, to the estimate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Shape
from posir_cli.core.signals.masks import masked_stack
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError
from posir_cli.methods.replicates.design import Contrast, contrast_of, entries_of
from posir_cli.methods.replicates.samples import Replicates


def of_curves(
    values: Any, design: Any, compare: Any, transpose: bool, weights: ArrayLike | None
) -> tuple[Replicates, ArrayLike | None]:
    """Return the replicates in a table of `values`, and the weight of each position.

    `weights` have an entry per position, or one per value.
    """
    samples, contrast = _samples(values, design, compare, transpose)
    if weights is None or np.ndim(weights) != 2:
        return Replicates(samples, contrast), weights
    own = as_floats(weights).T if transpose else as_floats(weights)
    replicates = Replicates(samples, contrast, own)
    return replicates, replicates.position_weights()


def of_maps(
    values: Any, design: Any, compare: Any, transpose: bool, mask: ArrayLike | str | None
) -> tuple[Replicates, Shape]:
    """Return the replicates in a stack of `values`, with a row per cell, and a map's shape."""
    stack = as_floats(values)
    if stack.ndim < 3:
        raise DataError(
            f"The values have the shape {stack.shape}. Replicates of a grid need its two or more "
            "axes, and a last one for the samples."
        )
    stack = masked_stack(np.moveaxis(stack, 0, -1) if transpose else stack, mask)
    samples, contrast = _samples(stack.reshape(-1, stack.shape[-1]), design, compare, False)
    return Replicates(samples, contrast), stack.shape[:-1]


def _samples(values: Any, design: Any, compare: Any, transpose: bool) -> tuple[Floats, Contrast]:
    """Return `values` with a column per sample, and the contrast that `design` makes of them."""
    samples = as_floats(values)
    if samples.ndim != 2:
        raise DataError(
            f"The values have the shape {samples.shape}. Replicates need a row per position and a "
            "column per sample."
        )
    samples = samples.T if transpose else samples
    if isinstance(design, Contrast):
        return samples, design
    labels = range(samples.shape[1])
    if hasattr(values, "columns"):
        labels = values.index if transpose else values.columns
    names = list(map(str, labels))
    return samples, contrast_of(
        names, None if design is None else entries_of(design, names), compare
    )
