"""What sets ask of a noise model."""

from abc import abstractmethod
from functools import cached_property

from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.noise.model import NoiseModel
from posir_cli.core.settings import Eligible
from posir_cli.core.signals.grid import Grid
from posir_cli.regions.boxes.outliers import constant_background
from posir_cli.regions.sets.errors import SetErrors


class SetNoise(NoiseModel):
    """The noise of a grid. Its null distribution must be a `PriceNull`."""

    signal: Grid

    @cached_property
    def eligible(self) -> Eligible:
        """Every set is, from one cell up."""
        shape = self.signal.z.shape
        return Eligible(tuple(1 / side for side in shape), (1,) * len(shape))

    @abstractmethod
    def errors(self) -> SetErrors: ...

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        return [*constant_background(self.signal), *super().warnings(guarantee)]
