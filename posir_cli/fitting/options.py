"""From the keywords of the public functions to a fit. Lines and grids part here.

The fits of grids and of replicates are imported where they are made, so that a line starts sooner.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.checks import check_choice, check_exclusive
from posir_cli.distribution.table import QuantileTable
from posir_cli.errors import DataError, UsageError
from posir_cli.fitting.fit import Fit
from posir_cli.fitting.line import LineFit
from posir_cli.methods.registry import settings_of
from posir_cli.model.grid import Grid
from posir_cli.model.line import Line
from posir_cli.model.masks import masked, masked_stack
from posir_cli.model.positions import Positions
from posir_cli.model.signal import Groups, as_floats
from posir_cli.model.space import Space
from posir_cli.settings import Settings

if TYPE_CHECKING:
    from posir_cli.model.design import Contrast

_SHAPES = ("box", "any")


class Options(TypedDict, total=False):
    """The keywords of `posir_cli.fit`, which the other analyses share."""

    alpha: float
    delta: float | Sequence[float] | None
    min_length: int | Sequence[int] | None
    sigma: str | float
    mu0: float | None
    method: str
    seed: int
    table: QuantileTable | None
    groups: ArrayLike | Groups | None
    positions: ArrayLike | Positions | None
    grid: bool
    sample: str | None
    multiscale: bool
    weights: ArrayLike | None
    mask: ArrayLike | str | None
    fwhm: float | Sequence[float] | None
    affine: ArrayLike | Space | None
    split_gaps: float | None
    replicates: bool
    design: Any
    compare: str | Sequence[str] | None
    transpose: bool
    shape: str | None


def lone_column(values: Any) -> ArrayLike:
    """Return `values`, or its only column if it is such a data frame."""
    alone = hasattr(values, "columns") and len(values.columns) == 1
    return values[values.columns[0]] if alone else values


def lazy_fit(values: ArrayLike, options: Options) -> Fit:
    """Return the fit of `values`. Nothing is estimated until a question needs it."""
    rest = dict[str, Any](options)
    are_replicates, design, compare, transpose = (
        rest.pop(name, None) for name in ("replicates", "design", "compare", "transpose")
    )
    is_grid = rest.pop("grid", False)
    if are_replicates or design is not None or compare is not None:
        if is_grid:
            return _of_stack(values, design, compare, bool(transpose), **rest)
        samples, contrast = _samples(values, design, compare, bool(transpose))
        return _of_replicates(samples, contrast, bool(transpose), **rest)
    if transpose:
        raise UsageError("--transpose is for replicates. Add --replicates, or --design.")
    values = lone_column(values)
    sample = rest.pop("sample", getattr(values, "name", None))
    name = None if sample is None else str(sample)
    return (_of_grid if is_grid else _of_line)(values, name, **rest)


def _samples(values: Any, design: Any, compare: Any, transpose: bool) -> tuple[Floats, "Contrast"]:
    """Return `values` with a column per sample, and the contrast that `design` makes of them."""
    from posir_cli.model.design import Contrast, contrast_of, entries_of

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


def _of_replicates(
    samples: Floats,
    contrast: "Contrast",
    transpose: bool,
    sample: str | None = None,
    groups: ArrayLike | Groups | None = None,
    positions: ArrayLike | Positions | None = None,
    weights: ArrayLike | None = None,
    split_gaps: float | None = None,
    **rest: Any,
) -> Fit:
    from posir_cli.fitting.replicates import MeanCurveFit, ReplicateFit
    from posir_cli.methods.replicates import LEAST_VALUES, check_design
    from posir_cli.model.replicates import Replicates

    settings, own = _line_settings(_with_level(rest, contrast)), None
    if weights is not None and np.ndim(weights) == 2:
        own, weights = as_floats(weights).T if transpose else as_floats(weights), None
    replicates, by_curve = Replicates(samples, contrast, own), settings.method == "local"
    if not by_curve:
        check_design(replicates, settings)
    estimate = replicates.estimate(1 if by_curve else LEAST_VALUES)
    line = Line(estimate, groups, weights if own is None else replicates.position_weights())
    located = None if positions is None else Positions.of(positions)
    kind = MeanCurveFit if by_curve else ReplicateFit
    return kind(replicates, line, settings, sample or contrast.name, located, split_gaps)


def _with_level(options: dict[str, Any], contrast: "Contrast") -> dict[str, Any]:
    """A difference is tested against 0, unless another level is given."""
    is_default = len(contrast.columns) == 2 and options.get("mu0") is None
    return options | {"mu0": 0.0} if is_default else options


def _line_settings(options: dict[str, Any]) -> Settings:
    for name in ("mask", "fwhm", "affine", "shape"):
        if options.pop(name, None) is not None:
            raise UsageError(f"--{name} is for images and volumes. Add --grid, or leave it out.")
    return settings_of(**options)


def _of_line(
    values: ArrayLike,
    sample: str | None,
    groups: ArrayLike | Groups | None = None,
    positions: ArrayLike | Positions | None = None,
    weights: ArrayLike | None = None,
    split_gaps: float | None = None,
    **rest: Any,
) -> Fit:
    settings, line = _line_settings(rest), Line(values, groups, weights)
    located = None if positions is None else Positions.of(positions)
    return LineFit(line, settings, sample, located, split_gaps)


def _grid_settings(options: dict[str, Any]) -> Settings:
    check_exclusive({"--grid": True, "--position": options.pop("positions", None) is not None})
    check_exclusive({"--grid": True, "--split-gaps": options.pop("split_gaps", None) is not None})
    groups, weights = options.pop("groups", None), options.pop("weights", None)
    if groups is not None or weights is not None:
        raise DataError("A grid has no groups and no weights. Leave them out.")
    return settings_of(**options)


def _of_grid(
    values: ArrayLike,
    sample: str | None,
    mask: ArrayLike | str | None = None,
    affine: ArrayLike | Space | None = None,
    shape: str | None = None,
    **rest: Any,
) -> Fit:
    from posir_cli.fitting.grid import GridFit
    from posir_cli.fitting.shapes import ShapeFit

    kind = GridFit if check_choice("--shape", shape or "box", _SHAPES) == "box" else ShapeFit
    settings, grid = _grid_settings(rest), Grid(values if mask is None else masked(values, mask))
    return kind(grid, settings, sample, None if affine is None else Space.of(affine, grid.z.ndim))


def _of_stack(
    values: ArrayLike,
    design: Any,
    compare: Any,
    transpose: bool,
    sample: str | None = None,
    mask: ArrayLike | str | None = None,
    affine: ArrayLike | Space | None = None,
    shape: str | None = None,
    **rest: Any,
) -> Fit:
    from posir_cli.fitting.stacks import StackFit
    from posir_cli.methods.replicates import LEAST_IN_CELL, check_design
    from posir_cli.model.replicates import Replicates

    if check_choice("--shape", shape or "any", _SHAPES) == "box":
        raise UsageError(
            "Replicates on a grid are covered in regions of any shape, boxes among them. "
            "Leave out --shape box."
        )
    stack = as_floats(values)
    if stack.ndim < 3:
        raise DataError(
            f"The values have the shape {stack.shape}. Replicates of a grid need its two or more "
            "axes, and a last one for the samples."
        )
    stack = masked_stack(np.moveaxis(stack, 0, -1) if transpose else stack, mask)
    samples, contrast = _samples(stack.reshape(-1, stack.shape[-1]), design, compare, False)
    settings, replicates = (
        _grid_settings(_with_level(rest, contrast)),
        Replicates(samples, contrast),
    )
    if not (by_mean := settings.method == "local"):
        check_design(replicates, settings)
    grid = Grid(replicates.estimate(1 if by_mean else LEAST_IN_CELL).reshape(stack.shape[:-1]))
    space = None if affine is None else Space.of(affine, grid.z.ndim)
    return StackFit(replicates, grid, settings, sample or contrast.name, space)


def fit_of_simulated(values: Floats, settings: Settings) -> Fit:
    """Return the fit of a bare line or grid, under `settings` that are checked already."""
    if values.ndim == 1:
        return LineFit(Line(values), settings)
    from posir_cli.fitting.grid import GridFit

    return GridFit(Grid(values), settings, None, None)
