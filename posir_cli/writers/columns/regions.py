"""The columns of ci, test and scan: a row for each region.

A name occurs more than once where its place among the flat columns depends on the case.
"""

from collections.abc import Callable
from typing import Any

from posir_cli.core.findings import Segment
from posir_cli.core.results import Outcome
from posir_cli.writers.columns.column import (
    ALPHA,
    CONTRAST,
    SAMPLE,
    Case,
    Column,
    Run,
    Shown,
    Specification,
    Value,
    always,
    filled,
    has_bounds,
    never,
    of_result,
    of_two_conditions,
    own,
)

MEAN_P, BREAK_P = "mean p", "break p"  # Headings of the tests against μ₀, and between neighbours.
CONDITIONS = "A", "B"  # Headings of the conditions' means, where their names cannot serve.
COUNTS = "samples", "pairs", "subjects"
_LONGEST_GROUP, _LONGEST_NAME, _LONGEST_PLACE = 24, 24, 40  # Characters, on a terminal.


# The cases.


def _both(one: Case, other: Case) -> Case:
    return lambda run: one(run) and other(run)


def _is_ci(run: Run) -> bool:
    return run.first.kind == "ci"


def _is_test(run: Run) -> bool:
    return run.first.kind == "test"


def _is_test_or_scan(run: Run) -> bool:
    return not _is_ci(run)


def _on_line(run: Run) -> bool:
    return not run.first.shape


def _on_grid(run: Run) -> bool:
    return not _on_line(run)


def _is_ci_on_grid(run: Run) -> bool:
    return _is_ci(run) and _on_grid(run)


def _has_p_early(run: Run) -> bool:
    return _is_test_or_scan(run) or _on_grid(run)


def _has_p_late(run: Run) -> bool:
    """On a line, ci tests its means only if μ₀ is given."""
    return _is_ci(run) and _on_line(run) and not run.first.global_test.mu0_fitted


def _has_affine(run: Run) -> bool:
    return run.first.has_affine


def _of_any_shape(run: Run) -> bool:
    return run.first.any_shape


def _of_boxes_in_mm(run: Run) -> bool:
    return _has_affine(run) and not _of_any_shape(run)


_has_labels = filled("label")


def _is_known_by_box(run: Run) -> bool:
    return _on_grid(run) and not _has_labels(run)


def _is_known_by_peak(run: Run) -> bool:
    """Unlike a centre, a peak lies in its region. It is shown in millimetres if those are known."""
    return bool(_has_labels(run)) and not _has_affine(run)


def _shows_neighbours(run: Run) -> bool:
    return bool(run.first.breakpoints) and run.first.others is None


def _of_replicates(run: Run) -> bool:
    return run.design is not None


def _of_one_group(run: Run) -> bool:
    return _of_replicates(run) and not of_two_conditions(run)


def _lacks_samples(run: Run) -> bool:
    """Return whether some sample has no value in some region."""
    design = run.design
    return design is not None and any(
        region.condition_counts not in (None, design.subjects or design.counts)
        for _, region in run.rows
    )


# The values.


def _bound(side: str) -> Value:
    """A region of any shape with no cell has no bounding box."""
    return lambda result, region: (
        None if result.any_shape and not region.n else getattr(region, side)
    )


_start, _end = _bound("start"), _bound("end")


def _box(result: Outcome, region: Segment) -> tuple[int, ...] | None:
    """Return the start and the end on the first axis, then on the second, and so on."""
    if (start := _start(result, region)) is None:
        return None
    return tuple(index for side in zip(start, _end(result, region), strict=True) for index in side)


def _of_break(attribute: str) -> Value:
    return lambda _, region: getattr(region.break_after, attribute, None)


def _of_level_test(attribute: str) -> Value:
    """The row of `test` has the global test's outcome, and any other its own against μ₀."""

    def value(result: Outcome, region: Segment) -> Any:
        if result.kind == "test":
            return getattr(result.global_test, attribute)
        return getattr(region, attribute) if region.verdict else None

    return value


_p_value, _p_is_bound = _of_level_test("p_value"), _of_level_test("p_is_bound")


def _k(result: Outcome, region: Segment) -> float | None:
    """If one K serves all regions, even a row with no interval has it."""
    varies = result.q is not None or result.any_shape or result.replicates
    return region.k if varies else result.k


def _of_condition(attribute: str, index: int) -> Value:
    return lambda _, region: both[index] if (both := getattr(region, attribute)) else None


# The names of a tuple's parts, and the headings that depend on the case.


def _by_axis(*names: str) -> Callable[[Run], list[str]]:
    return lambda run: [
        f"{name}_{axis}" for axis in range(len(run.first.shape or ())) for name in names
    ]


def _by_direction(pattern: str) -> Callable[[Run], list[str]]:
    return lambda _: [pattern.format(direction) for direction in "xyz"]


def _p_heading(run: Run) -> str:
    return MEAN_P if _shows_neighbours(run) else "p  "  # The spaces stand over the star.


def _count_heading(run: Run) -> str:
    design = run.design
    return COUNTS[1 if design and design.paired else 2 if design and design.subjects else 0]


_COLUMNS = (
    SAMPLE,
    Column(
        "group", filled("group"), json_needs="group", shown=Shown("group", longest=_LONGEST_GROUP)
    ),
    Column("start", _on_line, _start, json=always, shown=Shown("start")),
    Column("end", _on_line, _end, json=always, shown=Shown("end")),
    Column(
        "box",
        _on_grid,
        _box,
        json=never,
        parts=_by_axis("start", "end"),
        shown=Shown("box", "box", when=_is_known_by_box),
    ),
    Column("n", shown=Shown("n")),
    Column("mean", is_float=True, shown=Shown("mean", "number")),
    Column("lower", is_float=True, shown=Shown("lower", "number")),
    Column("upper", is_float=True, shown=Shown("upper", "number")),
    Column("reason", flat=never),
    Column(
        "break_p",
        _is_ci,
        _of_break("p_value"),
        json=never,
        is_float=True,
        shown=Shown(BREAK_P, "starred", when=_shows_neighbours, value=own("break_after")),
    ),
    Column("break_verdict", _is_ci, _of_break("verdict"), json=never),
    Column("mu0", _is_test, of_result("global_test.mu0"), json=never),
    Column("statistic", _is_test, of_result("global_test.statistic"), json=never),
    Column(
        "p_value",
        _is_test_or_scan,
        _p_value,
        json=always,
        json_needs="verdict",
        is_float=True,
        shown=Shown(_p_heading, "starred", when=filled("verdict"), value=lambda _, region: region),
    ),
    Column("sigma", is_float=True),
    Column("k", value=_k, json=never, is_float=True),
    Column("k", flat=never),
    Column("global_p", value=of_result("global_test.p_value"), json=never),
    Column(
        "from",
        filled("from_"),
        own("from_"),
        json_needs="from_",
        shown=Shown("from", longest=_LONGEST_PLACE),
    ),
    Column("to", filled("to"), json_needs="to", shown=Shown("to", longest=_LONGEST_PLACE)),
    Column("name", filled("name"), json_needs="name", shown=Shown("name", longest=_LONGEST_NAME)),
    Column("p_value", _is_ci_on_grid, _p_value, json=never, is_float=True),
    Column("verdict", _is_ci_on_grid, json=always, json_needs="verdict"),
    # Whether a p-value is only a bound.
    Column("break_p_is_bound", _both(has_bounds, _is_ci), _of_break("p_is_bound"), json=never),
    Column(
        "p_is_bound",
        _both(has_bounds, _has_p_early),
        _p_is_bound,
        json=always,
        json_needs="verdict",
    ),
    Column("global_p_is_bound", has_bounds, of_result("global_test.p_is_bound"), json=never),
    # The tests of a line's segments against μ₀.
    Column("p_is_bound", _both(has_bounds, _has_p_late), _p_is_bound, json=never),
    Column("p_value", _has_p_late, _p_value, json=never, is_float=True),
    Column("verdict", _has_p_late, json=never),
    # Places in millimetres.
    Column(
        "centre_mm",
        _has_affine,
        json_needs="centre_mm",
        parts=_by_direction("{}_mm"),
        shown=Shown("centre, mm", "centre", when=_of_boxes_in_mm),
    ),
    Column("min_mm", _has_affine, json_needs="min_mm", parts=_by_direction("{}_min_mm")),
    Column("max_mm", _has_affine, json_needs="max_mm", parts=_by_direction("{}_max_mm")),
    # Replicates.
    Column("se", _of_replicates, is_float=True),
    CONTRAST,
    Column(
        "mean_a",
        of_two_conditions,
        _of_condition("condition_means", 0),
        json=never,
        is_float=True,
        shown=Shown(CONDITIONS[0], "number"),
    ),
    Column(
        "mean_b",
        of_two_conditions,
        _of_condition("condition_means", 1),
        json=never,
        is_float=True,
        shown=Shown(CONDITIONS[1], "number"),
    ),
    Column("count_a", of_two_conditions, _of_condition("condition_counts", 0), json=never),
    Column("count_b", of_two_conditions, _of_condition("condition_counts", 1), json=never),
    Column("count", _of_one_group, _of_condition("condition_counts", 0), json=never),
    Column("condition_means", _of_replicates, flat=never),
    Column(
        "condition_counts",
        _of_replicates,
        flat=never,
        shown=Shown(_count_heading, "counts", when=_lacks_samples),
    ),
    # Regions of any shape.
    Column("label", _of_any_shape, shown=Shown("label", when=_has_labels)),
    Column("perimeter", _of_any_shape),
    Column("centre", _of_any_shape, parts=_by_axis("centre")),
    Column(
        "peak",
        _of_any_shape,
        parts=_by_axis("peak"),
        shown=Shown("peak", "indices", when=_is_known_by_peak),
    ),
    Column("peak_value", _of_any_shape, is_float=True),
    Column(
        "peak_mm",
        _both(_of_any_shape, _has_affine),
        parts=_by_direction("peak_{}_mm"),
        shown=Shown("peak, mm", "millimetres", when=_both(_has_labels, _has_affine)),
    ),
    Column(
        "volume_mm3",
        lambda run: _has_affine(run) and len(run.first.shape or ()) == 3,
        is_float=True,
        shown=Shown("mm³", "whole"),
    ),
    ALPHA,
)

SPECIFICATION = Specification(
    _COLUMNS,
    json_order=(
        *("start", "end", "n", "mean", "lower", "upper", "sigma", "reason", "p_value"),
        *("p_is_bound", "verdict", "group", "from", "to", "name", "k"),
    ),
    report_order=(
        *("group", "name", "label", "peak", "peak_mm", "box", "centre_mm", "start", "end"),
        *("from", "to", "n", "volume_mm3", "mean", "lower", "upper", "p_value"),
    ),
)
