"""Where regions lie in the input's own terms: rows, groups and positions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.core.region import Region
from posir_cli.core.signals.line import Line

Place = dict[str, Any]  # The fields of a `Segment` that say where it is.


def of_spans(signal: Line, spans: Ints, regions: Sequence[Region] = ()) -> list[Place]:
    """Return a place per span of slots. `regions` are the same spans as the user gave them."""
    starts = signal.rows_of_slots(spans[:, 0])
    ends = np.where(spans[:, 1] > spans[:, 0], signal.rows_of_slots(spans[:, 1] - 1) + 1, starts)
    places, positions = [], signal.positions
    for start, end, group in np.array([starts, ends, signal.group_of(spans[:, 0])]).T.tolist():
        place: Place = {"start": start, "end": end}
        if signal.labels:
            place["group"] = signal.labels[group]
        if positions is not None and end > start:
            place |= {"from_": positions.label(start), "to": positions.label(end - 1, last=True)}
        places.append(place)
    for place, region in zip(places, regions, strict=False):
        given = {key: getattr(region, key) for key in ("name", "group", "from_", "to")}
        place |= {key: value for key, value in given.items() if value is not None}
    return places


def of_points(signal: Line, spans: Ints) -> list[Place]:
    """Return a place per span of points, from its first point to its last."""
    last_included = np.array([0, 1])
    slots = signal.slots_of_points(spans - last_included) + last_included
    return of_spans(signal, slots)
