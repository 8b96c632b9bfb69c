"""What the noise models of replicates share: they speak of the samples' population."""

from typing import Any

from posir_cli.core.noise.model import NoiseModel
from posir_cli.core.settings import Settings
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.replicates.estimate import Estimate
from posir_cli.methods.replicates.model import Design
from posir_cli.methods.replicates.samples import Replicates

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
