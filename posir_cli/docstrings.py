"""The documentation of keywords that several public functions share, written once."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_VALUES = """
    values : array_like
        The signal, with NaN where a value is missing: a list, an array, a Series or a data frame
        of one column. With `grid`, an array of two or more axes.
"""
_OPTIONS = """
    alpha : float, default 0.05
        The chance that any interval misses. Fix it before looking at the results.
    delta : float, or one per axis, optional
        The shortest region with an interval, as a share of the data. K is then the paper's. With
        none, K depends on the length, and regions start at 5 points. Under "table" and "exact" it
        is by default 0.005 (grids: 0.01), raised to span 10 points; with `multiscale`, 1 point.
    min_length : int, or one per axis, optional
        The shortest region with an interval, in points.
    sigma : {"diff", "global", "pooled", "segment"} or float, optional
        One σ for all regions: from first differences, as the sample standard deviation, about the
        segments' means, or in each segment by itself. A number is a known σ.
    mu0 : float, optional
        The level that means are tested against.
    sex_levels : bool, optional
        Where `mu0` is 0, judge X and Y each against -1, 0 or 1, as their medians suggest, and
        an absent Y not at all. By default, for a Series with a name such as log2, by chromosome.
    method : {"local", "table", "exact"}, optional
        "local" measures each region's own noise. "table" is the paper's method, for independent
        noise of one variance, and "exact" simulates it at the data's size. By default "local",
        or "table" if `sigma`, `table` or `multiscale` is given. Replicates need none.
    seed : int, default 0
        The seed of any simulation.
    table : QuantileTable, optional
        Take K from this table, of `simulate` or `read_table`.
    groups : array_like, optional
        A label per row, such as its chromosome. No region crosses from one group to another.
        By default, the chromosomes in a pandas index or column, such as one named chrom.
    positions : array_like of numbers or dates, optional
        Where each row lies. They label the results. Their spacing counts only for `split_gaps`,
        `every`, `period` and weights of "width".
    grid : bool, default False
        Whether `values` is an image or a volume.
    sample : str, optional
        The name in the result. By default, that of a Series.
    multiscale : bool, default False
        Under one σ, give each length its own K, so that regions of any length have an interval.
    weights : array_like or "width", optional
        A weight per row, for weighted means. 0 leaves a row out. With "width", each dated value
        holds until the next.
    mask : array_like or "zero", optional
        On a grid, count only the cells where this is true or, for "zero", that are not 0.
    fwhm : float, or one per axis, optional
        On a grid, the known smoothness of the noise, in cells.
    affine : array_like of shape (4, 4), optional
        On a grid, takes a cell's indices to millimetres.
    split_gaps : float, optional
        End segments and regions wherever successive values lie more than this far apart in
        `positions`; for dates, in days. `ci` reports a region that spans such a gap in parts.
    no_reads : array_like of bool, optional
        Which of the missing values are bins that no read covers. No region spans a run of two or
        more, and `ci` and `scan` list it with the reason ``"no_reads"``.
    every : a duration such as "1h", optional
        First gather the rows in bins of this length, by the dates in `positions` or the index.
    aggregate : "mean", "sum" or "count", default "mean"
        What such a bin holds. For "count", the `values` may be the events' dates themselves.
    period : "auto", "none", a duration such as "1w", or a number of rows, optional
        The cycle to take out first. By default none, but "auto" in the function `changes`, if the
        `positions` or the index are dates.
    replicates : bool, default False
        `values` has a column per sample, and the intervals are for their population's mean.
        `weights` may then have the same shape, and are each sample's own. With method "local",
        the samples' mean is analysed as one signal instead.
    design : data frame, dict or sequence, optional
        Implies `replicates`. A sheet with the columns sample and condition, and perhaps subject,
        pair and covariates; or a condition for each column. For a difference or a slope, `mu0` is
        by default 0.
    compare : pair of str, optional
        The conditions A and B, for A less B. By default, the two of `design` in their order.
        For several, see `comparisons`.
    as_is : bool, default False
        The values are data, though they look like a code such as -999, a flat background, wrapped
        angles or a table on its side, which are refused, like the zeros of cells that some maps
        do not cover, which are missing, or like readings that were filled forward.
    transpose : bool, default False
        The replicates have a row per sample.
    shape : {"box", "any"}, optional
        On a grid, the regions that the guarantee covers: boxes, or all sets of cells. By default
        boxes, but any with replicates, whose samples lie along the last axis, or with labels.
    condition : str, optional
        The column of `design` that holds the conditions, if it is not called so.
    adjust : str or list of str, optional
        Columns of `design` to adjust for. One of numbers is a number, and any other a factor.
    slope : str, optional
        A column of `design`. The effect is then the change per unit of it.
"""
_SEGMENTATION = """
    n_bkps : int, optional
        Segment by least squares, at this many breakpoints.
    penalty : float, optional
        Segment by least squares, with this cost per breakpoint, in σ². With neither this nor
        `n_bkps`, the data choose.
    min_size : int, default 2
        The fewest points that the segmentation leaves in a segment.
    engine : {"auto", "ruptures", "pruned"}, default "auto"
        The algorithm. "pruned" is exact, and fast on long signals. With a `penalty` and a
        `min_size` over 1, "ruptures" can miss the optimum.
    prune : bool, default False
        Merge segments until every breakpoint is significant.
"""
_MIN_CHANGE = """
    min_change : float or str, default 0
        Count a difference only if it is surely larger than this. "5%" is a share of the level
        before the change or, for a test against `mu0`, of that.
"""
_PARTS = {
    "values": _VALUES,
    "options": _OPTIONS,
    "segmentation": _SEGMENTATION,
    "min_change": _MIN_CHANGE,
}


def with_shared_keywords(function: F) -> F:
    """Fill in `{values}`, `{options}`, `{segmentation}` and `{min_change}` in a docstring."""
    if function.__doc__:  # python -OO strips it.
        for name, text in _PARTS.items():
            # From Python 3.13, a docstring comes with its indentation taken off.
            indented = f"    {{{name}}}" in function.__doc__
            part = text.strip() if indented else text.replace("\n    ", "\n").strip()
            function.__doc__ = function.__doc__.replace(f"{{{name}}}", part)
    return function
