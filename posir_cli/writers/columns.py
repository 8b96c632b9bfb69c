"""Results as flat columns, for TSV, CSV and data frames, and as the dictionaries of JSON.

The names are a contract, and so are the places that docs/output.md gives.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, fields
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from posir_cli.core.findings import NO_READS, Breakpoint, Change, Segment
from posir_cli.core.results import Outcome, level_of, regions_of

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, list[Any]]

# A data frame holds these as floats, with NaN where they are missing.
_FLOATS = (
    *("mean", "lower", "upper", "break_p", "p_value", "sigma", "k", "se", "mean_a", "mean_b"),
    *("peak_value", "volume_mm3", "size_lower", "size_upper", "size_p", "relative_size"),
)
# JSON has these fields of a region even where they are null.
_OF_EVERY_REGION = ("start", "end", "n", "mean", "lower", "upper", "sigma", "reason", "k")
_OF_LEVEL_TEST = ("p_value", "p_is_bound", "verdict")
_OF_REPLICATES = ("se", "condition_means", "condition_counts")
_OF_SETS = ("label", "perimeter", "centre", "peak", "peak_value")
# The fields of every result in JSON.
_SETTINGS = (
    *("sample", "n", "alpha", "delta", "min_length", "method", "calibration", "sigma"),
    *("sigma_method", "k", "q", "weighted", "min_change", "min_share", "across_samples"),
    "analysed",
)


class _FlatRows:
    """Each region or change of `results`. `kept` names columns to keep though no row fills them."""

    def __init__(self, results: Sequence[Outcome], kept: Collection[str]) -> None:
        self.results, self.kept = results, kept
        self.first = results[0]  # It stands for all, in the settings that they share.
        self.pairs: list[tuple[Outcome, Any]] = [
            (result, row)
            for result in results
            for row in (result.changes if result.kind == "changes" else regions_of(result))
        ]
        self.design = next((result.replicates for result in results if result.replicates), None)

    def values(self, attribute: str) -> list[Any]:
        return [getattr(row, attribute) for _, row in self.pairs]

    def own(self, *attributes: str) -> Columns:
        """Return a column for each of these `attributes` of the rows."""
        return {name.rstrip("_"): self.values(name) for name in attributes}

    def of_result(self, attribute: str) -> list[Any]:
        """Return this `attribute` of each row's result. It may be dotted, as "global_test.mu0"."""
        return [attrgetter(attribute)(result) for result, _ in self.pairs]

    def filled(self, *attributes: str) -> Columns:
        """Return the columns of those `attributes` that some row has, or that are kept."""
        rows = [row for _, row in self.pairs]
        rows += [row for result in self.results for row in result.others or ()]  # Set aside.

        def is_filled(name: str) -> bool:
            return name.rstrip("_") in self.kept or any(getattr(r, name) is not None for r in rows)

        return self.own(*filter(is_filled, attributes))

    def parts(self, attribute: str, names: Sequence[str]) -> Columns:
        """Return a column for each item of an `attribute` that is a tuple, under these `names`."""
        tuples = [items or () for items in self.values(attribute)]
        return {
            name: [items[index] if index < len(items) else None for items in tuples]
            for index, name in enumerate(names)
        }

    def contrast(self) -> Columns:
        """Return the name of the difference, if there are two conditions."""
        if not (self.design and self.design.contrast):
            return {}
        return {"contrast": [one and one.contrast for one in self.of_result("replicates")]}


def has_place(result: Outcome, region: Segment) -> bool:
    """Return whether `region` has a start and an end. A set with no cell has no bounding box."""
    return bool(region.n) or not result.any_shape


def _places(rows: _FlatRows) -> Columns:
    """Return each region's start and end: on a grid, those of each axis."""
    if not rows.first.shape:
        return rows.own("start", "end")
    return {
        f"{side}_{axis}": [
            getattr(region, side)[axis] if has_place(result, region) else None
            for result, region in rows.pairs
        ]
        for axis in range(len(rows.first.shape))
        for side in ("start", "end")
    }


def _of_level_test(rows: _FlatRows, attribute: str) -> list[Any]:
    """The row of `test` has the global test's outcome, and any other its own against μ₀."""
    if rows.first.kind == "test":
        return rows.of_result(f"global_test.{attribute}")
    return [getattr(region, attribute) if region.verdict else None for _, region in rows.pairs]


def _of_break(rows: _FlatRows, attribute: str) -> list[Any]:
    return [getattr(one, attribute, None) for one in rows.values("break_after")]


def _k(result: Outcome, region: Segment) -> float | None:
    """If one K serves all regions, even a row with no interval has it."""
    varies = result.q is not None or result.any_shape or result.replicates
    return region.k if varies else result.k


def _region_columns(rows: _FlatRows) -> Columns:
    first, is_ci = rows.first, rows.first.kind == "ci"
    tests_level = not is_ci or first.shape or not first.global_test.mu0_fitted
    p_value = {"p_value": _of_level_test(rows, "p_value")}

    columns = _places(rows) | rows.own("n", "mean", "lower", "upper")
    if first.kind == "test":
        columns["mu0"] = [level_of(result, region) for result, region in rows.pairs]
        columns["statistic"] = rows.of_result("global_test.statistic")
    if is_ci:
        columns["break_p"] = _of_break(rows, "p_value")
        columns["break_verdict"] = _of_break(rows, "verdict")
    else:
        columns |= p_value
    columns |= rows.own("sigma")
    columns["k"] = [_k(result, region) for result, region in rows.pairs]
    columns["global_p"] = rows.of_result("global_test.p_value")
    columns |= rows.filled("from_", "to", "name")
    if first.traits.has_bounds or first.any_shape:
        if is_ci:
            columns["break_p_is_bound"] = _of_break(rows, "p_is_bound")
        if tests_level:
            columns["p_is_bound"] = _of_level_test(rows, "p_is_bound")
        columns["global_p_is_bound"] = rows.of_result("global_test.p_is_bound")
    if is_ci and tests_level:
        columns |= p_value | rows.own("verdict")
    if first.has_affine:
        columns |= rows.parts("centre_mm", ["x_mm", "y_mm", "z_mm"])
        columns |= rows.parts("min_mm", ["x_min_mm", "y_min_mm", "z_min_mm"])
        columns |= rows.parts("max_mm", ["x_max_mm", "y_max_mm", "z_max_mm"])
    if rows.design:
        columns |= _replicate_columns(rows)
    if first.any_shape:
        columns |= _set_columns(rows)
    if has_volumes(first):
        columns |= rows.own("volume_mm3")
    return columns


def has_volumes(result: Outcome) -> bool:
    """Return whether the regions of `result` have a size in mm³."""
    return result.has_affine and len(result.shape or ()) == 3


def _replicate_columns(rows: _FlatRows) -> Columns:
    if not (contrast := rows.contrast()):
        return rows.own("se") | rows.parts("condition_counts", ["count"])
    means = rows.parts("condition_means", ["mean_a", "mean_b"])
    counts = rows.parts("condition_counts", ["count_a", "count_b"])
    return rows.own("se") | contrast | means | counts


def _set_columns(rows: _FlatRows) -> Columns:
    axes = range(len(rows.first.shape or ()))
    columns = rows.own("label", "perimeter")
    columns |= rows.parts("centre", [f"centre_{axis}" for axis in axes])
    columns |= rows.parts("peak", [f"peak_{axis}" for axis in axes])
    columns |= rows.own("peak_value")
    if rows.first.has_affine:
        columns |= rows.parts("peak_mm", ["peak_x_mm", "peak_y_mm", "peak_z_mm"])
    return columns


def _genome_columns(rows: _FlatRows) -> Columns:
    columns: Columns = {}
    if any(result.levels for result in rows.results):
        columns["mu0"] = [level_of(result, region) for result, region in rows.pairs]
    if NO_READS in rows.values("reason"):
        columns |= rows.own("reason")
    if any(result.has_genes for result in rows.results):
        columns["genes"] = [",".join(genes) if genes else None for genes in rows.values("genes")]
    return columns


def _change_columns(rows: _FlatRows) -> Columns:
    has_positions = bool(rows.filled("from_"))
    columns = rows.own("position", "earliest", "latest", "before", "after")
    columns |= rows.own("size", "size_lower", "size_upper", "p_value")
    if has_positions:
        columns |= rows.own("at", "from_", "to")
    if rows.first.traits.has_bounds:
        columns |= rows.own("p_is_bound")
    columns |= rows.own("position_lower", "position_upper")
    if has_positions:
        columns |= rows.own("at_lower", "at_upper")
    return columns | rows.own("size_p", "relative_size") | rows.contrast()


def flat(
    results: Sequence[Outcome], always: Collection[str] = ()
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Return the column names, and a row per region or change of all `results`.

    `always` names optional columns to keep even if no row fills them.
    """
    rows = _FlatRows(results, always)
    columns: Columns = {}
    if len(results) > 1 or "sample" in always:
        columns["sample"] = rows.of_result("sample")
    columns |= rows.filled("group")
    columns |= _change_columns(rows) if rows.first.kind == "changes" else _region_columns(rows)
    if rows.first.across_samples:  # A p-value is held against this, not the α that was typed.
        columns["alpha"] = rows.of_result("alpha")
    if rows.first.kind != "changes":
        columns |= _genome_columns(rows)
    return list(columns), list(zip(*columns.values(), strict=True))


def frame(result: Outcome) -> "pd.DataFrame":
    """Return the flat rows of `result` as a DataFrame."""
    import pandas as pd

    names, rows = flat([result])
    floats = {name: float for name in names if name in _FLOATS}
    return pd.DataFrame(rows, columns=names).astype(floats)


# JSON holds the fields of the findings themselves, less those that do not apply.


def _attributes(finding: object, *names: str) -> dict[str, Any]:
    """Return these attributes as JSON holds them. With no `finding`, each is None."""
    values = {name.rstrip("_"): getattr(finding, name, None) for name in names}
    return {name: list(one) if isinstance(one, tuple) else one for name, one in values.items()}


def _region(result: Outcome, region: Segment | None) -> dict[str, Any]:
    names = list(_OF_EVERY_REGION)
    if region and region.verdict:
        names += _OF_LEVEL_TEST
    optional = "group", "from_", "to", "name", "centre_mm", "min_mm", "max_mm"
    names += [name for name in optional if getattr(region, name, None) is not None]
    if result.replicates:
        names += _OF_REPLICATES
    if result.any_shape:
        names += _OF_SETS
    if result.any_shape and result.has_affine:
        names.append("peak_mm")
    if has_volumes(result):
        names.append("volume_mm3")
    if region and region.genes is not None:
        names.append("genes")
    record = _attributes(region, *names)
    if region and not has_place(result, region):
        record |= {"start": None, "end": None}
    return record


def _change(change: Change) -> dict[str, Any]:
    absent = [name for name in ("group", "from_", "to", "at") if getattr(change, name) is None]
    if change.at is None:
        absent += ["at_lower", "at_upper"]
    return _attributes(change, *(one.name for one in fields(change) if one.name not in absent))


def _breakpoint(boundary: Breakpoint) -> dict[str, Any]:
    return {name: v for name, v in vars(boundary).items() if name != "group" or v is not None}


def _global_test(result: Outcome) -> dict[str, Any]:
    """Return the test's outcome, with the place and the interval of its region."""
    test, left_out = result.global_test, ("sigma", "reason", "k", *_OF_LEVEL_TEST)
    region = {name: v for name, v in _region(result, test.region).items() if name not in left_out}
    outcome = _attributes(test, "mu0", "mu0_fitted", "statistic", "p_value", "p_is_bound")
    return outcome | region | {"step": test.step}


def nested(result: Outcome) -> dict[str, Any]:
    """Return `result` as the JSON output holds it."""
    record = _attributes(result, *_SETTINGS)
    if result.shape:
        record |= _attributes(result, "shape", "any_shape")
    if result.fwhm:
        record |= _attributes(result, "fwhm")
    if design := result.replicates:
        record["replicates"] = _attributes(design, *vars(design), "contrast")
    if result.kind == "changes":
        record |= _attributes(result, "direction", "last", "since")
        record["changes"] = list(map(_change, result.changes))
    elif result.kind != "test":
        record["segments"] = [_region(result, segment) for segment in result.segments]
        record["breakpoints"] = list(map(_breakpoint, result.breakpoints))
    if result.others is not None:
        record["not_listed"] = dict(Counter(one.verdict for one in result.others))
    if result.levels:
        record["levels"] = result.levels
    if cycle := result.cycle:
        record["cycle"] = {"periods": list(cycle.periods), "scales": cycle.scales}
    record["global_test"] = _global_test(result)
    record["warnings"] = [asdict(notice) for notice in result.warnings]
    return record
