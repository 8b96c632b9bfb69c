"""The report of ci, test and scan for regions of any shape: on one map, or on replicates."""

import math

from posir_cli.core.findings import Segment
from posir_cli.core.results import Result
from posir_cli.methods.registry import BY_SAMPLES, condition_of
from posir_cli.plurals import counted
from posir_cli.writers.advice import size_text
from posir_cli.writers.page import Page
from posir_cli.writers.report import replicates, sentences, table
from posir_cli.writers.report.grid import box_text, noise_text
from posir_cli.writers.terminal import LARGE_P, p_text


def _peak(region: Segment) -> str:
    """Return the peak's place, in millimetres if known. Unlike a centre, it lies in the region."""
    if region.peak_mm:
        return ", ".join(f"{round(mm, 6) + 0:.4g}" for mm in region.peak_mm)  # No -0, nor 1e-15.
    return ", ".join(map(str, region.peak)) if region.peak else "–"


def _where(region: Segment) -> str:
    cells = counted(region.n, "cell")
    return f"{cells}, peak at ({_peak(region)}){' mm' * bool(region.peak_mm)}"


def _write_heading(page: Page, result: Result) -> None:
    """There is no one K, and with replicates no σ: each region has its own."""
    assert result.shape is not None
    size = f"{size_text(result.shape)} cells"
    if result.n < math.prod(result.shape):
        size += f", {result.n:,} inside the mask"
    if result.replicates:
        size += f", {replicates.design_text(result.replicates, result.sample)}"
    page.say(f"{result.sample or 'Signal'}: {size}", "bold")
    noise = "" if result.method == BY_SAMPLES else f", σ = {noise_text(result)}"
    page.say(f"Regions of any shape, {sentences.alpha_text(result)}{noise}")
    page.say(f"Calibrated by {result.calibration}")
    page.say()


def _columns(page: Page, result: Result, number: table.Number) -> table.Columns:
    regions = result.segments
    columns = table.label_columns(page, regions) | table.field_column(page, regions, "label")
    if "label" in columns:
        columns["peak, mm" if result.has_affine else "peak"] = list(map(_peak, regions))
    else:  # They were given as boxes.
        columns["box"] = [box_text(region) if region.n else "–" for region in regions]
    return columns | table.estimate_columns(regions, number) | table.level_column(regions)


def _condition(result: Result) -> str:
    if result.method == BY_SAMPLES:
        return condition_of(result)
    condition = condition_of(result)
    caveat = ". The map is these samples' mean, not their population's" * bool(result.replicates)
    return f"{condition}{caveat}"


def report_shapes(page: Page, result: Result) -> None:
    """Add the settings, the regions, the global test and the guarantee to `page`."""
    number, design = table.number_format(result), result.replicates
    _write_heading(page, result)
    if result.segments:
        write = replicates.write_tables if design else table.write_table
        write(page, result, _columns(page, result, number), number)
        sentences.write_level_key(page, result)
        if any(p_text(one.p_value, one.p_is_bound) == LARGE_P for one in result.segments):
            page.say(f'A "{LARGE_P}" p is far above α, where the simulation does not resolve it.')
    else:
        sentences.write_no_region(page, result)
    sentences.write_selection(page, result)
    sentences.write_global_test(page, result, number, _where)
    replicates.write_strongest(page, result, number)
    mean = "mean difference" if design and design.contrast else "mean"
    claim = sentences.coverage_claim("every set of cells", mean)
    sentences.write_guarantee(page, result, claim, _condition(result))
    page.say("An interval is for its region's average, not for each of the region's cells.")
