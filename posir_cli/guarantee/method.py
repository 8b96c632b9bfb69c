"""What a method is given, and what it provides."""

from collections.abc import Callable
from dataclasses import dataclass

from posir_cli.arrays import Floats, Ints
from posir_cli.checks import check_exclusive
from posir_cli.errors import DataError
from posir_cli.guarantee.grid_errors import BoxVariance, ConstantOnGrid, GridErrorModel
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.line_errors import ConstantOnLine, LineErrorModel, VaryingVariance
from posir_cli.guarantee.standard_errors import StandardErrorModel
from posir_cli.model.findings import Notice
from posir_cli.model.grid import Grid
from posir_cli.model.line import Line
from posir_cli.model.signal import Signal
from posir_cli.noise.grid.estimates import GridNoise
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.plurals import counted
from posir_cli.scanning.boxes import Boxes
from posir_cli.scanning.scales import Scales
from posir_cli.settings import Eligible, Settings

LineGuarantee = Guarantee[LineErrorModel]
GridGuarantee = Guarantee[GridErrorModel]


@dataclass(frozen=True)
class LineCase:
    """A line to establish a guarantee for, with the fit's estimates of its `noise`.

    `spans` are the segments, in slots, that a pooled σ̂ is taken about. If posir fitted them,
    `refit` returns the σ̂ that the same steps give on other values.
    """

    signal: Line
    noise: LineNoise
    settings: Settings
    eligible: Eligible
    spans: Ints | None = None
    refit: Callable[[Floats], float] | None = None

    def sigma(self) -> float:
        """Return the one σ̂ that the settings ask for, in the data's unit."""
        if self.settings.multiscale and self.settings.sigma == "diff":
            return self.noise.sigma_between_jumps()
        return self.noise.sigma(self.settings.sigma, self.spans)

    def independent_errors(self, sigma: float) -> LineErrorModel:
        """Return the model of independent points, each of variance `sigma`² over its weight."""
        line, eligible = self.signal, self.eligible
        if not eligible.multiscale and line.weights is None:
            return ConstantOnLine(line, eligible.lengths, sigma)
        scales = Scales.even(line.n, eligible.lengths[0], eligible.multiscale, line.weights)
        return VaryingVariance(line, scales, sigma)


@dataclass(frozen=True)
class GridCase:
    """A grid to establish a guarantee for, with the fit's estimates of its `noise`."""

    signal: Grid
    noise: GridNoise
    settings: Settings
    eligible: Eligible

    def sigma(self) -> float:
        """Return the one σ̂ that the settings ask for, in the data's unit."""
        return self.noise.sigma(self.settings.sigma)

    def independent_errors(self, sigma: float) -> GridErrorModel:
        """Return the model of independent cells, each of variance `sigma`²."""
        grid, lengths = self.signal, self.eligible.lengths
        if grid.inside is None:
            return ConstantOnGrid(grid, lengths, sigma)
        return BoxVariance(grid, Boxes(grid.inside, lengths), sigma)


@dataclass(frozen=True)
class Method:
    """A way to get from a signal to a `Guarantee`.

    Attributes
    ----------
    condition : what it assumes. It ends the report's guarantee, unless a `grid_condition` does.
    settle : refuses the options that do not apply, and sets those that the method implies.
    on_line, on_grid : establish the guarantee.
    tabled : whether its null distribution is known with no data, as `quantile` needs.
    one_sigma : whether the values enter its intervals through one σ̂ alone.
    resamples : whether its null distribution is drawn anew from each signal's residuals.
    uses_profile : whether a line's noise is that of `LineNoise.profile`. Changes are then found by
        contrasts, and a weight only defines the mean: it tells nothing of a point's noise.
    """

    condition: str
    settle: Callable[[Settings], Settings]
    on_line: Callable[[LineCase], LineGuarantee]
    on_grid: Callable[[GridCase], GridGuarantee]
    tabled: bool = False
    one_sigma: bool = False
    resamples: bool = False
    uses_profile: bool = False
    grid_condition: str | None = None


def with_own_null(settings: Settings) -> Settings:
    """Refuse what a method cannot take if it simulates its own null distribution for one σ̂."""
    name = f"--method {settings.method}"
    check_exclusive({name: True, "--table": settings.table})
    check_exclusive({name: True, "--sigma segment": settings.sigma == "segment"})
    return settings


def no_eligible_region(eligible: Eligible) -> Notice:
    """Return the warning that no region is large enough for an interval."""
    fault = f"No group has the {counted(eligible.lengths[0], 'point')}"
    if len(eligible.lengths) > 1:
        fault = f"The mask holds no box of the {' × '.join(map(str, eligible.lengths))} cells"
    return Notice(
        "no_eligible_region", f"{fault} that an interval needs. Lower --delta or --min-length."
    )


def check_eligible(signal: Signal, eligible: Eligible, model: StandardErrorModel) -> None:
    """Refuse a signal with no eligible region, where a scan would have nothing to range over."""
    if not model.holds(signal.areas()).any():
        raise DataError(no_eligible_region(eligible).message)


def sigma_from_segments(choice: str | float) -> Notice:
    """Return the warning for a σ̂ taken about segments whose fitting is not allowed for."""
    message = (
        f"--sigma {choice} is too small if the segments were fitted to these data, "
        "and the intervals then miss more often. --sigma diff is safe."
    )
    return Notice("sigma_from_segments", message)
