"""What a method's file provides, and the steps that several of them share."""

from collections.abc import Callable
from dataclasses import dataclass

from posir_cli.arrays import Ints
from posir_cli.calibration.gaussian import Studentised
from posir_cli.checks import check_exclusive
from posir_cli.distribution.nulls import NullDistribution
from posir_cli.errors import DataError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.standard_errors import StandardErrorModel
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.noise.sigma import sigma_between_jumps, sigma_of
from posir_cli.segmentation import SegmentationRule
from posir_cli.settings import Eligible, Settings


@dataclass(frozen=True)
class Case:
    """One signal to establish a guarantee for.

    `spans` are its segments, in slots, and `rule` is what made them, if posir did.
    """

    signal: Signal
    settings: Settings
    eligible: Eligible
    spans: Ints | None = None
    rule: SegmentationRule | None = None

    def sigma(self) -> float:
        if self.settings.multiscale and self.settings.sigma == "diff":
            return sigma_between_jumps(self.signal)
        return sigma_of(self.signal, self.settings.sigma, self.spans)

    def check_eligible(self, error_model: StandardErrorModel) -> None:
        """A simulation has nothing to scan without an eligible region."""
        if not error_model.holds(self.signal.areas()).any():
            raise DataError(no_eligible_region(self.eligible).message)


@dataclass(frozen=True)
class Method:
    """`condition` ends the report's guarantee sentence, unless a `grid_condition` does.

    `settle` refuses the options that do not apply, and sets those that the method implies.
    `fixed_law` is there if the law does not depend on the values, which makes `coverage` quick.
    It is `tabled` if it does not depend on the data at all.
    """

    condition: str
    settle: Callable[[Settings], Settings]
    establish: Callable[[Case], Guarantee]
    fixed_law: Callable[[Studentised, Eligible, Settings], tuple[NullDistribution, str]] | None = (
        None
    )
    tabled: bool = False
    grid_condition: str | None = None


def with_own_null(settings: Settings) -> Settings:
    """The settings of a method that brings its own law, for one σ."""
    name = f"--method {settings.method}"
    check_exclusive({name: True, "--table": settings.table})
    check_exclusive({name: True, "--sigma segment": settings.sigma == "segment"})
    return settings


def no_eligible_region(eligible: Eligible) -> Notice:
    fault = f"No group has the {eligible.lengths[0]:,} points"
    if len(eligible.lengths) > 1:
        fault = f"The mask holds no box of the {' × '.join(map(str, eligible.lengths))} cells"
    return Notice(
        "no_eligible_region", f"{fault} that an interval needs. Lower --delta or --min-length."
    )
