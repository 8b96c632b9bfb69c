"""The analyses as functions: arrays in, frozen results out. Each is one question to a `Fit`."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Label
from posir_cli.core.fit import Fit as Fit
from posir_cli.core.region import is_label_image
from posir_cli.docstrings import with_shared_keywords
from posir_cli.keywords import Options as Options
from posir_cli.keywords import one_signal as one_signal
from posir_cli.methods.quantiles import pvalue as pvalue
from posir_cli.methods.quantiles import quantile as quantile
from posir_cli.parts import fit_of, fits_of
from posir_cli.results import Result


def _copied(values: ArrayLike, options: Options) -> tuple[ArrayLike, Options]:
    """Return copies for a fit to keep, since the caller may go on to change the arrays."""

    def own(given: Any) -> Any:
        return given.copy() if hasattr(given, "copy") else given

    copies: Any = {name: own(given) for name, given in options.items()}
    return own(values), copies


@with_shared_keywords
def fit(values: ArrayLike, **options: Unpack[Options]) -> Fit[Result]:
    """Estimate a signal's noise and its K once, for any number of questions.

    With probability about 1 - `alpha`, the intervals of all long-enough regions cover their means
    at once, so the regions may be chosen from the data.

    Parameters
    ----------
    {values}
    {options}

    Returns
    -------
    Fit
        Ask it for an `interval`, for one `between` two positions, to `compare` two regions, or for
        `ci`, `test`, `scan`, `changes` or `segment`. Look at its `warnings`.

    Examples
    --------
    >>> fitted = fit([0.0] * 100 + [3.0] * 100, sigma=1)
    >>> fitted.interval(100, 200).mean
    3.0
    >>> fitted.compare((0, 100), (100, 200)).verdict
    'significant'
    """
    fitted = fit_of(*_copied(values, options))
    _ = fitted.guarantee  # Data that cannot be analysed are refused here, not at a later question.
    return fitted


@with_shared_keywords
def comparisons(values: ArrayLike, **options: Unpack[Options]) -> dict[str, Fit]:
    """Fit several comparisons of replicates, under one `alpha` for all of them together.

    Parameters
    ----------
    values : array_like
        The replicates, as `fit` takes them.
    compare : "all" or list of pairs of str, default "all"
        Every two conditions of the `design`, or these. The other keywords are those of `fit`.

    Returns
    -------
    dict
        A `Fit` for each comparison, by its name: "A less B".

    Examples
    --------
    >>> import numpy as np
    >>> curves = np.random.default_rng(0).normal(size=(20, 18))
    >>> list(comparisons(curves, design=["a", "b", "c"] * 6))
    ['a less b', 'a less c', 'b less c']
    """
    fits = fits_of(*_copied(values, {"compare": "all", **options}))
    for fitted in fits:
        _ = fitted.guarantee
    return {str(fitted.sample): fitted for fitted in fits}


@with_shared_keywords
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
    min_change: float | str = 0.0,
    regions_by: Any = None,
    significant: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Return simultaneous intervals for segment means, breakpoint tests and the global test.

    With probability about 1 - `alpha`, the intervals of all long-enough regions cover their means
    at once, so the segments may be chosen from the data.

    Parameters
    ----------
    {values}
    breakpoints : array_like of int or of dates, optional
        Where segments end, each as the number of rows before the change, or its first date.
    regions : pairs of start and end, or a data frame with such columns, optional
        Any regions, counting from 0 with the end excluded. On a grid, each limit is a tuple;
        with no regions there, the boxes that stand out are reported. An array of the grid's
        shape holds a label for each cell, or 0, and implies `shape="any"`. A data frame may
        instead have the columns from and to, which are positions, as in `Fit.between`.
    {segmentation}
    {min_change}
    regions_by : array_like, optional
        A label per row. Each gets a region, from its first row to its last in a group. In a Series
        named gene, a row may list several, and CNVkit's background bins are none.
    significant : bool, default False
        Keep only the regions whose mean differs from `mu0`. The result's `others` are the rest.
    {options}

    Returns
    -------
    Result
        With `segments`, `breakpoints`, `global_test` and `warnings`.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.repeat([0.0, 3.0], 100) + np.random.default_rng(1).normal(size=200)
    >>> result = ci(y, delta=0.1)
    >>> [(one.position, one.verdict) for one in result.breakpoints]
    [(100, 'significant')]
    >>> result.segments[1].lower < 3 < result.segments[1].upper
    True
    """
    if (
        options.get("grid")
        and not options.get("shape")
        and is_label_image(regions, np.ndim(values))
    ):
        options["shape"] = "any"
    return fit_of(values, options).ci(
        breakpoints=breakpoints,
        regions=regions,
        n_bkps=n_bkps,
        penalty=penalty,
        min_size=min_size,
        engine=engine,
        prune=prune,
        min_change=min_change,
        regions_by=regions_by,
        significant=significant,
    )


@with_shared_keywords
def test(values: ArrayLike, **options: Unpack[Options]) -> Result:
    """Test that the mean is `mu0` everywhere or, with no `mu0`, that it is constant.

    With no `method` and no `min_length`, this is the paper's T_δ, at the default `delta` of
    "table". `Fit.test` covers the regions of its fit instead.

    Parameters
    ----------
    {values}
    {options}

    Returns
    -------
    Result
        Its `global_test` holds the p-value, and the region that speaks most against the claim.

    Examples
    --------
    >>> test([0.0] * 20 + [1.0] * 20, mu0=0, sigma=0.5).global_test.start
    20
    """
    return fit_of(values, options, "test").test()


test.__test__ = False  # type: ignore[attr-defined]  # Keeps pytest from collecting an import.


@with_shared_keywords
def scan(values: ArrayLike, *, min_change: float | str = 0.0, **options: Unpack[Options]) -> Result:
    """Find disjoint regions whose intervals exclude `mu0`, which must be given.

    Parameters
    ----------
    {values}
    {min_change}
    {options}

    Returns
    -------
    Result
        Its `segments` are the regions, strongest first.

    Examples
    --------
    >>> found = scan([1.0] * 10 + [0.0] * 80 + [-2.0] * 10, mu0=0, sigma=0.5)
    >>> [(segment.start, segment.end) for segment in found.segments]
    [(90, 100), (0, 10)]
    """
    return fit_of(values, options).scan(min_change=min_change)


@with_shared_keywords
def changes(
    values: ArrayLike,
    *,
    min_change: float | str = 0.0,
    direction: str | None = None,
    last: int | None = None,
    since: Label | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find where the mean of a line changes, and by how much.

    With probability about 1 - `alpha`, every stretch that is reported holds a true change.

    Parameters
    ----------
    {values}
    {min_change}
    direction : {"up", "down"}, optional
        Report only the rises, or only the falls.
    last : int, optional
        Report only the changes whose new level starts within the last so many values of a group.
        The earlier values still show the noise.
    since : number, date or str, optional
        The same, from this one of the `positions` on or, with none, from this row.
    {options}

    Returns
    -------
    Result
        Its `changes` are each a `Change`, in the order of the rows.

    Examples
    --------
    >>> (change,) = changes([0.0] * 30 + [20.0] * 30, sigma=1, multiscale=True).changes
    >>> change.earliest, change.position, change.latest, change.size
    (30, 30, 30, 20.0)
    """
    return fit_of(values, options, "changes").changes(
        min_change=min_change, direction=direction, last=last, since=since
    )


@with_shared_keywords
def segment(
    values: ArrayLike,
    *,
    n_bkps: int | None = None,
    penalty: float | None = None,
    min_size: int = 2,
    engine: str = "auto",
    prune: bool = False,
    min_change: float | str = 0.0,
    **options: Unpack[Options],
) -> tuple[int, ...]:
    """Return the breakpoints of the least-squares segmentation of a line.

    Parameters
    ----------
    {values}
    {segmentation}
    {min_change}
    {options}

    Returns
    -------
    tuple of int
        The number of rows before each change, without 0, n or the ends of groups. With
        `split_gaps`, the first row after each gap is among them, besides the `n_bkps`.

    Examples
    --------
    >>> segment([0, 0, 0, 5, 5, 5, 1, 1], n_bkps=2)
    (3, 6)
    """
    return fit_of(values, options).segment(
        n_bkps=n_bkps,
        penalty=penalty,
        min_size=min_size,
        engine=engine,
        prune=prune,
        min_change=min_change,
    )
