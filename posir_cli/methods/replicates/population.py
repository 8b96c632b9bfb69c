"""What the noise models of replicates share: they speak of the samples' population."""

from typing import Any

from posir_cli.core.noise.model import NoiseModel
from posir_cli.core.settings import Settings
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.replicates.estimate import Estimate
from posir_cli.methods.replicates.samples import Replicates

# In one arm, and in each of two. With fewer, too little is left to rotate.
_LEAST_SAMPLES = {1: 6, 2: 5}
MEAN_CURVE = "With --method local, posir analyses the mean of these samples as one signal."


class Population(NoiseModel):
    """The noise is the spread between the samples of which the signal is the estimate."""

    @property
    def replicates(self) -> Replicates:
        assert isinstance(self.signal.samples, Estimate)
        return self.signal.samples.replicates

    def fields(self) -> dict[str, Any]:
        return {"method": "replicates", "sigma_method": "samples"}


def check_design(replicates: Replicates, settings: Settings) -> None:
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
    sizes, least = replicates.sizes, _LEAST_SAMPLES[len(replicates.sizes)]
    if min(sizes) < least:
        unit = "pairs" if replicates.contrast.paired else "samples"
        raise DataError(
            f"Too few {unit} to speak of their population: {' against '.join(map(str, sizes))}, "
            f"where it takes {least}{' in each condition' * (len(sizes) == 2)}. {MEAN_CURVE}"
        )
