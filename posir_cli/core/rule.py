"""The user's rule for segmenting a line."""

from dataclasses import dataclass

from posir_cli.checks import check_choice, check_count, check_exclusive, check_finite
from posir_cli.errors import UsageError

ENGINES = ("auto", "ruptures", "pruned")


@dataclass(frozen=True)
class SegmentationRule:
    """A number of breakpoints, a penalty in units of σ², or neither: let the data choose."""

    n_bkps: int | None = None
    penalty: float | None = None
    min_size: int = 2
    engine: str = "auto"

    def __post_init__(self) -> None:
        check_exclusive({"--n-bkps": self.n_bkps, "--penalty": self.penalty})
        check_choice("--engine", self.engine, ENGINES)
        check_count("--min-size", self.min_size)
        if self.n_bkps is not None:
            check_count("--n-bkps", self.n_bkps, 0)
        if self.penalty is not None and check_finite("--penalty", self.penalty) <= 0:
            raise UsageError(f"--penalty is {self.penalty:g}; it must be above 0. Try 20.")

    @property
    def is_automatic(self) -> bool:
        return self.n_bkps is None and self.penalty is None
