"""What analyses and experiments find: frozen values, in the data's own units and rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from posir_cli.arrays import Floats, Label

if TYPE_CHECKING:
    import pandas as pd

Place = int | tuple[int, ...]  # A row, or an index per axis of a grid.

NO_READS = "no_reads"  # The `reason` of a run of bins that no read covers.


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

    The half-width is `k` · `sigma` / √`n`. `p_value` and `verdict` compare the mean with μ₀,
    where one is given.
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
    k: float | None = None
    centre_mm: tuple[float, ...] | None = None  # With an affine: x, y and z.
    min_mm: tuple[float, ...] | None = None
    max_mm: tuple[float, ...] | None = None
    se: float | None = None  # With replicates: the standard error of `mean`,
    condition_means: tuple[float, ...] | None = None  # each condition's own mean,
    condition_counts: tuple[int, ...] | None = None  # and its samples with a value there.
    # Of a region of any shape, whose `start` and `end` are those of its bounding box.
    label: int | None = None  # Its number in the label image.
    perimeter: int | None = None  # In faces.
    centre: tuple[float, ...] | None = None  # The mean of its cells' indices.
    peak: tuple[int, ...] | None = None  # The cell that stands out most, in the mean's direction.
    peak_value: float | None = None
    peak_mm: tuple[float, ...] | None = None
    volume_mm3: float | None = None  # Of its `n` cells, in a volume with an affine.
    genes: tuple[str, ...] | None = None  # Those of its bins, if the file names any.


@dataclass(frozen=True)
class Replication:
    """The `counts` of samples in one group, or in two `conditions`. One group may have no name.

    Attributes
    ----------
    adjusted, factors : the covariates, and those of them that are no numbers.
    slope : the column per unit of which the effect is given, if it is a slope.
    subjects : their number in each condition, if samples share them.
    within : whether the effect is measured within each subject.
    unused : the columns of the sheet that play no part.
    """

    conditions: tuple[str, ...]
    counts: tuple[int, ...]
    paired: bool
    adjusted: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    slope: str | None = None
    subjects: tuple[int, ...] = ()
    within: bool = False
    unused: tuple[str, ...] = ()

    @property
    def contrast(self) -> str | None:
        """What is estimated, as "A less B", if there are two conditions."""
        return " less ".join(self.conditions) if len(self.conditions) == 2 else None


@dataclass(frozen=True)
class Comparison:
    """The mean of the `second` region less that of the `first`.

    `lower` and `upper` bound that `difference`, under the same guarantee as the regions' own
    intervals. `verdict` is `significant` or `not_significant`, by whether they exclude 0; or
    `untested`, with no limits and no `p_value`, if a region has no interval.
    """

    first: Segment
    second: Segment
    difference: float | None = None
    lower: float | None = None
    upper: float | None = None
    p_value: float | None = None
    p_is_bound: bool = False
    verdict: str = "untested"


@dataclass(frozen=True)
class Change:
    """A true breakpoint lies from `earliest` to `latest`, both included; most likely at `position`.

    `p_value` is that of this stretch, which is as short as α allows. If the change is abrupt, it
    lies from `position_lower` to `position_upper`, with confidence 1 - α for this change alone.

    `size` is the mean `after` less the mean `before`, which reach no further than the neighbouring
    changes. `size_p` is its p-value, and `relative_size` is `size` / |`before`|.

    In the file's own terms, the stretch runs `from_` its first point `to` its last, and the new
    level starts `at` the position, or from `at_lower` to `at_upper`.
    """

    position: int
    earliest: int
    latest: int
    before: float
    after: float
    size: float
    size_lower: float | None
    size_upper: float | None
    p_value: float
    p_is_bound: bool = False
    group: str | None = None
    at: Label | None = None
    from_: Label | None = None
    to: Label | None = None
    position_lower: int | None = None
    position_upper: int | None = None
    at_lower: Label | None = None
    at_upper: Label | None = None
    size_p: float | None = None
    relative_size: float | None = None


@dataclass(frozen=True)
class Cycle:
    """The cycles of these `periods`, such as "1d", that were taken out of a signal.

    If one `scales` with the level, the signal was divided by it. The arrays have an entry per row:
    what is `left`, the `pattern` at its mean, and the `spreads` of the noise, unless it is even.
    """

    periods: tuple[str, ...]
    scales: bool
    left: Floats = field(repr=False, compare=False)
    pattern: Floats = field(repr=False, compare=False)
    spreads: Floats | None = field(repr=False, compare=False)


@dataclass(frozen=True)
class GlobalTest:
    """The test that the mean is `mu0` everywhere, and the `region` that speaks most against it.

    With `mu0_fitted`, none was given, and `mu0` is the constant that is hardest to reject. If
    no region rejects the claim and yet a step does, `step` is its row, and the test is that step's.
    """

    mu0: float
    mu0_fitted: bool
    statistic: float
    p_value: float
    p_is_bound: bool
    region: Segment | None
    step: int | None = None

    @property
    def start(self) -> Place | None:
        return self.region.start if self.region else None

    @property
    def end(self) -> Place | None:
        return self.region.end if self.region else None


@dataclass(frozen=True)
class Tabulation:
    """The result of an experiment: `rows` of values in the order of `columns`, and `warnings`."""

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...] = field(repr=False)
    warnings: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, records: Sequence[dict[str, Any]], warnings: Sequence[Notice] = ()) -> "Tabulation":
        """Build one from `records`, which all have the same keys in the same order."""
        rows = tuple(tuple(record.values()) for record in records)
        return cls(tuple(records[0]), rows, tuple(warnings))

    def records(self) -> list[dict[str, Any]]:
        """Return each row as a dictionary by column name."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))
