"""From the arrays and the design that a Python caller gives, to the estimate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Shape
from posir_cli.core.findings import Notice
from posir_cli.core.signals.masks import masked_stack
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError
from posir_cli.methods.replicates import frames, oddities
from posir_cli.methods.replicates.design import Contrast, contrast_of
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.methods.replicates.sheets import tidy


def tidied(values: Any, design: Any, transpose: bool) -> tuple[Any, list[Notice]]:
    """Return `values` without the columns of a data frame that hold no values, and a warning."""
    if not hasattr(values, "columns") or isinstance(design, Contrast):
        return values, []
    if transpose:
        return frames.sample_rows(values)
    return frames.sample_columns(values, None if design is None else frames.as_table(design))


def of_curves(
    values: Any, design: Any, compare: Any, transpose: bool, weights: ArrayLike | None
) -> tuple[Replicates, ArrayLike | None]:
    """Return the replicates in a table of `values`, and the weight of each position.

    `weights` have an entry per position, or one per value.
    """
    samples, contrast = _samples(values, design, compare, transpose)
    contrast = contrast.warned(_oddities(samples, contrast))
    if not isinstance(design, Contrast):  # The command's readers have looked for these.
        names, kept = _names(values, samples, transpose), contrast.compacted()[0]
        contrast = contrast.warned(oddities.missing_codes({names[i]: samples[:, i] for i in kept}))
    if weights is None or np.ndim(weights) != 2:
        return Replicates(samples, contrast), weights
    own = as_floats(weights).T if transpose else as_floats(weights)
    replicates = Replicates(samples, contrast, own)
    return replicates, replicates.position_weights()


def _oddities(samples: Floats, contrast: Contrast) -> list[Notice]:
    """Return the warnings about the look of the `samples` that `contrast` compares."""
    kept = contrast.compacted()[0]
    compared = samples if len(kept) == samples.shape[1] else samples[:, kept]
    if not compared.size:
        return []
    # Conditions leave no doubt which way round the table is.
    turned = [] if contrast.conditions else oddities.correlated_neighbours(compared)
    return turned + oddities.wrapping_angles(compared)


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
    names = _names(values, samples, transpose)
    if design is None:
        return samples, contrast_of(names, None, compare)
    are_labels = hasattr(values, "columns")
    entries, notices = frames.entries_of(frames.as_table(design), names, are_labels)
    return samples, contrast_of(names, entries, compare).warned(notices)


def _names(values: Any, samples: Floats, transpose: bool) -> list[str]:
    """Return the labels of the `samples` in a data frame of `values`, or their numbers from 0."""
    if not hasattr(values, "columns"):
        return list(map(str, range(samples.shape[1])))
    return list(map(tidy, values.index if transpose else values.columns))
