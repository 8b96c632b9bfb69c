"""The least difference that counts: a size, or a share of the level that it is measured from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.checks import check_finite
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import UsageError


@dataclass(frozen=True)
class MinChange:
    """A `size` in the data's unit, or a `share` of a level. It is false if both are 0."""

    size: float = 0.0
    share: float = 0.0

    @classmethod
    def of(cls, given: float | str) -> "MinChange":
        """Return what `--min-change` means.

        >>> MinChange.of("5%"), MinChange.of(0.5)
        (MinChange(size=0.0, share=0.05), MinChange(size=0.5, share=0.0))
        """
        text = str(given).strip()
        try:
            number = check_finite("--min-change", float(text.removesuffix("%")))
        except UsageError:
            raise
        except ValueError:
            raise UsageError(
                f'--min-change is "{text}"; give a size, such as 0.5, or a share, such as 5%.'
            ) from None
        if number < 0:
            raise UsageError(f"--min-change is {text}; it is a distance, so give 0 or more.")
        return cls(share=number / 100) if text.endswith("%") else cls(size=number)

    def __bool__(self) -> bool:
        return bool(self.size or self.share)

    def at(self, levels: ArrayLike) -> Floats:
        """Return the least difference from each of `levels` that counts."""
        return self.size + self.share * np.abs(levels)

    def standardised(self, signal: Signal, levels: ArrayLike) -> Floats:
        """As `at`, where both the `levels` and the result are on the scale of `signal.z`."""
        return self.at(signal.centre + signal.scale * np.asarray(levels)) / signal.scale

    def beyond(self, before: ArrayLike, after: ArrayLike) -> Floats:
        """Return what is left of each difference for intervals to span, if it is to count."""
        return np.maximum(np.abs(np.subtract(after, before)) - self.at(before), 0)

    def check_level(self, mu0: float | None) -> None:
        """Refuse a share of the level 0."""
        if self.share and mu0 == 0:
            raise UsageError(
                "--min-change is a share of the level, and any share of --mu0 0 is 0. "
                "Give a size in the data's unit."
            )


ANY_CHANGE = MinChange()
