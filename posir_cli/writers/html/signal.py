"""A sample's line for the page: what its fit exports, where it lies, and what to draw."""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import NO_READS, Cycle
from posir_cli.core.fit import Fit
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.results import Outcome, Verdict, confidence_text, regions_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.line import Line
from posir_cli.regions.intervals.errors import Export, export, places_of
from posir_cli.writers.axes import (
    CYCLE,
    INTERVAL,
    UNREAD,
    VERDICT_STYLES,
    RowAxis,
    shown_limits,
    shown_range,
)
from posir_cli.writers.gate import table_of
from posir_cli.writers.phrases import cycle_text, reasons_of
from posir_cli.writers.report.wording import estimand

_EFFORT = 1  # Measured values are mostly noise, which more effort hardly shrinks.

_MOST_PLACES = 100_000  # A hundred to the pixel, and few enough to add up while the mouse moves.
_MOST_BYTES = 8_000_000  # With Plotly's 5 MB and the report, a page then stays under 15 MB.
_MOST_NUMBERS = 4_000_000  # To export at the first try, which a wide table of replicates exceeds.
_FEWEST_PLACES = 1000  # One to the pixel, whatever the size.
_MARGIN = 0.95  # The size is not quite proportional to the places, so a second try aims lower.
_POOLED = (
    "With --sigma pooled, a rerun pools σ about the saved regions, and so gives other intervals."
)
_LESS_CYCLE = "For these intervals, give ci the same --period or, if you gave none, --period auto."


def packed(fields: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]] | None = None) -> str:
    """Return the text for `fields`, which JSON can hold, and `arrays`, which go row by row.

    It is Base64 of deflated bytes: a line of JSON, and then each array as little-endian doubles.
    No character of it means anything to HTML, so the user's names cannot break out. `unpack.js`
    reads it back.
    """
    arrays = arrays or {}
    head = {"fields": fields, "sizes": {name: array.size for name, array in arrays.items()}}
    # First come the first bytes of all numbers, and so on: like bytes deflate far better.
    numbers = (np.ascontiguousarray(array, "<f8").view(np.uint8) for array in arrays.values())
    body = b"".join(one.reshape(-1, 8).T.tobytes() for one in numbers)
    data = json.dumps(head, allow_nan=False).encode() + b"\n" + body
    return base64.b64encode(zlib.compress(data, _EFFORT)).decode()


def packed_signal(
    result: Outcome, part: Dataset, fit: Fit, guarantee: Guarantee, verdict: Verdict | None
) -> str:
    """Return the packed signal of `part`, with as many places as its share of the page allows.

    With a gate's `verdict`, the regions of `result` are its levels.
    """
    line, layout = fit.signal, RowAxis(part)
    assert isinstance(line, Line)
    breakpoints = _breakpoints(line, result)
    fields = _findings(result, line, layout, verdict is not None) | settings_of(result, fit)
    if verdict is not None:
        fields |= _of_verdict(verdict, part, layout)
    most = min(_MOST_PLACES, max(_MOST_NUMBERS // len(part.samples), _FEWEST_PLACES))
    while True:
        slots = places_of(line, breakpoints, most)
        found = export(line, guarantee, slots) | _whereabouts(part, line, layout, slots)
        if line.cycle is not None:
            found |= _cycle_of(part.values, line.cycle, slots)
        text = packed(fields | found.constants, found.columns)
        if len(text) <= _MOST_BYTES or most == _FEWEST_PLACES:
            return text
        most = max(int(min(most, slots.size) * _MARGIN * _MOST_BYTES / len(text)), _FEWEST_PLACES)


def _of_verdict(verdict: Verdict, part: Dataset, layout: RowAxis) -> dict[str, Any]:
    """Return a gate's change from the baseline as its table has it, and the commit it blames."""
    cells = table_of([verdict])
    fields: dict[str, Any] = {}
    if verdict.relative_lower is not None:
        fields["shift"] = {"size": cells["change"][0], "interval": cells["interval"][0]}
    if verdict.commit is not None and part.positions is not None:
        row = list(map(part.positions.label, range(part.values.size))).index(verdict.commit)
        fields["blamed"] = {"x": layout.left[row], "commit": str(verdict.commit)}
    return fields


def _breakpoints(line: Line, result: Outcome) -> Ints:
    """Return the slots at which the regions of `result` start and end, and those of its changes."""
    filled = [region for region in regions_of(result) if region.end != region.start]
    starts = [*(region.start for region in filled), *(one.position for one in result.changes)]
    lasts = np.array([region.end for region in filled], np.int64) - 1
    return np.append(line.slots_of_rows(np.array(starts, np.int64)), line.slots_of_rows(lasts) + 1)


def _whereabouts(part: Dataset, line: Line, layout: RowAxis, slots: Ints) -> Export:
    """Return each block's rows, its place on the x axis and its positions in the file."""
    firsts, lasts = line.rows_of_slots(slots[:-1]), line.rows_of_slots(slots[1:] - 1)
    columns: dict[str, Floats | Ints] = {
        "start": firsts,
        "end": lasts + 1,
        "left": layout.left[firsts],
        "right": layout.right[lasts],
    }
    constants: dict[str, Any] = {
        "rows": line.rows,
        "groups": line.labels,
        "isSnapped": slots.size <= line.rows,
        "axisIsPosition": layout.by_position,
    }
    if (positions := part.positions) is not None:
        ends = positions.starts if positions.ends is None else positions.ends
        columns |= {"from": positions.starts[firsts], "to": ends[lasts]}
        constants |= {"positionKind": positions.kind, "positionName": positions.name}
        constants["areBins"] = positions.ends is not None
        if positions.text is not None:
            constants["fromText"] = [positions.label(row) for row in firsts.tolist()]
            constants["toText"] = [positions.label(row) for row in lasts.tolist()]
        if part.weighs_widths and line.labels:  # --regions may cut runs, which moves the rows.
            constants["bedOffset"] = positions.offset
    return Export(columns, constants)


def _cycle_of(values: Floats, cycle: Cycle, rows: Ints) -> Export:
    """Return the means of the given `values` and of their `cycle`, between successive `rows`."""
    known = ~np.isnan(values)
    counts = np.add.reduceat(known, rows[:-1])

    def means(column: Floats) -> Floats:
        sums = np.add.reduceat(np.where(known, column, 0), rows[:-1])
        return sums / np.where(counts > 0, counts, np.nan)

    columns: dict[str, Floats | Ints] = {"data": means(values), "cycle": means(cycle.pattern)}
    return Export(columns, {"cycleName": cycle_text(cycle)})


def settings_of(result: Outcome, fit: Fit) -> dict[str, Any]:
    """Return what the words of any page need to know."""
    test = result.global_test
    on_rerun = [_POOLED] * (result.sigma_method == "pooled") + [_LESS_CYCLE] * bool(result.cycle)
    # Unasked, `test` takes the paper's K, which `ci` does only with --delta.
    by_delta = result.kind == "test" and not (fit.settings.multiscale or result.any_shape)
    deltas = ",".join(map(str, np.ravel(result.delta).tolist()))
    return {
        "rerunFlags": f" --delta {deltas}" if by_delta and result.traits.is_local else "",
        "name": result.sample or "mean",
        "estimand": estimand(result.replicates),
        "onRerun": " ".join(on_rerun),
        "confidence": confidence_text(result),
        "mu0": None if test.mu0_fitted else test.mu0,
        "ownLevels": list(result.levels.items()),
        "minChange": result.min_change,
        "minShare": result.min_share,
        "reasons": reasons_of(result),
        "colours": {"interval": INTERVAL, "noReads": UNREAD, "cycle": CYCLE}
        | {name: style[0] for name, style in VERDICT_STYLES.items()},
    }


def _findings(result: Outcome, line: Line, layout: RowAxis, are_medians: bool) -> dict[str, Any]:
    """Return what is drawn over the signal, in the units of the axes."""
    left, right = layout.left, layout.right
    regions = [
        {"start": one.start, "end": one.end, "mean": one.mean, "lower": one.lower}
        | {"upper": one.upper, "reason": one.reason}
        | ({"level": one.name} if are_medians else {})
        | (
            {"x": [left[one.start], right[np.subtract(one.end, 1)]]}
            if one.n or one.reason == NO_READS
            else {}
        )
        for one in regions_of(result)
    ]
    changes = [
        {
            "x": left[one.position],
            "start": one.earliest - 1,
            "end": one.latest + 1,
            "place": left[np.array([one.position_lower, one.position_upper])].tolist(),
            "stretch": [left[one.earliest - 1], left[one.latest]],
            "levels": [one.before, one.after],
            "size": [one.size_lower, one.size_upper],
        }
        for one in result.changes
    ]
    breakpoints = [{"x": left[one.position], "verdict": one.verdict} for one in result.breakpoints]
    limits = [limit for one in regions_of(result) for limit in (one.lower, one.upper)]
    limits += [level for one in result.changes for level in (one.before, one.after)]
    heights = [*shown_range(line.raw), *shown_limits(limits)]
    return {
        "regions": regions,
        "levelLines": layout.levels(result.global_test.mu0, result.levels)
        if result.levels
        else None,
        "changes": changes,
        "breakpoints": breakpoints,
        "heights": [min(heights), max(heights)],
    }
