"""Values of a sample that are too large to be measurements, such as a fill value."""

from collections.abc import Callable

import numpy as np

from posir_cli.arrays import Bools, Ints
from posir_cli.core.findings import Notice
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.plurals import in_full

# Times the usual distance from the median, at its own position and at a typical one. Even lognormal
# samples stay well within it.
_HUGE = 300
_MOST_NAMED = 3


def has_fault(replicates: Replicates, rows: Ints, sigma: float) -> Bools:
    """Return at which `rows` a unit lies hugely far from the rest.

    `sigma` is the estimate's standard error at a typical position.
    """
    units, usual = (
        replicates.units.values,
        sigma / np.linalg.norm(replicates.design.model.coefficients),
    )
    ranges = np.fmax.reduce(units, axis=1) - np.fmin.reduce(units, axis=1)
    is_wide = ranges[rows] > _HUGE * usual
    wide = units[rows[is_wide]]
    residuals = np.abs(wide - np.nanmedian(wide, axis=1, keepdims=True))
    is_wide[is_wide] = np.nanmax(residuals, axis=1) > _HUGE * np.nanmedian(residuals, axis=1)
    return is_wide


def huge_values(replicates: Replicates, far: Ints, place: Callable[[int], str]) -> list[Notice]:
    """Return a warning that names the fault in each of the rows `far`, by its `place`."""
    if not far.size:
        return []
    columns = np.concatenate(replicates.contrast.columns)
    values = replicates.samples.values[far[:_MOST_NAMED]][:, columns]
    worst = np.nanargmax(np.abs(values - np.nanmedian(values, axis=1, keepdims=True)), axis=1)
    names = replicates.contrast.samples or columns.tolist()
    cells = ", ".join(
        f'{own[at]:g} at {place(row)} of "{names[at]}"'
        for row, own, at in zip(far.tolist(), values, worst.tolist(), strict=False)
    )
    more = f" and {far.size - _MOST_NAMED:,} more" * (far.size > _MOST_NAMED)
    message = (
        f"Extreme values: {cells}{more}. They widen only the intervals that hold them. If they "
        f"are faults, mark them as missing, as with --na {in_full(values[0, worst[0]])}"
    )
    return [Notice("extreme_values", message)]
