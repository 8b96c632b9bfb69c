"""The one place that chooses a fit's four parts, from the keywords of the public functions.

What only replicates need is imported where it is used, so that a line starts sooner.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_choice, check_exclusive
from posir_cli.core.fit import Fit
from posir_cli.core.settings import Settings
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.grid import Grid, Space, masked
from posir_cli.core.signals.line import Line, points_after_gaps
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.sex import are_log_ratios
from posir_cli.core.signals.signal import Groups, Signal, as_floats, check_enough
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.registry import BY_SAMPLES, method_named, settings_of
from posir_cli.nulls.table import QuantileTable
from posir_cli.readers.cells.dates import Dates, days_of_series
from posir_cli.readers.cells.missing import check_no_code
from posir_cli.readers.cells.positions import (
    places_in_columns,
    places_in_index,
    positions_in_index,
    positions_of,
)
from posir_cli.readers.spacing import durations, is_uneven, spacing_notices
from posir_cli.regions.grids import check_no_background
from posir_cli.regions.registry import LINE, SHAPES, family_named
from posir_cli.results import Result

if TYPE_CHECKING:
    from posir_cli.methods.replicates.samples import Estimate


class Options(TypedDict, total=False):
    """The keywords of `posir_cli.fit`, which the other analyses share."""

    alpha: float
    delta: float | Sequence[float] | None
    min_length: int | Sequence[int] | None
    sigma: str | float | None
    mu0: float | None
    sex_levels: bool | None
    method: str | None
    seed: int
    table: QuantileTable | None
    groups: ArrayLike | Groups | None
    positions: ArrayLike | Positions | None
    grid: bool
    sample: str | None
    multiscale: bool
    weights: ArrayLike | str | None
    mask: ArrayLike | str | None
    fwhm: float | Sequence[float] | None
    affine: ArrayLike | Space | None
    split_gaps: float | None
    every: str | None
    aggregate: str | None
    period: str | int | None
    no_reads: ArrayLike | None
    replicates: bool
    design: Any
    compare: str | Sequence[str] | Sequence[Sequence[str]] | None
    transpose: bool
    as_is: bool
    shape: str | None
    condition: str | None
    adjust: str | Sequence[str] | None
    slope: str | None


_TERMS = ("compare", "condition", "adjust", "slope")
_DATED = ("datetime64", "datetime", "date", "period")  # Kinds of a pandas index.
_SETTINGS = {field.name for field in fields(Settings)}


def fit_of(values: ArrayLike, options: Options, question: str | None = None) -> Fit:
    """Return the fit of `values`. Nothing is estimated until a question needs it.

    If it is for one `question`, that sets two defaults: test has the paper's regions, and changes
    takes the cycle out of a dated signal.
    """
    fit, *others = fits_of(values, options, question)
    if others:
        raise UsageError(
            "Several comparisons have a fit each. Get them from posir_cli.comparisons."
        )
    return fit


def fits_of(values: ArrayLike, options: Options, question: str | None = None) -> list[Fit]:
    """Return a fit for each comparison of replicates, under one α, or the one fit of a signal."""
    if unknown := options.keys() - Options.__annotations__:
        raise TypeError(f"posir got an unexpected keyword argument {min(unknown)!r}")
    for keyword in "positions", "groups", "weights":
        column = options.get(keyword)
        if isinstance(column, str) and (keyword, column) != ("weights", "width"):
            raise UsageError(f'{keyword} takes a value for each row, as in frame["{column}"].')
    family = _family(options)
    settings = settings_for(options, for_test=question == "test")
    if not _has_replicates(options):
        values, options = one_signal(values, options)
        name = options.get("sample", getattr(values, "name", None))
        sample = None if name is None else str(name)
        if options.get("every") is not None:
            values, options = _in_bins(values, options)
        elif isinstance(options.get("weights"), str):
            groups = options.get("groups")
            days = durations(_dates(values, options), None if groups is None else Groups.of(groups))
            options = options | {"weights": days}
        signal = _signal(values, options, _index_of(values))
        if options.get("sex_levels") is None and isinstance(signal, Line):
            heading = str(getattr(values, "name", ""))
            settings = replace(settings, sex_levels=are_log_ratios(heading, signal.groups))
        if not options.get("as_is"):
            _check_measured(signal, settings)
        if isinstance(signal, Line):
            signal = _in_time(signal, values, options, settings, question)
        return [assembled(signal, family, settings, sample)]

    estimates, fits = _estimated(values, options, settings), []
    for estimate, signal in estimates:
        contrast = estimate.replicates.contrast
        own = replace(settings, alpha=settings.alpha / len(estimates))
        if contrast.is_difference and settings.mu0 is None:
            own = replace(own, mu0=0.0)
        if estimate.of_population:
            own = replace(own, method=BY_SAMPLES)
        name = options.get("sample") if len(estimates) == 1 else None
        fits.append(assembled(signal, family, own, name or contrast.name))
        fits[-1].sharing_alpha = len(estimates) if len(estimates) > 1 else None
    return fits


def _dates(values: Any, options: Options) -> Positions | None:
    """Return the positions that are given, or else the index of `values` if it holds dates."""
    if (given := options.get("positions")) is not None:
        return positions_of(given)
    index = _index_of(values)
    return positions_in_index(index) if getattr(index, "inferred_type", "") in _DATED else None


def _in_bins(values: Any, options: Options) -> tuple[ArrayLike, Options]:
    """Return the values of the bins that `options` ask for, and those with the bins' dates."""
    import pandas as pd

    from posir_cli.readers.bins import Binning

    binning = Binning.of(str(options["every"]), options.get("aggregate"))
    check_exclusive({"--every": True, "--weights": options.get("weights") is not None})
    dates, groups = _dates(values, options), options.get("groups")
    if binning.aggregate == "count":
        dates = dates or positions_of(values)
        values = np.where(pd.isna(np.asarray(values)), np.nan, 1.0)
    numbers, labels = as_floats(values), None if groups is None else Groups.of(groups)
    shapes = {numbers.shape, dates and dates.starts.shape, labels and labels.codes.shape}
    if len(shapes - {None}) > 1:
        raise DataError("--every needs one column of values, with a date and any group for each.")
    check_enough(numbers.size, "the values")
    (bins,) = binning.applied(
        [Dataset({"": numbers}, "", labels, dates)], bool(options.get("as_is"))
    )
    return bins.values, options | {"positions": bins.positions, "groups": bins.groups}


def _in_time(
    line: Line, values: Any, options: Options, settings: Settings, question: str | None
) -> Line:
    """Return the `line` of `values` less its repeats and its cycle, with warnings on its rows."""
    dates, index, notices = line.positions, _index_of(values), []
    if dates is None and getattr(index, "inferred_type", "") in _DATED:
        days = days_of_series(index.to_series())  # It takes longer to spell them.
        if is_uneven(days[line.rows_of_points(np.arange(line.n))]):
            dates = positions_in_index(index)
    if isinstance(dates, Dates):
        notices = spacing_notices(line, dates)
    if method_named(settings.method).traits.is_local and not options.get("as_is"):
        from posir_cli.methods.local.line.readings import weights_of_readings

        if readings := weights_of_readings(line):
            options, notices = options | {"weights": readings[0]}, [*notices, readings[1]]
            line = _line(values, options, index)
    line = _less_cycle(line, values, options, question)
    line.notices = tuple(notices)
    return line


def _less_cycle(line: Line, values: Any, options: Options, question: str | None) -> Line:
    """Return the `line` of `values` without its cycle, if one is asked for or is the default."""
    period = options.get("period")
    if period is None and question != "changes" and not isinstance(options.get("positions"), Dates):
        return line  # Only the command has notes, in which to name a cycle.
    if line.positions is None and getattr(_index_of(values), "inferred_type", "") in _DATED:
        options = options | {"positions": values.index}
        line = _line(values, options, None)
    if period == "none":
        return line
    days = line.positions.clocks() if isinstance(line.positions, Dates) else None
    if len(line.labels) > 1 and period is not None:
        raise UsageError("--period is for one series at a time. Give --each in place of --by.")
    if period is None and (days is None or len(line.labels) > 1):
        return line
    from posir_cli.cycles.periods import cycle_of

    by_row = np.full(line.rows, np.nan)
    by_row[line.rows_of_points(np.arange(line.n))] = line.raw
    if (cycle := cycle_of(by_row, days, "auto" if period is None else period)) is None:
        return line
    if period is None and question != "changes":  # A mean is that of the user's own values.
        named = " and ".join(cycle.periods)
        progress.note(f"The signal has a cycle of {named}. To take it out, add --period auto.")
        return line
    left = _line(cycle.left, options, _index_of(values))
    left.cycle, left.with_cycle = cycle, by_row
    return left


def _check_measured(signal: Signal, settings: Settings) -> None:
    """Refuse a `signal` with values that may be no measurements, and would spoil the answer."""
    check_no_code(signal.raw)
    if isinstance(signal, Grid) and isinstance(settings.sigma, str):
        check_no_background(signal)


def settings_for(options: Options, for_test: bool = False) -> Settings:
    """Return those of `options` that are no data, checked and with their defaults."""
    own = {name: value for name, value in options.items() if name in _SETTINGS}
    return settings_of(of_samples=_has_replicates(options), for_test=for_test, **own)


def assembled(signal: Signal, family: str, settings: Settings, sample: str | None = None) -> Fit:
    """Return the fit of `signal`, in the `family` of regions so named, by the settings' method."""
    method = method_named(settings.method)
    regions, recipe = family_named(family), method.recipe(family)
    if recipe is None:
        raise regions.refusal(f"--method {settings.method}")
    noise = recipe.noise(signal, settings)
    make_result = partial(Result, condition=recipe.condition, traits=method.traits)
    return Fit(signal, regions(noise), noise, recipe.null, make_result, sample)


def fit_of_simulated(values: Floats, settings: Settings) -> Fit:
    """Return the fit of a bare line or grid, under `settings` that are checked already."""
    if values.ndim == 1:
        return assembled(Line(values), LINE, settings)
    return assembled(Grid(values), SHAPES["box"], settings)


def one_signal(values: Any, options: Options) -> tuple[ArrayLike, Options]:
    """Return the one column of `values`, and the `options` as its labels complete them."""
    values, options = _without_places(values, options)
    values = lone_column(values)
    return values, _matched_to(values, options)


def _without_places(values: Any, options: Options) -> tuple[Any, Options]:
    """Move a data frame's columns of chromosomes and their positions into the `options`."""
    if not hasattr(values, "columns") or options.get("grid") or options.get("transpose"):
        return values, options
    values, places = places_in_columns(values)
    return values, _with_defaults(options, places)


def lone_column(values: Any) -> ArrayLike:
    """Return `values`, or its only column if it is such a data frame."""
    alone = hasattr(values, "columns") and len(values.columns) == 1
    return values[values.columns[0]] if alone else values


def _index_of(values: Any, transpose: bool = False) -> Any:
    """Return the labels along the line, if `values` are a Series or a data frame."""
    return (values.columns if transpose else values.index) if hasattr(values, "iloc") else None


def _with_defaults(options: Options, defaults: dict[str, Any]) -> Options:
    lacking: Any = {name: one for name, one in defaults.items() if options.get(name) is None}
    return options | lacking


def _matched_to(values: Any, options: Options) -> Options:
    """Return `options` with each Series or data frame in the order of the labels of `values`.

    If those labels have chromosomes, they give the groups and positions that `options` lack.
    """
    if not hasattr(values, "iloc") or options.get("grid"):
        return options
    rows, columns = values.index, getattr(values, "columns", None)
    along = columns if options.get("transpose") else rows
    options = _with_defaults(options, places_in_index(along))
    weights = options.get("weights")
    labels = (rows, columns) if hasattr(weights, "columns") else (along, None)
    return options | {
        "weights": _aligned(weights, "weights", *labels),
        "no_reads": _aligned(options.get("no_reads"), "no_reads", along),
        "groups": _aligned(options.get("groups"), "groups", along),
        "positions": _aligned(options.get("positions"), "positions", along),
    }


def _has_replicates(options: Options) -> bool:
    has_design = any(options.get(name) is not None for name in ("design", *_TERMS))
    return bool(options.get("replicates")) or has_design


def _family(options: Options) -> str:
    """Return the name of the family of regions, and refuse the keywords of the others."""
    of_samples = _has_replicates(options)
    if (of_samples or options.get("grid")) and options.get("period") not in (None, "none"):
        raise UsageError("--period is for one signal in time. Leave it out.")
    if (of_samples or options.get("grid")) and options.get("every") is not None:
        raise UsageError("--every is for one signal in time. Leave it out.")
    if (of_samples or options.get("grid")) and isinstance(options.get("weights"), str):
        raise UsageError("--weights width is for one signal in time. Leave it out.")
    if options.get("aggregate") is not None and options.get("every") is None:
        raise UsageError("--aggregate says what a bin holds. Give its length, as in --every 1h.")
    if options.get("transpose") and not of_samples:
        raise UsageError("--transpose is for replicates. Add --replicates, or --design.")
    if not options.get("grid"):
        for name in ("mask", "fwhm", "affine", "shape"):
            if options.get(name) is not None:
                raise UsageError(
                    f"--{name} is for images and volumes. Add --grid, or leave it out."
                )
        return LINE
    usual = "any" if of_samples else "box"
    shape = check_choice("--shape", options.get("shape") or usual, list(SHAPES))
    if of_samples and shape == "box":
        raise UsageError(
            "Replicates on a grid are covered in regions of any shape, boxes among them. "
            "Leave out --shape box."
        )
    check_exclusive({"--grid": True, "--position": options.get("positions") is not None})
    check_exclusive({"--grid": True, "--split-gaps": options.get("split_gaps") is not None})
    check_exclusive({"--grid": True, "no_reads": options.get("no_reads") is not None})
    if options.get("groups") is not None or options.get("weights") is not None:
        raise DataError("A grid has no groups and no weights. Leave them out.")
    return SHAPES[shape]


def _signal(values: ArrayLike, options: Options, index: Any) -> Signal:
    if options.get("grid"):
        mask = options.get("mask")
        return Grid(values if mask is None else masked(values, mask), options.get("affine"))
    return _line(values, options, index)


def _line(values: ArrayLike, options: Options, index: Any) -> Line:
    given = options.get("positions")
    positions = None if given is None else positions_of(given)
    line = Line(values, options.get("groups"), options.get("weights"), positions)
    if not isinstance(given, Positions):  # The command has sorted those, or was told not to.
        _check_order_of_time(line, index)
    if index is not None and index.nlevels == 1:
        line.read_index = partial(positions_in_index, index)
    if (longest := options.get("split_gaps")) is not None:
        line.split_before(points_after_gaps(line, longest))
    if (no_reads := options.get("no_reads")) is not None:
        line.split_at_no_reads(no_reads)
    return line


def _check_order_of_time(line: Line, index: Any) -> None:
    """Refuse dates that step back, or an `index` of dates newest first: a rise would be a fall."""
    if line.positions is not None:
        if line.positions.kind == "date" and (row := line.first_step_back()) is not None:
            raise DataError(
                f"The dates run backwards at data row {row}, so a rise could show as a fall. Sort "
                "the rows by date, oldest first, as with DataFrame.sort_values."
            )
    elif hasattr(index, "year") and index.is_monotonic_decreasing and index[0] > index[-1]:
        raise DataError(
            "The index runs newest first, so a rise would show as a fall. Call sort_index() first."
        )


def _estimated(
    values: Any, options: Options, settings: Settings
) -> list[tuple["Estimate", Signal]]:
    """Return for each comparison the estimate that replicates give, and its signal."""
    from posir_cli.methods.replicates.population import check_design
    from posir_cli.methods.replicates.samples import Estimate
    from posir_cli.readers.replicates import frames
    from posir_cli.readers.replicates.sheet import Terms

    on_grid, transpose = bool(options.get("grid")), bool(options.get("transpose"))
    given: dict[str, Any] = {name: options.get(name) for name in _TERMS}
    layout = options.get("design"), Terms.of(**given), transpose
    values, options = _without_places(values, options)
    values, left_out = frames.tidied(values, *layout)
    options = _matched_to(values, options)
    index = _index_of(values, transpose)
    if left_out and type(index).__name__ == "RangeIndex":  # The positions may be a column.
        index = None
    as_is = bool(options.get("as_is"))
    if on_grid:
        maps, shape = frames.of_maps(values, *layout, options.get("mask"), as_is)
        studies = [(replicates, options.get("weights")) for replicates in maps]
    else:
        studies, shape = frames.of_curves(values, *layout, options.get("weights"), as_is), (-1,)
    # A local method measures the noise along the samples' mean, and not between them.
    of_population = not method_named(settings.method).traits.is_local
    found = []
    for replicates, weights in studies:
        replicates.contrast = replicates.contrast.warned(left_out)
        estimate = Estimate(replicates, of_population, on_grid)
        if estimate.of_population:
            check_design(replicates, settings, on_grid)
        own = options | {"weights": weights, "mask": None}
        found.append((estimate, _signal(estimate.values().reshape(shape), own, index)))
        found[-1][1].samples = estimate
        if not (as_is or estimate.of_population):
            _check_measured(found[-1][1], settings)
    return found


def _is_default(labels: Any) -> bool:
    """Return whether `labels` are only the numbers from 0 that pandas gives to what has none."""
    return labels.dtype.kind in "iu" and labels.tolist() == list(range(len(labels)))


def _places(own: Any, wanted: Any, keyword: str) -> Any:
    """Return the index among the labels `own` of each of those `wanted`."""
    if own.equals(wanted):
        return slice(None)
    if own.is_unique and ((places := own.get_indexer(wanted)) >= 0).all():
        return places
    if len(own) == len(wanted) and (_is_default(own) or _is_default(wanted)):
        return slice(None)
    lacking = wanted[~wanted.isin(own)]
    fault = f'lack the label "{lacking[0]}" of the values' if len(lacking) else "repeat a label"
    raise DataError(
        f"The {keyword} {fault}. Give both the same labels or, to match by order, give an array."
    )


def _aligned(given: Any, keyword: str, rows: Any, columns: Any = None) -> Any:
    """Return `given`, if it is a Series or a data frame, in the order of the values' labels.

    `rows` and `columns` are those labels, or None. `keyword` names `given` in an error.
    """
    if rows is None or not hasattr(given, "iloc"):
        return given
    given = given.iloc[_places(given.index, rows, keyword)]
    if columns is not None and given.ndim == 2:
        given = given.iloc[:, _places(given.columns, columns, keyword)]
    return given
