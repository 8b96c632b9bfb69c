"""Find the long gaps between the positions of a line, for `split_gaps`."""

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.checks import check_finite
from posir_cli.core.signals.line import Line
from posir_cli.errors import DataError, UsageError

# In units of the last place of the largest position. Steps of 0.1, or of an hour counted in days,
# differ by this much through rounding alone.
_ROUNDING = 4


def points_after_gaps(line: Line, longest: float) -> Ints:
    """Return the points that lie over `longest` positions past the earlier ones of their group.

    Between bins, a gap runs from an end to the next start. Rows with no value are part of it.
    """
    if (longest := check_finite("--split-gaps", longest)) < 0:
        raise UsageError(f"--split-gaps is a length, and cannot be {longest:g}. Give 0 or more.")
    if (positions := line.positions) is None:
        raise UsageError("--split-gaps needs the position of each row. Give them with --position.")
    positions.refuse_labels(
        "--split-gaps needs numbers or dates", "Leave it out, or choose another --position."
    )
    rows = line.rows_of_points(np.arange(line.n))
    starts = ends = positions.starts[rows]
    if positions.ends is not None:
        starts, ends = starts - positions.offset, positions.ends[rows]
    if (unknown := np.isnan(starts + ends)).any():
        raise DataError(
            f"Data row {rows[unknown.argmax()]} has no position, so --split-gaps cannot measure "
            "the gaps beside it. Fill it in, or remove the row."
        )
    if (row := line.first_step_back()) is not None:
        raise DataError(
            f"The positions run backwards at data row {row}, so --split-gaps cannot measure gaps. "
            "Sort the rows by position, as --sort does."
        )
    limit, found = longest + _ROUNDING * np.spacing(np.abs(starts).max()), []
    for first, stop in zip(line.edges[:-1], line.edges[1:], strict=True):
        reached = np.maximum.accumulate(ends[first : stop - 1])  # Bins may overlap.
        found.append(first + 1 + np.flatnonzero(starts[first + 1 : stop] - reached > limit))
    points = np.concatenate(found)
    if points.size and points.size + line.edges.size - 1 == line.n:
        raise UsageError(
            f"--split-gaps {longest:g} leaves every point by itself. "
            "Give more than the usual distance between rows."
        )
    return points
