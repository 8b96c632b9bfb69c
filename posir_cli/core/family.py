"""The interfaces of a fit's parts: a noise model, and a family of regions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.core.findings import NO_READS, Notice, Segment
from posir_cli.core.guarantee import Calibration, Guarantee, StandardErrors
from posir_cli.core.intervals import Intervals, MinChange
from posir_cli.core.region import Between, Region
from posir_cli.core.settings import Cut, Eligible, SegmentationRule, Settings
from posir_cli.core.signals.sex import Levels
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import UsageError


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


# Gets a noise model and its standard errors, and gives the null distribution of their statistic.
Null = Callable[[Any, Any], Calibration]


NEEDS_ANY_SHAPE = (
    "This fit is for regions with a start and an end. For an array of cells or of labels, fit a "
    "grid with --shape any."
)


@dataclass(frozen=True)
class CiRequest:
    """The keywords of `ci`. The family of a line adds its `cut`, and the `warnings` about that."""

    regions: Any
    breakpoints: ArrayLike | None
    rule: SegmentationRule
    prune: bool
    mu0: float | None
    min_change: MinChange
    cut: Cut | None = None
    warnings: Sequence[Notice] = ()


@dataclass(frozen=True)
class Answer:
    """What a family finds under a `guarantee`. `fields` are further ones of the `Result`."""

    guarantee: Guarantee
    segments: Sequence[Segment] = ()
    warnings: Sequence[Notice] = ()
    fields: dict[str, Any] = field(default_factory=dict)


def only_calls(answer: Answer) -> Answer:
    """Return `answer` with its significant regions and any with no reads. Others are set aside."""

    def is_call(region: Segment) -> bool:
        return region.verdict == "significant" or region.reason == NO_READS

    kept = list(filter(is_call, answer.segments))
    others = tuple(one for one in answer.segments if not is_call(one))
    fields: dict[str, Any] = answer.fields | {"others": others}
    if (labels := fields.get("labels")) is not None:
        fields["labels"] = labels * np.isin(labels, [one.label or 0 for one in kept])
    return replace(answer, segments=kept, fields=fields)


class Extreme(NamedTuple):
    """The one `region` with the largest statistic against a `level`, and its mean's `gap` to it."""

    level: float
    gap: float
    region: Intervals


class Family(ABC):
    """The regions of one kind, in the signal whose `noise` is given."""

    name: ClassVar[str]

    def __init__(self, noise: NoiseModel) -> None:
        self.noise, self.signal, self.settings = noise, noise.signal, noise.settings

    @classmethod
    def refusal(cls, flag: str) -> UsageError:
        """Return the error for a `flag` that does not serve this family."""
        return UsageError(f"{flag} does not apply to {cls.name}. Leave it out.")

    @abstractmethod
    def of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        """Return the intervals of regions that are given by their start and end."""

    def of_masks(self, guarantee: Guarantee, masks: Sequence[Any]) -> Intervals:
        """Return the intervals of regions that are given as arrays of cells."""
        raise UsageError(NEEDS_ANY_SHAPE)

    def between(self, guarantee: Guarantee, region: Between) -> Intervals:
        """Return the interval of a region that is given by position."""
        raise UsageError("A grid has no positions. Give a region by its cells, to interval.")

    @abstractmethod
    def prepared(self, request: CiRequest) -> CiRequest:
        """Return `request`, checked and completed for `ci`. The long calibration comes after."""

    @abstractmethod
    def ci(self, guarantee: Guarantee, request: CiRequest) -> Answer:
        """Return the regions of the `request` or, if it has none, those that the data suggest."""

    @abstractmethod
    def scan(self, guarantee: Guarantee, level: float, min_change: MinChange) -> Answer:
        """Return disjoint regions surely over `min_change` from `level`, strongest first."""

    def own_levels(self, level: float | None) -> Levels:
        """Return the groups that are judged against a level of their own, in place of `level`."""
        return {}

    @abstractmethod
    def extreme(self, guarantee: Guarantee, level: float | None) -> Extreme | None:
        """Return the strongest region, unless none is eligible.

        With no `level`, take that at which the largest statistic is least.
        """

    def with_no_reads(self, answer: Answer, request: CiRequest) -> Answer:
        """Return the `answer` of `ci`, with rows where bins have no reads. Only lines have any."""
        return answer

    def rows_with_no_reads(self, mu0: float | None) -> list[Segment]:
        """Return a row for each run of bins with no reads, to follow the finds of a scan."""
        return []

    def check_changes(self, **choice: Any) -> None:
        """Refuse `changes`, or the `choice` among them, before the calibration."""
        raise UsageError("posir locates changes on lines only. On a grid, use scan.")

    def changes(self, guarantee: Guarantee, min_change: MinChange, **choice: Any) -> Answer:
        """Return where the mean changes, if `check_changes` allows the question."""
        raise NotImplementedError

    def cut(self, rule: SegmentationRule) -> Cut:
        """Return the segments that `rule` gives."""
        raise UsageError("posir cuts lines only. On a grid, use scan.")

    def breakpoints(
        self, cut: Cut, pruned_by: Guarantee | None, min_change: MinChange
    ) -> tuple[int, ...]:
        """Return the breakpoints of a `cut`: all, or those that a guarantee leaves standing."""
        raise NotImplementedError

    def check_affordable(self) -> None:
        """Refuse a signal whose calibration or scan would take hours."""
        return

    def check_scannable(self, guarantee: Guarantee) -> None:
        """Refuse a question about all eligible regions, if it has no answer."""
        return

    @abstractmethod
    def largest_k(self, guarantee: Guarantee) -> float:
        """Return the K of the smallest eligible region."""

    def warnings(self) -> list[Notice]:
        """Return the warnings about where the values lie."""
        return []

    def pattern_warnings(self) -> list[Notice]:
        """Return the warnings that the mean does not move in steps, or only briefly."""
        return []

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """Return the fields of a `Result` that describe these regions."""
