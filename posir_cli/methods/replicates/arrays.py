"""From the arrays and the design that a Python caller gives, to the estimate."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Shape
from posir_cli.core.findings import Notice
from posir_cli.core.signals.grid import masked_stack
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError
from posir_cli.methods.replicates import frames, oddities
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.methods.replicates.design import contrasts_of
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.methods.replicates.sheets import tidy
from posir_cli.methods.replicates.terms import Terms


def tidied(values: Any, design: Any, terms: Terms, transpose: bool) -> tuple[Any, list[Notice]]:
    """Return `values` without the columns of a data frame that hold no values, and a warning."""
    if not hasattr(values, "columns") or isinstance(design, Contrast):
        return values, []
    if transpose:
        return frames.sample_rows(values)
    return frames.sample_columns(values, None if design is None else frames.as_table(design, terms))


def of_curves(
    values: Any, design: Any, terms: Terms, transpose: bool, weights: ArrayLike | None
) -> list[tuple[Replicates, ArrayLike | None]]:
    """Return for each comparison the replicates in a table of `values`, and each position's weight.

    `weights` have an entry per position, or one per value.
    """
    samples, contrasts = _samples(values, design, terms, transpose)
    found: list[tuple[Replicates, ArrayLike | None]] = []
    for contrast in contrasts:
        notices = _oddities(samples, contrast)
        if not isinstance(design, Contrast):  # The command's readers have looked for these.
            names = _names(values, samples, transpose)
            notices += oddities.missing_codes({names[i]: samples[:, i] for i in contrast.compared})
        if weights is None or np.ndim(weights) != 2:
            found.append((Replicates(samples, contrast.warned(notices)), weights))
        else:
            own = as_floats(weights).T if transpose else as_floats(weights)
            replicates = Replicates(samples, contrast.warned(notices), own)
            found.append((replicates, replicates.position_weights()))
    return found


def _oddities(samples: Floats, contrast: Contrast) -> list[Notice]:
    """Return the warnings about the look of the `samples` that `contrast` compares."""
    kept = contrast.compared
    compared = samples if len(kept) == samples.shape[1] else samples[:, kept]
    if not compared.size:
        return []
    # A sheet that says more than the samples' names leaves no doubt which way round the table is.
    is_described = contrast.conditions or contrast.covariates or contrast.subjects
    turned = [] if is_described else oddities.correlated_neighbours(compared)
    return turned + oddities.wrapping_angles(compared)


def of_maps(
    values: Any, design: Any, terms: Terms, transpose: bool, mask: ArrayLike | str | None
) -> tuple[list[Replicates], Shape]:
    """Return for each comparison the replicates in a stack of `values`, and a map's shape."""
    stack = as_floats(values)
    if stack.ndim < 3:
        raise DataError(
            f"The values have the shape {stack.shape}. Replicates of a grid need its two or more "
            "axes, and a last one for the samples."
        )
    stack = masked_stack(np.moveaxis(stack, 0, -1) if transpose else stack, mask)
    samples, contrasts = _samples(stack.reshape(-1, stack.shape[-1]), design, terms, False)
    return [Replicates(samples, contrast) for contrast in contrasts], stack.shape[:-1]


def _samples(
    values: Any, design: Any, terms: Terms, transpose: bool
) -> tuple[Floats, list[Contrast]]:
    """Return `values` with a column per sample, and the contrasts that `design` makes of them."""
    samples = as_floats(values)
    if samples.ndim != 2:
        raise DataError(
            f"The values have the shape {samples.shape}. Replicates need a row per position and a "
            "column per sample."
        )
    samples = samples.T if transpose else samples
    if isinstance(design, Contrast):
        return samples, [design]
    names, sheet = _names(values, samples, transpose), None
    if design is not None:
        table = frames.as_table(design, terms)
        declared = [tidy(name) for name, kind in table.dtypes.items() if kind.name == "category"]
        terms = replace(terms, factors=tuple(declared))
        sheet = frames.sheet_in(table, names, hasattr(values, "columns"), terms)
    return samples, contrasts_of(names, sheet, terms)


def _names(values: Any, samples: Floats, transpose: bool) -> list[str]:
    """Return the labels of the `samples` in a data frame of `values`, or their numbers from 0."""
    if not hasattr(values, "columns"):
        return list(map(str, range(samples.shape[1])))
    return list(map(tidy, values.index if transpose else values.columns))
