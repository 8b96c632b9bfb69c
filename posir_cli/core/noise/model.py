"""The interface of a noise model. Each family of regions adds what it needs to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, Guarantee
from posir_cli.core.rule import SegmentationRule
from posir_cli.core.settings import Eligible, Settings
from posir_cli.core.signals.signal import Signal
from posir_cli.core.standard_errors import StandardErrors


class NoiseModel(ABC):
    """The noise of one `signal`. Nothing is estimated until a question needs it."""

    def __init__(self, signal: Signal, settings: Settings) -> None:
        self.signal, self.settings = signal, settings

    @cached_property
    def eligible(self) -> Eligible:
        """Which regions get an interval."""
        return self.settings.eligible(self.signal.z.shape)

    @abstractmethod
    def errors(self) -> StandardErrors:
        """Estimate the noise, and return the standard errors that follow."""

    def typical_sigma(self, errors: StandardErrors) -> float:
        """Return the σ̂ to report beside these `errors`."""
        return errors.sigma

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        """Return what puts the `guarantee` in doubt."""
        return list(guarantee.calibration.doubts())

    def fields(self) -> dict[str, Any]:
        """Return the fields of a `Result` that describe this model."""
        sigma = self.settings.sigma
        name = sigma if isinstance(sigma, str) else "known"
        return {"method": self.settings.method, "sigma_method": name}

    def cut_by(self, rule: SegmentationRule) -> Self:
        """Return the model for the segments that `rule` gives. Most do not depend on them."""
        return self


# Gets a noise model and its standard errors, and gives the null distribution of their statistic.
Null = Callable[[Any, Any], Calibration]
