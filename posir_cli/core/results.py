"""What an analysis and a gate found, as plain records. `posir_cli.results` shows them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from posir_cli.arrays import Ints, Label
from posir_cli.core.findings import (
    Breakpoint,
    Change,
    Cycle,
    GlobalTest,
    Notice,
    Place,
    Replication,
    Segment,
)

if TYPE_CHECKING:
    from posir_cli.core.signals.signal import Signal

# In the order of the report. The last two are no judgement.
VERDICTS = (
    *("regressed", "crashed", "suspect", "inconclusive", "improved", "recovered", "steady"),
    *("too_new", "missing"),
)
FAILING, UNJUDGED = VERDICTS[:2], VERDICTS[-2:]
LEAST_HISTORY = 20  # Values. Fewer leave no room for a baseline, a present level and their noise.


class _OfSignal:
    """Holds the signal for `plot` apart from the fields, so that no copy or pickle takes it."""

    __slots__ = ("_signal",)

    def about(self, signal: "Signal") -> Self:
        """Attach the `signal` that this result is about. It is internal."""
        object.__setattr__(self, "_signal", signal)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True)
class Traits:
    """What the words and columns of a report must know of a method.

    Attributes
    ----------
    is_local : whether each region's noise is measured on that region of the one signal.
    of_population : whether the noise is the spread between samples, so that there is no σ.
    has_bounds : whether a p-value may be only a bound.
    """

    is_local: bool = False
    of_population: bool = False
    has_bounds: bool = False


@dataclass(frozen=True)
class Outcome(_OfSignal):
    """The analysis of one sample, in the data's own units. Rows count from 0; ends are excluded.

    Attributes
    ----------
    kind : str
        The analysis: ``"ci"``, ``"test"``, ``"scan"`` or ``"changes"``.
    sample : str or None
        The sample's name, if it has one.
    n : int
        The number of points or cells that have a value.
    shape : tuple of int or None
        The shape of a grid. None for a line.
    alpha : float
        All intervals hold together with probability 1 - `alpha`.
    delta : float or tuple of float
        The least share of an axis that a region must cover to get an interval.
    min_length : int or tuple of int
        The same as a number of points, per axis on a grid.
    method : str
        The method that gave the standard errors and the critical value.
    calibration : str
        Where the critical value came from, in words.
    sigma : float
        The standard deviation of the noise. If it varies, each segment has its own.
    sigma_method : str
        The name of its estimator, or ``"known"`` if it was given.
    k : float
        The critical value K. If it depends on length, this is K at the least length.
    global_test : GlobalTest
        The test that the mean is the same everywhere.
    segments : tuple of Segment
        The regions, each with its mean and confidence interval.
    breakpoints : tuple of Breakpoint
        The tests between neighbouring segments.
    warnings : tuple of Notice
        Reasons to distrust the result, each with a stable code and a message.
    q : float or None
        If K depends on length, the quantile to which the length's penalty is added.
    weighted : bool
        Whether the points had weights.
    changes : tuple of Change
        For ``"changes"``, each change with intervals for its place and size.
    min_change : float
        The size that a difference must exceed to count.
    fwhm : tuple of float or None
        The smoothness of a grid's noise in cells per axis, under ``method="local"``.
    has_affine : bool
        Whether boxes also carry their places in millimetres.
    min_share : float
        The share of the level before it that a change must exceed to count: 0.05 for "5%".
    direction, last, since : optional
        For ``"changes"``, the keywords that chose which of them are reported.
    across_samples : int or None
        If α was divided among several samples or comparisons, their number.
        `alpha` is one's part.
    analysed : bool
        False for one of a command's samples that could not be analysed. A warning says why.
    replicates : Replication or None
        With replicates, the conditions and their numbers of samples.
    any_shape : bool
        Whether the guarantee is for all sets of a grid's cells, and not for boxes.
    labels : ndarray of int or None
        With `any_shape`, each cell's segment, by its `label`, or 0.
    others : tuple of Segment or None
        With `significant`, the regions that were not kept.
    has_genes : bool
        Whether the regions carry the genes of a file's bins.
    cycle : Cycle or None
        The cycle that was taken out first. Means and sizes are then those of what is left.
    levels : dict
        The chromosomes, X or Y, that are judged against a level of their own and not against 0.
        An absent Y has None, and is not judged.
    condition : str
        What the guarantee assumes, as the end of a sentence.
    traits : Traits
        What the report must know of the method. It is internal.
    """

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
    q: float | None = None
    weighted: bool = False
    changes: tuple[Change, ...] = field(default=(), repr=False)
    min_change: float = 0.0
    fwhm: tuple[float, ...] | None = None
    has_affine: bool = False
    min_share: float = 0.0
    direction: str | None = None
    last: int | None = None
    since: Label | None = None
    across_samples: int | None = None
    analysed: bool = True
    replicates: Replication | None = None
    any_shape: bool = False
    labels: Ints | None = field(default=None, repr=False, compare=False)
    others: tuple[Segment, ...] | None = field(default=None, repr=False)
    has_genes: bool = False
    levels: dict[str, float | None] = field(default_factory=dict, repr=False, hash=False)
    cycle: Cycle | None = None
    condition: str = field(default="", repr=False)
    traits: Traits = field(default=Traits(), repr=False)

    @property
    def breakpoints(self) -> tuple[Breakpoint, ...]:
        return tuple(s.break_after for s in self.segments if s.break_after is not None)


def regions_of(result: Outcome) -> tuple[Segment, ...]:
    """Return the regions that a result shows: for `test`, the one that attains the statistic."""
    region = result.global_test.region
    return (region,) if result.kind == "test" and region else result.segments


def all_regions(result: Outcome) -> tuple[Segment, ...]:
    """Return the regions that were judged, with those that `significant` did not keep."""
    return result.segments + (result.others or ())


def level_of(result: Outcome, region: Segment | None) -> float | None:
    """Return the level that a `region` is judged against, or None if its group is not judged."""
    return result.levels.get((region and region.group) or "", result.global_test.mu0)


def confidence_text(result: Outcome) -> str:
    """Return the confidence of the whole run, as "95%", though its results may share α."""
    return f"{100 * (1 - result.alpha * (result.across_samples or 1)):.10g}%"


@dataclass(frozen=True)
class Verdict:
    """The state of one benchmark. The fields up to `also_changed` are the output's columns.

    Attributes
    ----------
    verdict : regressed, crashed, suspect, inconclusive, improved, recovered, steady, too_new or
        missing.
    relative_size, relative_lower, relative_upper : Hodges and Lehmann's shift from the baseline
        to now, as a share of the former, and its interval. Too few runs have no interval.
    baseline, now : the two levels, each the median of some runs.
    commit, last_good : where the new level most likely starts, and the last commit that was
        measured before it surely had not. `commit_latest` is the latest at which it may start.
    n : the number of commits with a value.
    also_changed : the table's other columns that changed in that range, as "cpu (A to B)".
    levels : the regions of the baseline and of now, with their medians as `mean`.
    """

    sample: str
    verdict: str
    relative_size: float | None = None
    relative_lower: float | None = None
    relative_upper: float | None = None
    baseline: float | None = None
    now: float | None = None
    commit: Label | None = None
    last_good: Label | None = None
    commit_latest: Label | None = None
    n: int = 0
    unit: str | None = None
    higher_is_better: bool = False
    also_changed: str | None = None
    levels: tuple[Segment, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Ruling:
    """The `verdicts` on a suite, the worst first, and the keywords that they were given under.

    `min_change` is a size and `min_share` a share; one of them is 0.
    """

    verdicts: tuple[Verdict, ...]
    alpha: float
    min_change: float
    min_share: float
    last: int
    since: Label | None
    fail_on: str
    warnings: tuple[Notice, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no benchmark has one of the verdicts that `fail_on` lists."""
        return not any(one.verdict in self.fail_on.split(",") for one in self.verdicts)
