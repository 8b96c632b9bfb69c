"""The one place that chooses a fit's four parts, from the keywords of the public functions.

What only replicates need is imported where it is used, so that a line starts sooner.
"""

from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.checks import check_choice, check_exclusive
from posir_cli.core.fit import Fit
from posir_cli.core.settings import Settings
from posir_cli.core.signals.grid import Grid, masked
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.sex import are_log_ratios
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import DataError, UsageError
from posir_cli.keywords import Options, index_of, matched_to, one_signal, without_places
from posir_cli.lines import in_time, line_of, weighed_by_time
from posir_cli.methods.registry import BY_SAMPLES, method_named, settings_of
from posir_cli.readers.cells.missing import check_no_code
from posir_cli.regions.grids import check_no_background
from posir_cli.regions.registry import LINE, SHAPES, family_named
from posir_cli.results import Result

if TYPE_CHECKING:
    from posir_cli.methods.replicates.samples import Estimate


_TERMS = ("compare", "condition", "adjust", "slope")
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
        values, options = weighed_by_time(values, options)
        signal = _signal(values, options, index_of(values))
        if options.get("sex_levels") is None and isinstance(signal, Line):
            heading = str(getattr(values, "name", ""))
            settings = replace(settings, sex_levels=are_log_ratios(heading, signal.groups))
        if not options.get("as_is"):
            _check_measured(signal, settings)
        if isinstance(signal, Line):
            signal = in_time(signal, values, options, settings, question)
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
    return line_of(values, options, index)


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
    values, options = without_places(values, options)
    values, left_out = frames.tidied(values, *layout)
    options = matched_to(values, options)
    index = index_of(values, transpose)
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
