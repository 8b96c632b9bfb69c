"""The levels of X and Y in a genome of log2 ratios, which depend on the sample's sex."""

import re

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Groups

Levels = dict[str, float | None]  # By a group's label. None is a group that is not judged.

_LOG_RATIO = (
    r"log2([._ ]?(copy[._ ]?)?ratio)?|(.+\.)?log[._ ]?r(atio)?|lrr|seg(ment)?[._ ]?mean"
    r"|(mean_)?log2_copy_ratio(_posterior_50)?|log2_tnratio_corrected"
)
_COLUMN_PER_SAMPLE = ("dnacopy", "qdnaseq")  # Formats whose log ratios have their sample's name.
_LEVELS = (0.0, -1.0, 1.0)  # As many copies as the reference has, half as many, or twice.
_ABSENT = -2.0  # Half of what one copy gives. Such reads are strays from other chromosomes.
_LEAST_COVERED = 0.25  # Of the bins of a Y that is there. Over half of it cannot be mapped.
_STRETCH = 20  # Bins. Noise seldom moves their median by half a level.


def are_log_ratios(heading: str | None, groups: Groups | None, form: str | None = None) -> bool:
    """Return whether a column's `heading`, or the file's format, shows a genome's log2 ratios."""
    if groups is None:
        return False
    is_genome = form is not None or any(
        re.fullmatch(r"chr\w+|\d+", label, re.IGNORECASE) for label in groups.labels
    )
    is_named = re.fullmatch(_LOG_RATIO, heading or "", re.IGNORECASE) is not None
    by_format = form in _COLUMN_PER_SAMPLE or (form, heading) == ("ichorcna", "median")
    return is_genome and (is_named or by_format)


def sex_levels(line: Line) -> Levels:
    """Return the level of X and of Y, where it is not 0: the nearest of -1, 0 and 1 to its median.

    A Y at -1 is one copy where the reference has two. X is then at -1 too if part of it is, though
    most be gained. A Y at 0 settles nothing: the reference has one Y, and either one X or two.

    An absent Y has None. Where the other chromosomes do not lie about 0, as in the log2 of a
    depth, the values are no ratios, and there are no such levels.
    """
    names = [label.lower().removeprefix("chr") for label in line.labels]
    ends = line.points(line.slot_edges)
    levels: Levels = {}
    is_autosomal = np.ones(line.n, bool)
    for index, name in enumerate(names):
        if name not in ("x", "y"):
            continue
        own = slice(ends[index], ends[index + 1])
        values, is_autosomal[own] = line.raw[own], False
        bins = line.slot_edges[index + 1] - line.slot_edges[index]
        if name == "y" and (values.size < _LEAST_COVERED * bins or np.median(values) < _ABSENT):
            levels[line.labels[index]] = None
        elif values.size and (level := _nearest(float(np.median(values)))):
            levels[line.labels[index]] = level
    if "x" in names and "y" in names and levels.get(line.labels[names.index("y")]) == -1:
        x = names.index("x")
        if _has_one_copy_in_part(line.raw[ends[x] : ends[x + 1]]):
            levels[line.labels[x]] = -1.0
    if levels and is_autosomal.any() and _nearest(float(np.median(line.raw[is_autosomal]))):
        return {}
    return levels


def _has_one_copy_in_part(values: Floats) -> bool:
    """Return whether a stretch of X lies at -1. If none does, Y may be lost in some cells."""
    stretches = np.array_split(values, max(values.size // _STRETCH, 1))
    return any(one.size and _nearest(float(np.median(one))) == -1 for one in stretches)


def _nearest(median: float) -> float:
    return min(_LEVELS, key=lambda level: abs(level - median))
