"""The noise of a line taken as independent: σ̂, and the checks of that assumption."""

from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.noise import diagnostics
from posir_cli.core.noise.clipping import typical_noise
from posir_cli.core.noise.sigma import estimate, in_data_unit
from posir_cli.core.settings import FROM_SEGMENTS
from posir_cli.core.signals.line import Line
from posir_cli.errors import DataError

_WITH_EASE = 0.6  # Of the deviation that earns a warning: about two standard errors.


class PlainNoise:
    """The noise of `line`. A point's variance is taken as σ² / `precisions`, if there are any."""

    def __init__(self, line: Line, precisions: Floats | None = None) -> None:
        self.line, self.precisions = line, precisions

    @cached_property
    def typical(self) -> float:
        """The standard deviation of `line.z` without its outliers and jumps. It is no σ̂."""
        return typical_noise(self.line.z, self.line.edges)

    @cached_property
    def flaws(self) -> dict[str, float]:
        """The figure of each check of independent, light-tailed and even noise that fails."""
        checks = diagnostics.examine(self.line.z, self.line.edges, self.precisions)
        return diagnostics.failed([checks])

    def warnings(self) -> list[Notice]:
        """Return a warning for each of the `flaws`."""
        return [diagnostics.flaw_warning(*flaw) for flaw in self.flaws.items()]

    def is_plain_between(self, bounds: Ints) -> bool:
        """Return whether every check passes with ease, once the jumps at `bounds` are left out."""
        checks = diagnostics.examine(self.line.z, bounds, self.precisions).values()
        return bool(checks) and all(check.strength < _WITH_EASE for check in checks)

    def sigma(self, choice: str | float, spans: Ints | None = None) -> float:
        """Return σ̂ in the data's unit, by the `choice` of `--sigma`.

        `spans` are the segments, in slots, that a pooled estimate needs.
        """
        if not isinstance(choice, str):
            return choice
        line, points = self.line, None
        if choice in FROM_SEGMENTS:
            assert spans is not None
            points = line.points(spans[np.argsort(spans[:, 0], kind="stable")])
            points = points[points[:, 1] > points[:, 0]]
            overlap = np.any(points[1:, 0] < points[:-1, 1])
            if overlap and choice == "pooled":
                raise DataError("The regions overlap, so they have no pooled σ. Use --sigma diff.")
            if overlap:
                choice = "diff"  # Only the global test needs it: each region has a σ of its own.
        (sigma,) = estimate(choice, line.z[None], line.edges, points, self.precisions)
        return in_data_unit(line, sigma)
