"""The report of ci, test and scan on a line."""

from collections import Counter

from posir_cli.core.findings import Segment
from posir_cli.core.results import Result
from posir_cli.methods.registry import BY_SAMPLES, condition_of
from posir_cli.writers.advice import size_text
from posir_cli.writers.page import Page
from posir_cli.writers.report import replicates, sentences, table
from posir_cli.writers.report.table import Columns

_MEAN_P, _MEAN_STAR = "mean p", "μ₀"  # Titles of the tests against μ₀, beside those of breakpoints.


def _where(segment: Segment) -> str:
    own = "" if segment.from_ is None else f"{segment.from_} to {segment.to}"
    labels = " ".join(filter(None, (segment.group, own)))
    return f"rows {segment.start}–{segment.end}" + (f" ({labels})" if labels else "")


def _has_inverse_variance_weights(result: Result) -> bool:
    """Under the local method and with replicates, weights only define the average."""
    return result.weighted and result.method not in ("local", BY_SAMPLES)


def write_line_heading(page: Page, result: Result) -> None:
    sigma = sentences.sigma_text(result)
    if result.method == "local":
        sigma = f"each region's own (typically {result.sigma:.4g})"
    size = f"{result.n:,} points" + ", weighted" * result.weighted
    if result.replicates:
        size += f", {replicates.design_text(result.replicates, result.sample)}"
    if result.method == BY_SAMPLES:
        replicates.write_heading(page, result, size)
    else:
        sentences.write_heading(page, result, size, sigma)


def line_condition(result: Result) -> str:
    """Return what the result's method assumes of the noise."""
    if result.method == BY_SAMPLES:
        return condition_of(result)
    condition = condition_of(result)
    if result.replicates:
        return f"{condition}. The signal is these samples' mean curve, not their population's"
    if _has_inverse_variance_weights(result):
        return condition.replace("of one variance", "of a variance that falls as 1 / weight")
    return condition


def regions_claim(result: Result) -> str:
    """Return what the guarantee says of all regions."""
    regions = "every region"
    if result.min_length != 1:
        regions += f" of at least {size_text(result.min_length)} points"
        regions += " of average weight" * _has_inverse_variance_weights(result)
    mean = "weighted mean" if result.weighted else "mean"
    if result.replicates and result.replicates.contrast:
        mean += " difference"
    return sentences.coverage_claim(regions, mean)


def _columns(page: Page, result: Result, number: table.Number) -> Columns:
    """Return the table's columns, less what can be spared where the page is too narrow."""
    segments = result.segments
    columns = table.label_columns(page, segments)
    for field in ("start", "end", "from_", "to"):
        columns |= table.field_column(page, segments, field)
    columns |= table.estimate_columns(segments, number)
    if result.breakpoints:
        columns |= table.level_column(segments, _MEAN_P)
        breaks = (segment.break_after for segment in segments)
        columns["break p"] = [
            table.p_cell(b.p_value, b.p_is_bound, b.verdict) if b else "" for b in breaks
        ]
    else:
        columns |= table.level_column(segments)
    if "from" in columns and table.spare_width(page, columns) < table.GAP + table.LEAST_BAR:
        del columns["start"], columns["end"]  # The file's own positions say more than rows.
    if _MEAN_P in columns and table.spare_width(page, columns) < 0:
        del columns[_MEAN_P]
        marks = {"significant": "*", "untested": "–"}
        columns[_MEAN_STAR] = [marks.get(segment.verdict or "", "") for segment in segments]
        columns["break p"] = columns.pop("break p")
    return columns


def _explain_stars(page: Page, result: Result, columns: Columns) -> None:
    if not result.breakpoints:
        sentences.write_level_key(page, result)
        return
    if means := Counter(segment.verdict for segment in result.segments if segment.verdict):
        title = _MEAN_P if _MEAN_P in columns else _MEAN_STAR
        page.say(
            f"Means: the interval excludes {sentences.level_text(result)} for "
            f'{means["significant"]:,} of {len(result.segments):,} (* under "{title}").'
        )
    breaks = Counter(one.verdict for one in result.breakpoints)
    page.say(
        f"Breakpoints: {breaks['significant']:,} significant (*), {breaks['not_significant']:,} "
        f"not significant, {breaks['untested']:,} untested for want of an interval. Each ends "
        "its row. A significant one says that the two means differ, not that the change lies "
        "at that very point."
    )


def report_line(page: Page, result: Result) -> None:
    """Add the settings, the segments, the global test and the guarantee to `page`."""
    number = table.number_format(result)
    write_line_heading(page, result)
    if result.segments:
        columns = _columns(page, result, number)
        if result.replicates:
            replicates.write_tables(page, result, columns, number)
        else:
            table.write_table(page, result, columns, number)
        _explain_stars(page, result, columns)
    else:
        sentences.write_no_region(page, result)
    sentences.write_selection(page, result)
    sentences.write_global_test(page, result, number, _where)
    replicates.write_strongest(page, result, number)
    sentences.write_guarantee(page, result, regions_claim(result), line_condition(result))
    if result.method == BY_SAMPLES:
        page.say(
            "An interval is for the population's average over its region, not for each of the "
            "region's positions."
        )
