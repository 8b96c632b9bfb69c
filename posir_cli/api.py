"""The analyses as functions: arrays in, frozen results out. Options mirror the command line."""

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

from numpy.typing import ArrayLike

from posir_cli.checks import check_exclusive, check_min_change
from posir_cli.distribution.table import QuantileTable
from posir_cli.errors import UsageError
from posir_cli.inference.analysis import Analysis
from posir_cli.inference.quantiles import pvalue as pvalue
from posir_cli.inference.quantiles import quantile as quantile
from posir_cli.inference.regions import as_regions
from posir_cli.methods.registry import settings_of
from posir_cli.model.masks import masked
from posir_cli.model.positions import Positions
from posir_cli.model.results import Result
from posir_cli.model.signal import Groups, Signal
from posir_cli.model.space import Space
from posir_cli.segmentation import SegmentationRule


class Options(TypedDict, total=False):
    """The keywords that `ci`, `test`, `scan`, `changes` and `segment` share."""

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


def lone_column(values: Any) -> ArrayLike:
    """A data frame of one column stands for that column."""
    alone = hasattr(values, "columns") and len(values.columns) == 1
    return values[values.columns[0]] if alone else values


def _analysis(values: ArrayLike, options: Options, min_change: float = 0.0) -> Analysis:
    rest: dict[str, Any] = dict(options)
    values = lone_column(values)
    groups, positions = rest.pop("groups", None), rest.pop("positions", None)
    grid, sample = rest.pop("grid", False), rest.pop("sample", getattr(values, "name", None))
    check_exclusive({"--grid": grid, "--position": positions is not None})
    for name in ("mask", "fwhm", "affine"):
        if rest.get(name) is not None and not grid:
            raise UsageError(f"--{name} is for images and volumes. Add --grid, or leave it out.")
    weights, mask, affine = (rest.pop(name, None) for name in ("weights", "mask", "affine"))
    settings = settings_of(**rest)
    signal = Signal(values if mask is None else masked(values, mask), groups, grid, weights)
    return Analysis(
        signal,
        settings,
        None if positions is None else Positions.of(positions),
        None if sample is None else str(sample),
        check_min_change(min_change),
        None if affine is None else Space.of(affine, signal.z.ndim),
    )


def ci(
    values: ArrayLike,
    *,
    breakpoints: ArrayLike | None = None,
    regions: Any = None,
    n_bkps: int | None = None,
    penalty: float | None = None,
    min_size: int = 2,
    engine: str = "auto",
    prune: bool = False,
    min_change: float = 0.0,
    **options: Unpack[Options],
) -> Result:
    """Simultaneous intervals for segment means, breakpoint tests and the global test.

    With probability about 1 - `alpha`, the intervals cover the means of all regions of at least
    `delta` · n points at once, so segments may be chosen from the data. `delta` and `alpha` must
    be fixed beforehand. The default `method` assumes independent noise of one variance;
    on real data, take `method="local"`.

    Segments come from `breakpoints`, from `regions` (pairs of start and end), or from a cut by
    `n_bkps` or `penalty`; with none of these, the data choose. NaN marks a missing value.
    On a `grid`, only the cells count where `mask` is true or, for "zero", that are not 0.
    A verdict is significant only if the intervals leave a gap of over `min_change`.

    >>> import numpy as np
    >>> y = np.repeat([0.0, 3.0], 100) + np.random.default_rng(1).normal(size=200)
    >>> result = ci(y, delta=0.1)
    >>> [(cut.position, cut.verdict) for cut in result.breakpoints]
    [(100, 'significant')]
    >>> result.segments[1].lower < 3 < result.segments[1].upper
    True
    """
    cut = {"--breakpoints": breakpoints, "--n-bkps": n_bkps, "--penalty": penalty}
    check_exclusive({"--regions": regions, **cut})
    check_exclusive({"--regions": regions, "--prune": prune})
    rule = SegmentationRule(n_bkps, penalty, min_size, engine)
    listed = [] if regions is None else as_regions(regions)
    if options.get("grid"):
        for flag, value in (cut | {"--prune": prune}).items():
            check_exclusive({"--grid": True, flag: value})
        return _analysis(values, options, min_change).grid_ci(listed)
    return _analysis(values, options, min_change).ci(rule, breakpoints, listed, prune)


def test(values: ArrayLike, **options: Unpack[Options]) -> Result:
    """The global test that the mean is `mu0` everywhere or, with no `mu0`, constant.

    >>> test([0.0] * 20 + [1.0] * 20, mu0=0, sigma=0.5).global_test.start
    20
    """
    return _analysis(values, options).test()


test.__test__ = False  # type: ignore[attr-defined]  # Keeps pytest from collecting an import.


def scan(values: ArrayLike, **options: Unpack[Options]) -> Result:
    """Disjoint regions whose intervals exclude `mu0`, strongest first.

    >>> found = scan([1.0] * 10 + [0.0] * 80 + [-2.0] * 10, mu0=0, sigma=0.5)
    >>> [(segment.start, segment.end) for segment in found.segments]
    [(90, 100), (0, 10)]
    """
    return _analysis(values, options).scan()


def changes(values: ArrayLike, *, min_change: float = 0.0, **options: Unpack[Options]) -> Result:
    """Stretches that each hold a change of the mean, with its likeliest place and its size.

    With probability about 1 - `alpha`, all of them do, so there are at least that many changes.
    Each holds two regions whose intervals lie over `min_change` apart.

    >>> (change,) = changes([0.0] * 30 + [20.0] * 30, sigma=1, multiscale=True).changes
    >>> change.earliest, change.position, change.latest, change.size
    (30, 30, 30, 20.0)
    """
    if options.get("grid"):
        raise UsageError("posir locates changes on lines only. On a grid, use scan.")
    return _analysis(values, options, min_change).changes()


def segment(
    values: ArrayLike,
    *,
    n_bkps: int | None = None,
    penalty: float | None = None,
    min_size: int = 2,
    engine: str = "auto",
    prune: bool = False,
    min_change: float = 0.0,
    **options: Unpack[Options],
) -> tuple[int, ...]:
    """The breakpoints of the exact least-squares cut, without 0, n or the ends of groups.

    >>> segment([0, 0, 0, 5, 5, 5, 1, 1], n_bkps=2)
    (3, 6)
    """
    if options.get("grid"):
        raise UsageError("posir cuts lines only. On a grid, use scan.")
    if min_change and not prune:
        raise UsageError("In segment, --min-change serves --prune. Add that, or leave it out.")
    return _analysis(values, options, min_change).segment(
        SegmentationRule(n_bkps, penalty, min_size, engine), prune
    )
