"""What boxes ask of a noise model."""

from abc import abstractmethod

from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.noise.model import NoiseModel
from posir_cli.core.signals.grid import Grid
from posir_cli.regions.boxes.errors import BoxErrors
from posir_cli.regions.boxes.outliers import constant_background


class BoxNoise(NoiseModel):
    """The noise of a grid.

    If it `is_smooth`, boxes are searched and not scanned, and one that bridges two peaks is parted.
    """

    signal: Grid
    is_smooth = False

    @abstractmethod
    def errors(self) -> BoxErrors: ...

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        return [*constant_background(self.signal), *super().warnings(guarantee)]
