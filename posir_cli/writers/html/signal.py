"""A sample's signal for the page: what its fit exports, where each block lies, and what to draw."""

from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.fit import Fit
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.results import Outcome, regions_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.line import Line
from posir_cli.regions.intervals.errors import Export, export, places_of
from posir_cli.writers.advice import reasons_of
from posir_cli.writers.axis import shown_limits, shown_range
from posir_cli.writers.html.packing import packed
from posir_cli.writers.layout import Layout
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS
from posir_cli.writers.report.model import estimand

_MOST_PLACES = 100_000  # A hundred to the pixel, and few enough to add up while the mouse moves.
_MOST_BYTES = 8_000_000  # With Plotly's 5 MB and the report, a page then stays under 15 MB.
_MOST_NUMBERS = 4_000_000  # To export at the first try, which a wide table of replicates exceeds.
_FEWEST_PLACES = 1000  # One to the pixel, whatever the size.
_MARGIN = 0.95  # The size is not quite proportional to the places, so a second try aims lower.
_POOLED = (
    "With --sigma pooled, a rerun pools σ about the saved regions, and so gives other intervals."
)


def packed_signal(result: Outcome, part: Dataset, fit: Fit, guarantee: Guarantee) -> str:
    """Return the packed signal of `part`, with as many places as its share of the page allows."""
    line, layout = fit.signal, Layout(part)
    assert isinstance(line, Line)
    breakpoints = _breakpoints(line, result)
    fields = _findings(result, line, layout) | settings_of(result)
    most = min(_MOST_PLACES, max(_MOST_NUMBERS // len(part.samples), _FEWEST_PLACES))
    while True:
        slots = places_of(line, breakpoints, most)
        found = export(line, guarantee, slots) | _whereabouts(part, line, layout, slots)
        text = packed(fields | found.constants, found.columns)
        if len(text) <= _MOST_BYTES or most == _FEWEST_PLACES:
            return text
        most = max(int(min(most, slots.size) * _MARGIN * _MOST_BYTES / len(text)), _FEWEST_PLACES)


def _breakpoints(line: Line, result: Outcome) -> Ints:
    """Return the slots at which the regions of `result` start and end, and those of its changes."""
    filled = [region for region in regions_of(result) if region.end != region.start]
    starts = [*(region.start for region in filled), *(one.position for one in result.changes)]
    lasts = np.array([region.end for region in filled], np.int64) - 1
    return np.append(line.slots_of_rows(np.array(starts, np.int64)), line.slots_of_rows(lasts) + 1)


def _whereabouts(part: Dataset, line: Line, layout: Layout, slots: Ints) -> Export:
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


def settings_of(result: Outcome) -> dict[str, Any]:
    """Return what the words of any page need to know."""
    test = result.global_test
    return {
        "name": result.sample or "mean",
        "estimand": estimand(result.replicates),
        "onRerun": _POOLED * (result.sigma_method == "pooled"),
        "confidence": f"{100 * (1 - result.alpha):.6g}%",
        "mu0": None if test.mu0_fitted else test.mu0,
        "minChange": result.min_change,
        "minShare": result.min_share,
        "reasons": reasons_of(result),
        "colours": {"interval": INTERVAL} | {name: style[0] for name, style in VERDICTS.items()},
    }


def _findings(result: Outcome, line: Line, layout: Layout) -> dict[str, Any]:
    """Return what is drawn over the signal, in the units of the axes."""
    left, right = layout.left, layout.right
    regions = [
        {"start": one.start, "end": one.end, "mean": one.mean, "lower": one.lower}
        | {"upper": one.upper}
        | ({"x": [left[one.start], right[np.subtract(one.end, 1)]]} if one.n else {})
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
        "changes": changes,
        "breakpoints": breakpoints,
        "heights": [min(heights), max(heights)],
    }
