"""The words for samples, for a design of replicates, and for each family of regions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posir_cli.core.findings import Replication, Segment
from posir_cli.core.results import Outcome
from posir_cli.nulls.table import LEAST_Q
from posir_cli.nulls.tabled import BUNDLED
from posir_cli.plurals import counted, listing
from posir_cli.writers.pages import Page
from posir_cli.writers.phrases import box_text, indices_text, millimetres_text, size_text

_MOST_NAMES = 10  # This keeps the report of a large suite short enough for a pull request.


def is_empty(result: Outcome) -> bool:
    """Return whether `result` has no critical value: it is constant, or was not analysed."""
    return not result.analysed or math.isnan(result.k)


def names_text(results: Sequence[Outcome]) -> str:
    """Return the names of the first few `results`, and the number of the others."""
    names = ", ".join(str(result.sample) for result in results[:_MOST_NAMES])
    others = len(results) - _MOST_NAMES
    return f"{names} and {others:,} more" if others > 0 else names


@dataclass(frozen=True)
class Part:
    """The `results` that share a heading and a table."""

    results: Sequence[Outcome]

    @cached_property
    def result(self) -> Outcome:
        """The one result, or that of a suite whose settings stand for all."""
        return next((result for result in self.results if not is_empty(result)), self.results[0])

    @property
    def is_suite(self) -> bool:
        return len(self.results) > 1

    @property
    def of_changes(self) -> bool:
        return self.result.kind == "changes"


def write_separate_guarantees(page: Page, results: Sequence[Outcome]) -> None:
    """Say so if several samples each had the whole of α."""
    estimated = [result for result in results if not is_empty(result)]
    if len(results) > 1 and estimated and not estimated[0].across_samples:
        page.say(
            "The guarantee holds for each sample by itself. With --across-samples, it holds for "
            "all at once."
        )


def estimand(design: Replication | None) -> str:
    """Return what an interval is for: a mean, a difference or a slope."""
    if design is None or not (design.contrast or design.slope):
        return "mean"
    if design.slope:
        return "difference of slopes" if design.contrast else "mean slope"
    return "mean difference"


def counts_text(design: Replication) -> str:
    """Return the numbers of samples, or of the pairs or subjects that they are reduced to."""
    samples = sum(design.counts)
    if design.paired and (not design.subjects or samples == sum(design.subjects)):
        return counted(design.counts[0], "pair")
    units = design.subjects[:1] if design.paired else design.subjects or design.counts
    text = " against ".join(f"{count:,}" for count in units)
    if design.subjects:
        return f"{text} subjects, with {samples:,} samples"
    return f"{text} sample{'s' * (samples > 1)}"


def model_text(design: Replication) -> str:
    """Return the sentences that state the model, and the columns that it leaves out."""
    effect = f'change per unit of "{design.slope}"' if design.slope else "mean"
    text = f"Model: the {effect}"
    if design.conditions:
        text += " of " + " less that of ".join(f'"{name}"' for name in design.conditions)
    if design.within:
        text += ", within each subject"
    if design.adjusted:
        named = (f'"{name}"' + " (a factor)" * (name in design.factors) for name in design.adjusted)
        text += f", adjusted for {' and '.join(named)}"
    text += ". Subjects are" if design.subjects else ". Samples are"
    text += " taken as independent."
    return text + (f" Not used: {listing(design.unused)}." if design.unused else "")


@dataclass(frozen=True)
class Wording:
    """How the report speaks of one family of regions."""

    size: Callable[[Outcome], str]  # Of the signal.
    settings: Callable[[Outcome], list[str]]  # The lines under the title.
    where: Callable[[Segment], str]  # A region's place, in a sentence.
    eligible: Callable[[Outcome], str]  # The regions that the guarantee is for.
    signal: str  # What the mean of replicates is called.
    caveat: Callable[[Outcome], str]  # The last note, if any.


def sharers(result: Outcome) -> str:
    """Return what α is divided among, if it is."""
    return "comparisons" if result.replicates else "samples"


def alpha_text(result: Outcome) -> str:
    """Return the run's α, and each sample's part if it was divided among several."""
    count = result.across_samples or 1
    divided = f" over {count:,} {sharers(result)} ({result.alpha:.3g} each)" * (count > 1)
    return f"α = {result.alpha * count:g}{divided}"


def has_inverse_variance_weights(result: Outcome) -> bool:
    """Under the local method and with replicates, weights only define the average."""
    return result.weighted and not (result.traits.is_local or result.traits.of_population)


def _sigma_text(result: Outcome) -> str:
    """Return σ̂, with the name of its estimator or with the noise's smoothness."""
    if result.fwhm is not None:
        return f"{result.sigma:.4g}, FWHM = {' × '.join(f'{w:.1f}' for w in result.fwhm)} cells"
    if not result.sigma:
        return "0 (exact steps, with no noise)"
    if result.traits.is_local and not result.shape:
        return f"each region's own (typically {result.sigma:.3g})"
    if result.sigma_method == "segment":
        return "each segment's own"
    return f"{result.sigma:.4g} ({result.sigma_method})"


def _settings_with_k(result: Outcome) -> list[str]:
    """Return α and the source of K, and then a line that says which σ̂ and which K."""
    if result.traits.of_population:  # There is no σ: each region has its own error.
        values = [result.k, *(segment.k for segment in result.segments if segment.k)]
        least, most = f"{min(values):.4g}", f"{max(values):.4g}"
        k = f"K = {least}" if least == most else f"K = {least} to {most} by region"
        return [f"{alpha_text(result)}, {k} ({result.calibration})"]
    if result.q is None:
        deltas = ", ".join(f"{delta:.4g}" for delta in np.ravel(result.delta))
        papers = "the paper's, " * (result.calibration == BUNDLED)
        k = f"{result.k:.4g} ({papers}for δ = {deltas})"
    else:
        k = f"{result.q - LEAST_Q:.3g} to {result.k:.3g} by length"
    return [f"{alpha_text(result)} ({result.calibration})", f"σ = {_sigma_text(result)}, K = {k}"]


def _settings_of_sets(result: Outcome) -> list[str]:
    """There is no one K, and with replicates no σ: each region has its own."""
    noise = "" if result.traits.of_population else f", σ = {_sigma_text(result)}"
    return [
        f"Regions of any shape, {alpha_text(result)}{noise}",
        f"Calibrated by {result.calibration}",
    ]


def _points(result: Outcome) -> str:
    return f"{result.n:,} points" + ", weighted" * result.weighted


def _is_masked(result: Outcome) -> bool:
    return result.n < math.prod(result.shape or ())


def _cells(result: Outcome) -> str:
    inside = f", {result.n:,} inside the mask" * _is_masked(result)
    return f"{size_text(result.shape or ())} cells{inside}"


def _where_interval(segment: Segment) -> str:
    own = "" if segment.from_ is None else f"{segment.from_} to {segment.to}"
    labels = " ".join(filter(None, (segment.group, own)))
    return f"rows {segment.start}–{segment.end}" + (f" ({labels})" if labels else "")


def _where_set(region: Segment) -> str:
    if region.peak_mm:
        peak = f"({millimetres_text(region.peak_mm)}) mm"
    else:
        peak = f"({indices_text(region.peak or ())})"
    return f"{counted(region.n, 'cell')}, peak at {peak}"


def _eligible_intervals(result: Outcome) -> str:
    if result.min_length == 1:
        return "every region"
    weight = " of average weight" * has_inverse_variance_weights(result)
    return f"every region of at least {size_text(result.min_length)} points{weight}"


def _eligible_boxes(result: Outcome) -> str:
    trimmed = " (once trimmed to the mask, and with half so many inside it)" * _is_masked(result)
    return f"every box of at least {size_text(result.min_length)} cells{trimmed}"


def _caveat_of_intervals(result: Outcome) -> str:
    if not result.traits.of_population:
        return ""
    return (
        "An interval is for the population's average over its region, not for each of the "
        "region's positions."
    )


_INTERVALS = Wording(
    size=_points,
    settings=_settings_with_k,
    where=_where_interval,
    eligible=_eligible_intervals,
    signal="The signal is these samples' mean curve",
    caveat=_caveat_of_intervals,
)
_BOXES = Wording(
    size=_cells,
    settings=_settings_with_k,
    where=box_text,
    eligible=_eligible_boxes,
    signal="The map is these samples' mean",
    caveat=lambda _: "",
)
_SETS = replace(
    _BOXES,
    settings=_settings_of_sets,
    where=_where_set,
    eligible=lambda _: "every set of cells",
    caveat=lambda _: "An interval is for its region's average, not for each of the region's cells.",
)


def wording_of(result: Outcome) -> Wording:
    return _SETS if result.any_shape else _BOXES if result.shape else _INTERVALS
