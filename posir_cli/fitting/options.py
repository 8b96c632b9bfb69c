"""From the keywords of the public functions to a fit. Lines and grids part here."""

from collections.abc import Sequence
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.distribution.table import QuantileTable
from posir_cli.errors import DataError, UsageError
from posir_cli.fitting.fit import Fit
from posir_cli.fitting.grid import GridFit
from posir_cli.fitting.line import LineFit
from posir_cli.methods.registry import settings_of
from posir_cli.model.grid import Grid
from posir_cli.model.line import Line
from posir_cli.model.masks import masked
from posir_cli.model.positions import Positions
from posir_cli.model.signal import Groups
from posir_cli.model.space import Space
from posir_cli.settings import Settings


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


def lone_column(values: Any) -> ArrayLike:
    """Return `values`, or its only column if it is such a data frame."""
    alone = hasattr(values, "columns") and len(values.columns) == 1
    return values[values.columns[0]] if alone else values


def lazy_fit(values: ArrayLike, options: Options) -> Fit:
    """Return the fit of `values`. Nothing is estimated until a question needs it."""
    values, rest = lone_column(values), dict[str, Any](options)
    sample = rest.pop("sample", getattr(values, "name", None))
    name = None if sample is None else str(sample)
    return (_of_grid if rest.pop("grid", False) else _of_line)(values, name, **rest)


def _of_line(
    values: ArrayLike,
    sample: str | None,
    groups: ArrayLike | Groups | None = None,
    positions: ArrayLike | Positions | None = None,
    weights: ArrayLike | None = None,
    split_gaps: float | None = None,
    **rest: Any,
) -> Fit:
    for name in ("mask", "fwhm", "affine"):
        if rest.pop(name, None) is not None:
            raise UsageError(f"--{name} is for images and volumes. Add --grid, or leave it out.")
    settings, line = settings_of(**rest), Line(values, groups, weights)
    located = None if positions is None else Positions.of(positions)
    return LineFit(line, settings, sample, located, split_gaps)


def _of_grid(
    values: ArrayLike,
    sample: str | None,
    mask: ArrayLike | str | None = None,
    affine: ArrayLike | Space | None = None,
    **rest: Any,
) -> Fit:
    check_exclusive({"--grid": True, "--position": rest.pop("positions", None) is not None})
    check_exclusive({"--grid": True, "--split-gaps": rest.pop("split_gaps", None) is not None})
    groups, weights = rest.pop("groups", None), rest.pop("weights", None)
    if groups is not None or weights is not None:
        raise DataError("A grid has no groups and no weights. Leave them out.")
    settings, grid = settings_of(**rest), Grid(values if mask is None else masked(values, mask))
    space = None if affine is None else Space.of(affine, grid.z.ndim)
    return GridFit(grid, settings, sample, space)


def fit_of_simulated(values: Floats, settings: Settings) -> Fit:
    """Return the fit of a bare line or grid, under `settings` that are checked already."""
    if values.ndim == 1:
        return LineFit(Line(values), settings)
    return GridFit(Grid(values), settings, None, None)
