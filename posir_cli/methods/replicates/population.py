"""What the noise models of replicates share: they speak of the samples' population."""

from collections.abc import Callable
from typing import Any

import numpy as np

from posir_cli.arrays import Bools, Ints
from posir_cli.core.family import NoiseModel
from posir_cli.core.findings import Notice
from posir_cli.core.settings import Settings
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.replicates.model import Design
from posir_cli.methods.replicates.samples import Estimate, Replicates
from posir_cli.plurals import in_full

# Units in one stratum, and in each of two. With fewer, too little is left to rotate, and the
# variances are moderated. That takes the second number.
_LEAST_ROTATED, _LEAST_MODERATED = {1: 6, 2: 5}, {1: 3, 2: 2}
MEAN_CURVE = "With --method local, posir analyses the mean of these samples as one signal."


class Population(NoiseModel):
    """The noise is the spread between the samples of which the signal is the estimate."""

    @property
    def replicates(self) -> Replicates:
        assert isinstance(self.signal.samples, Estimate)
        return self.signal.samples.replicates

    def fields(self) -> dict[str, Any]:
        return {"method": "replicates", "sigma_method": "samples"}


def check_design(replicates: Replicates, settings: Settings, on_grid: bool) -> None:
    """Refuse too few samples, and the options that describe the noise of one signal."""
    given = {
        f"--method {settings.method}": settings.method != "table",
        "--sigma": settings.sigma != "diff",
        "--multiscale": settings.multiscale,
        "--table": settings.table is not None,
    }
    for flag, is_given in given.items():
        if is_given:
            raise UsageError(f"Replicates show their own noise. Leave out {flag}.")
    design, strata = replicates.design, len(replicates.design.sizes)
    units = "pairs" if replicates.contrast.paired else "subjects" if design.subjects else "samples"
    sizes = [one.values.shape[1] for one in replicates.conditions] if strata > 1 else design.sizes
    found = f"{' against '.join(map(str, sizes))} {units}"
    if min(design.sizes) < (least := _LEAST_MODERATED[strata]):
        raise DataError(
            f"Too few {units} to speak of their population: {found}, where it takes "
            f"{least}{' in each condition' * (strata == 2)}. Add {units}."
        )
    if on_grid and is_small(design):
        raise DataError(
            f"Too few {units} for maps: {found} leave {design.df} degrees of freedom. It takes "
            f"{_LEAST_ROTATED[strata]}{' in each condition' * (strata == 2)}, and more with "
            f"covariates. Add {units}, or average each map over regions and compare those."
        )


def is_small(design: Design) -> bool:
    """Return whether a region's own variance is too unsure to go by."""
    too_few = min(design.sizes) < _LEAST_ROTATED[len(design.sizes)]
    return too_few or design.df < _LEAST_ROTATED[1] - 1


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
