"""What the analyses return: frozen values, in the data's own units and rows."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from posir_cli.positions import Label

if TYPE_CHECKING:
    import pandas as pd

Place = int | tuple[int, ...]  # A row, or an index per axis of a grid.


@dataclass(frozen=True)
class Notice:
    """A warning. `code` is stable, `message` is for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Breakpoint:
    """`verdict` is `significant`, `not_significant`, or `untested` with no p-value."""

    position: int
    p_value: float | None
    verdict: str
    p_is_bound: bool = False
    group: str | None = None


@dataclass(frozen=True)
class Segment:
    """A region, its mean and its interval, or the `reason` why it has none.

    `p_value` and `verdict` compare the mean with μ₀, where one is given.
    """

    start: Place
    end: Place
    n: int
    mean: float | None = None
    lower: float | None = None
    upper: float | None = None
    sigma: float | None = None
    reason: str | None = None
    p_value: float | None = None
    p_is_bound: bool = False
    verdict: str | None = None
    break_after: Breakpoint | None = None
    group: str | None = None
    from_: Label | None = None
    to: Label | None = None
    name: str | None = None


@dataclass(frozen=True)
class GlobalTest:
    """The test that the mean is `mu0` everywhere, and the `region` that speaks most against it.

    With `mu0_fitted`, none was given, and `mu0` is the constant that is hardest to reject.
    """

    mu0: float
    mu0_fitted: bool
    statistic: float
    p_value: float
    p_is_bound: bool
    region: Segment | None

    @property
    def start(self) -> Place | None:
        return self.region.start if self.region else None

    @property
    def end(self) -> Place | None:
        return self.region.end if self.region else None


@dataclass(frozen=True)
class Result:
    """One sample's analysis. `kind` is `ci`, `test` or `scan`; `shape` is set on a grid."""

    kind: str
    sample: str | None
    n: int
    shape: tuple[int, ...] | None
    alpha: float
    delta: float | tuple[float, ...]
    min_length: Place
    method: str
    calibration: str
    sigma: float
    sigma_method: str
    k: float
    global_test: GlobalTest
    segments: tuple[Segment, ...] = field(default=(), repr=False)
    warnings: tuple[Notice, ...] = ()

    @property
    def breakpoints(self) -> tuple[Breakpoint, ...]:
        return tuple(s.break_after for s in self.segments if s.break_after is not None)

    def to_frame(self) -> "pd.DataFrame":
        """The flat output of the command, with NaN or None where it prints NA."""
        import pandas as pd

        from posir_cli.inference.records import flat

        columns, rows = flat([self])
        frame = pd.DataFrame(rows, columns=columns)
        numbers = {"mean", "lower", "upper", "break_p", "p_value", "sigma"}.intersection(columns)
        return frame.astype(dict.fromkeys(numbers, float))

    def to_dict(self) -> dict[str, Any]:
        """This result as the JSON output holds it."""
        from posir_cli.inference.records import nested

        return nested(self)
