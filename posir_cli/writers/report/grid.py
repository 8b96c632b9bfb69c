"""The report of ci, test and scan on a grid."""

import math

import numpy as np

from posir_cli.core.findings import Segment
from posir_cli.core.results import Result
from posir_cli.methods.registry import condition_of
from posir_cli.writers.advice import size_text
from posir_cli.writers.page import Page
from posir_cli.writers.report import sentences, table


def box_text(box: Segment) -> str:
    """Return the start and the end of `box` on each axis."""
    sides = zip(np.ravel(box.start), np.ravel(box.end), strict=True)
    return " × ".join(f"{start}–{end}" for start, end in sides)


def noise_text(result: Result) -> str:
    """Return σ̂, with its estimator or with the noise's smoothness."""
    if result.fwhm is None:
        return sentences.sigma_text(result)
    return f"{result.sigma:.4g}, FWHM = {' × '.join(f'{w:.1f}' for w in result.fwhm)} cells"


def _columns(page: Page, result: Result, number: table.Number) -> table.Columns:
    boxes = result.segments
    columns = table.label_columns(page, boxes)
    columns["box"] = list(map(box_text, boxes))
    if result.has_affine:
        columns["centre, mm"] = [", ".join(f"{v:.3g}" for v in b.centre_mm or ()) for b in boxes]
    return columns | table.estimate_columns(boxes, number) | table.level_column(boxes)


def report_grid(page: Page, result: Result) -> None:
    """Add the settings, the boxes, the global test and the guarantee to `page`."""
    assert result.shape is not None
    number = table.number_format(result)
    size = f"{size_text(result.shape)} cells"
    eligible = f"every box of at least {size_text(result.min_length)} cells"
    if result.n < math.prod(result.shape):
        size += f", {result.n:,} inside the mask"
        eligible += ", once trimmed to the mask and with half so many inside it,"
    sentences.write_heading(page, result, size, noise_text(result))
    if result.segments:
        table.write_table(page, result, _columns(page, result, number), number)
        sentences.write_level_key(page, result)
    else:
        sentences.write_no_region(page, result)
    sentences.write_selection(page, result)
    sentences.write_global_test(page, result, number, box_text)
    condition = condition_of(result)
    sentences.write_guarantee(page, result, sentences.coverage_claim(eligible), condition)
