"""Results as plain rows and dictionaries. The names and their order are the output contract."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from posir_cli.core.findings import Change, Findings, Replication, Segment

FORMAT_VERSION = 1

_SAMPLED = ("exact", "robust")  # Their p-values are often only bounds, which flat output flags.
_INTERVAL = ["n", "mean", "lower", "upper"]
_COLUMNS = {
    "ci": [*_INTERVAL, "break_p", "break_verdict", "sigma", "k", "global_p"],
    "scan": [*_INTERVAL, "p_value", "sigma", "k", "global_p"],
    "test": [*_INTERVAL, "mu0", "statistic", "p_value", "sigma", "k", "global_p"],
}
_PLACES = {"centre_mm": "{}_mm", "min_mm": "{}_min_mm", "max_mm": "{}_max_mm"}
_CHANGE = [
    "position",
    "earliest",
    "latest",
    "before",
    "after",
    "size",
    "size_lower",
    "size_upper",
    "p_value",
]
_PLACE_LABELS = ["at_lower", "at_upper"]  # Only with positions.
_CHANGE_END = ["position_lower", "position_upper", *_PLACE_LABELS, "size_p", "relative_size"]
_OF_TWO_CONDITIONS = ["se", "contrast", "mean_a", "mean_b", "count_a", "count_b"]
_OF_ONE_GROUP = ["se", "count"]
_OF_ANY_SHAPE = ["label", "perimeter", "centre", "peak", "peak_value"]
_PEAK_MM = [f"peak_{axis}_mm" for axis in "xyz"]


def _change(change: Change) -> dict[str, Any]:
    record = {name: getattr(change, name) for name in (*_CHANGE, "p_is_bound")}
    labels = {"group": change.group, "at": change.at, "from": change.from_, "to": change.to}
    record |= {name: value for name, value in labels.items() if value is not None}
    return record | {name: getattr(change, name) for name in _change_end(change.at is not None)}


def _change_end(has_positions: bool) -> list[str]:
    """Return the fields of a change that follow all others."""
    return [name for name in _CHANGE_END if has_positions or name not in _PLACE_LABELS]


def _labels(segment: Segment) -> dict[str, Any]:
    labels = {"group": segment.group, "from": segment.from_, "to": segment.to, "name": segment.name}
    return {name: value for name, value in labels.items() if value is not None}


def _millimetres(segment: Segment) -> dict[str, Any]:
    return {name: list(place) for name in _PLACES if (place := getattr(segment, name))}


def _interval(segment: Segment) -> dict[str, Any]:
    fields = {name: getattr(segment, name) for name in ("start", "end", *_INTERVAL)}
    return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}


def _segment(segment: Segment) -> dict[str, Any]:
    record = _interval(segment) | {"sigma": segment.sigma, "reason": segment.reason}
    if segment.verdict is not None:
        record |= {name: getattr(segment, name) for name in ("p_value", "p_is_bound", "verdict")}
    return record | _labels(segment) | {"k": segment.k} | _millimetres(segment)


def _of_samples(result: Findings, segment: Segment | None) -> dict[str, Any]:
    """Return the fields that replicates add to a region in JSON."""
    if result.replicates is None:
        return {}
    names = ("se", "condition_means", "condition_counts")
    fields = {name: getattr(segment, name) if segment else None for name in names}
    return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}


def _of_shape(result: Findings, segment: Segment | None) -> dict[str, Any]:
    """Return the fields that any shape adds to a region. One with no cell has no bounding box."""
    if not result.any_shape:
        return {}
    names = _OF_ANY_SHAPE + ["peak_mm"] * result.has_affine
    fields = {name: getattr(segment, name) if segment else None for name in names}
    if segment and not segment.n:
        fields |= {"start": None, "end": None}
    return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}


def _replication(design: Replication) -> dict[str, Any]:
    sizes = {"conditions": list(design.conditions), "counts": list(design.counts)}
    return sizes | {"paired": design.paired, "contrast": design.contrast}


def nested(result: Findings) -> dict[str, Any]:
    """Return `result` as the JSON output holds it."""
    names = ["sample", "n", "alpha", "delta", "min_length", "method", "calibration", "sigma"]
    names += ["sigma_method", "k", *(["shape"] if result.shape else [])]
    values = {name: getattr(result, name) for name in names}
    record = {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}
    if result.kind == "changes":
        record["changes"] = list(map(_change, result.changes))
    elif result.kind != "test":
        record["segments"] = [
            _segment(one) | _of_samples(result, one) | _of_shape(result, one)
            for one in result.segments
        ]
        record["breakpoints"] = [
            {
                name: value
                for name, value in vars(boundary).items()
                if (name, value) != ("group", None)
            }
            for boundary in result.breakpoints
        ]
    test = result.global_test
    record["global_test"] = (
        {name: v for name, v in vars(test).items() if name != "region"}
        | (
            _interval(test.region) | _labels(test.region) | _millimetres(test.region)
            if test.region
            else dict.fromkeys(["start", "end", *_INTERVAL])
        )
        | _of_samples(result, test.region)
        | _of_shape(result, test.region)
    )
    record["warnings"] = [asdict(notice) for notice in result.warnings]
    record |= {"q": result.q, "weighted": result.weighted, "min_change": result.min_change}
    record |= {"fwhm": list(result.fwhm)} if result.fwhm else {}
    chosen = ["direction", "last", "since"] * (result.kind == "changes")
    added = ["min_share", *chosen, "across_samples", "analysed"]
    record |= {name: getattr(result, name) for name in added}
    record |= {"replicates": _replication(result.replicates)} if result.replicates else {}
    return record | ({"any_shape": result.any_shape} if result.shape else {})


def regions_of(result: Findings) -> tuple[Segment, ...]:
    """Return the regions that a result shows: for `test`, the one that attains the statistic."""
    region = result.global_test.region
    return (region,) if result.kind == "test" and region else result.segments


def _contrast(result: Findings) -> dict[str, Any]:
    return {"contrast": result.replicates.contrast} if result.replicates else {}


def _sample_cells(segment: Segment) -> dict[str, Any]:
    """Return the cells that replicates add to a region's row."""
    means, counts = segment.condition_means or (), segment.condition_counts or ()
    cells: dict[str, Any] = {"se": segment.se, "k": segment.k}
    if len(counts) == 1:
        return cells | {"count": counts[0]}
    names = ("mean_a", "mean_b", "count_a", "count_b")
    return cells | dict(zip(names, (*means, *counts), strict=False))


def _sample_columns(results: Sequence[Findings]) -> list[str]:
    """Return the columns that replicates add, after all others."""
    design = next((result.replicates for result in results if result.replicates), None)
    if design is None:
        return []
    if results[0].kind == "changes":
        return ["contrast"] if design.contrast else []
    return _OF_TWO_CONDITIONS if design.contrast else _OF_ONE_GROUP


def _shape_columns(result: Findings) -> list[str]:
    """Return the columns that any shape adds, after those of replicates."""
    if not result.any_shape:
        return []
    axes = range(len(result.shape or ()))
    places = [f"{name}_{axis}" for name in ("centre", "peak") for axis in axes]
    return ["label", "perimeter", *places, "peak_value", *_PEAK_MM * result.has_affine]


def _row(result: Findings, segment: Segment) -> dict[str, Any]:
    test, boundary = result.global_test, segment.break_after
    row: dict[str, Any] = _segment(segment) | {
        "sample": result.sample,
        "k": result.k if result.q is None and not result.any_shape else segment.k,
        "global_p": test.p_value,
    }
    row["global_p_is_bound"] = test.p_is_bound
    if boundary is not None:
        row |= {"break_p": boundary.p_value, "break_verdict": boundary.verdict}
        row["break_p_is_bound"] = boundary.p_is_bound
    if result.kind == "test":
        row |= {name: getattr(test, name) for name in ("mu0", "statistic", "p_value", "p_is_bound")}
    if result.shape:
        row |= _of_shape(result, segment)
        for name in ("start", "end", "centre", "peak"):
            row |= {f"{name}_{axis}": index for axis, index in enumerate(row.get(name) or ())}
        row |= dict(zip(_PEAK_MM, segment.peak_mm or (), strict=False))
    for name, column in _PLACES.items():
        row |= dict(zip(map(column.format, "xyz"), row.get(name, ()), strict=False))
    if result.replicates:
        row |= _contrast(result) | _sample_cells(segment)
    return row


def _region_columns(result: Findings, present: set[str]) -> list[str]:
    axes = [f"_{axis}" for axis in range(len(result.shape))] if result.shape else [""]
    columns = [end + axis for axis in axes for end in ("start", "end")] + _COLUMNS[result.kind]
    columns += [name for name in ("from", "to", "name") if name in present]
    return columns + ["p_value", "verdict"] * bool(result.shape and result.kind == "ci")


def flat(
    results: Sequence[Findings], always: Sequence[str] = ()
) -> tuple[list[str], list[list[Any]]]:
    """Return the column names, and a row per region or change of all `results`.

    `always` names optional columns to keep even if no row fills them.
    """
    first = results[0]
    if first.kind == "changes":
        rows = [
            _change(one) | {"sample": r.sample} | _contrast(r) for r in results for one in r.changes
        ]
    else:
        rows = [_row(result, segment) for result in results for segment in regions_of(result)]
    present = {name for name in ("group", "from", "to", "name") if any(name in r for r in rows)}
    present |= {*always, *(["sample"] if len(results) > 1 else [])}
    columns: list[str] = [name for name in ("sample", "group") if name in present]
    if first.kind == "changes":
        columns += _CHANGE + ["at", "from", "to"] * ("from" in present)
    else:
        columns += _region_columns(first, present)
    if first.method in _SAMPLED or first.any_shape:
        p_values = {"break_p": "break_p", "p_value": "p", "global_p": "global_p"}
        columns += [f"{stem}_is_bound" for name, stem in p_values.items() if name in columns]
    if first.kind == "ci" and not first.shape and not first.global_test.mu0_fitted:
        columns += ["p_is_bound"] * (first.method in _SAMPLED) + ["p_value", "verdict"]
    if first.has_affine:
        columns += [column.format(axis) for column in _PLACES.values() for axis in "xyz"]
    if first.kind == "changes":
        columns += _change_end("from" in present)
    columns += _sample_columns(results) + _shape_columns(first)
    return columns, [[row.get(name) for name in columns] for row in rows]
