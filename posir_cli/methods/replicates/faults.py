"""Values of a sample that are too large to be measurements."""

import numpy as np

from posir_cli.core.findings import Notice
from posir_cli.core.signals.line import Line
from posir_cli.methods.replicates.samples import Replicates

# In typical standard errors of the estimate. Even lognormal samples stay well within it, and a fill
# value such as 1e20 lies far beyond.
_HUGE = 1e4
_MOST_NAMED = 3


def huge_values(line: Line, replicates: Replicates, sigma: float) -> list[Notice]:
    """Return a warning that names the values which lie hugely far from the other samples'."""
    rows, columns = (
        line.rows_of_points(np.arange(line.n)),
        np.concatenate(replicates.contrast.columns),
    )
    units = replicates.units.values
    ranges = np.fmax.reduce(units, axis=1) - np.fmin.reduce(units, axis=1)
    estimates = np.abs(replicates.design.model.coefficients).max() * ranges[rows]
    far = rows[estimates > _HUGE * sigma]
    if not far.size:
        return []
    values = replicates.samples.values[far[:_MOST_NAMED]][:, columns]
    worst = np.nanargmax(np.abs(values - np.nanmedian(values, axis=1, keepdims=True)), axis=1)
    names = replicates.contrast.samples or columns.tolist()
    cells = ", ".join(
        f'{own[at]:g} in data row {row} of "{names[at]}"'
        for row, own, at in zip(far.tolist(), values, worst.tolist(), strict=False)
    )
    more = f" and {far.size - _MOST_NAMED:,} more" * (far.size > _MOST_NAMED)
    message = (
        f"Extreme values: {cells}{more}, counting from 0. They widen only the intervals that hold "
        f"them. If they are faults, mark them as missing, as with --na {values[0, worst[0]]:g}."
    )
    return [Notice("extreme_values", message)]
