"""Where the mean changes, and by how much.

If a stretch holds two regions with disjoint intervals, the mean is not constant on it, unless an
interval misses. So every stretch holds a true change, at no further α.
"""

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.guarantee.method import LineGuarantee
from posir_cli.model.findings import Change
from posir_cli.model.line import Line
from posir_cli.model.positions import Positions
from posir_cli.segmentation.clipping import LEAST_RUN, clipped
from posir_cli.segmentation.split import best_split


def _splits(signal: Line, guarantee: LineGuarantee, stretches: Ints) -> Ints:
    values, weights = signal.z, signal.weights
    if guarantee.eligible.lengths[0] >= LEAST_RUN:  # Then no outlier alone made a stretch.
        values = clipped(values, signal.edges)
    parts = [slice(start, end) for start, end in stretches.tolist()]
    return np.array(
        [p.start + best_split(values[p], None if weights is None else weights[p]) for p in parts]
    )


def _sides(signal: Line, guarantee: LineGuarantee, stretches: Ints, splits: Ints) -> list[Ints]:
    """The regions from each split to the stretches on either side, or to the ends of its group.

    One that is too short for an interval goes on into the next stretch, up to its split.
    """
    group = np.searchsorted(signal.edges, splits, side="right")
    first, last = signal.edges[group - 1], signal.edges[group]

    def reaching(latest: Ints, earliest: Ints) -> list[Ints]:
        starts = np.maximum(first, np.append(0, latest[:-1]))
        ends = np.minimum(last, np.append(earliest[1:], signal.z.size))
        return [np.column_stack(side)[:, :, None] for side in ((starts, splits), (splits, ends))]

    pairs = reaching(stretches[:, 1] - 1, stretches[:, 0] + 1), reaching(splits, splits)
    return [np.where(guarantee.holds(a)[:, None, None], a, b) for a, b in zip(*pairs, strict=True)]


def find_changes(
    signal: Line, guarantee: LineGuarantee, min_change: float, positions: Positions | None
) -> list[Change]:
    stretches, statistics = guarantee.error_model.intervals_of_significance(guarantee.q, min_change)
    if not stretches.size:
        return []
    splits = _splits(signal, guarantee, stretches)
    left, right = _sides(signal, guarantee, stretches, splits)
    halves = guarantee.half_widths(left) + guarantee.half_widths(right)
    eligible = guarantee.holds(left) & guarantee.holds(right)
    p = guarantee.null.p(statistics)
    points = np.column_stack([stretches[:, 0], splits, stretches[:, 1] - 1])
    groups = signal.group_of(signal.slots_of_points(splits))
    changes = []
    for i, (first, position, last) in enumerate(signal.rows_of_points(points).tolist()):
        before, after = signal.mean(left[i].tolist()), signal.mean(right[i].tolist())
        size, half = after - before, float(halves[i])
        change = Change(
            position=position,
            earliest=first + 1,
            latest=last,
            before=before,
            after=after,
            size=size,
            size_lower=size - half if eligible[i] else None,
            size_upper=size + half if eligible[i] else None,
            p_value=float(p[i]),
            p_is_bound=bool(guarantee.null.is_bound(p[i])),
            group=signal.labels[groups[i]] if signal.labels else None,
            at=positions.label(position) if positions else None,
            from_=positions.label(first) if positions else None,
            to=positions.label(last, last=True) if positions else None,
        )
        changes.append(change)
    return changes
