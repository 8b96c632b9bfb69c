"""The questions that a fit answers, on a line and on a grid alike."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Box, Ints
from posir_cli.checks import check_exclusive, check_finite, check_level
from posir_cli.errors import UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import check_eligible, no_eligible_region
from posir_cli.guarantee.standard_errors import standardised
from posir_cli.inference import extremes
from posir_cli.inference.intervals import Intervals
from posir_cli.inference.regions import as_regions
from posir_cli.inference.shapes import is_label_image
from posir_cli.methods.registry import METHODS
from posir_cli.model.findings import Comparison, GlobalTest, Notice, Place, Segment
from posir_cli.model.min_change import ANY_CHANGE, MinChange
from posir_cli.model.positions import Label
from posir_cli.model.region import Region
from posir_cli.model.results import Result
from posir_cli.model.signal import Signal
from posir_cli.plurals import counted
from posir_cli.segmentation import SegmentationRule
from posir_cli.settings import Settings

_NEEDS_ANY_SHAPE = (
    "This fit is for regions with a start and an end. For an array of cells or of labels, fit a "
    "grid with --shape any."
)


class Fit(ABC):
    """One signal's noise, σ̂ and K, and every answer that follows. `posir_cli.fit` makes one.

    With probability about 1 - α, all answers of one fit are right at once, however many are asked
    for and however the regions were chosen. Each estimate is made once, and no answer depends on
    the questions before it.

    `signal`, `settings`, `method`, `noise`, `segmenter` and `guarantee` are internal.
    """

    def __init__(self, signal: Signal, settings: Settings, sample: str | None) -> None:
        self.signal, self.settings, self._sample = signal, settings, sample
        self.method = METHODS[settings.method]

    def __repr__(self) -> str:
        size = " × ".join(f"{side:,}" for side in self.signal.z.shape)
        return f"<Fit of {size} values, method={self.settings.method!r}, α={self.settings.alpha}>"

    @property
    def sigma(self) -> float:
        """σ̂. Under the local method each region has its own, and this is a typical one."""
        return self.guarantee.sigma

    @property
    def k(self) -> float:
        """K. If it depends on the length, this is that of the shortest region with an interval."""
        return self.guarantee.largest_k(self.signal.z.size)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What puts the guarantee in doubt. A `Result` has these too; a `Segment` does not."""
        return (*self._warnings(self.guarantee), *self._trend_warnings())

    def interval(
        self, start: Place | Bools, end: Place | None = None, *, mu0: float | None = None
    ) -> Segment:
        """Return the mean of one region, with its interval or the `reason` why it has none.

        Parameters
        ----------
        start, end : int, or on a grid a tuple with an index per axis
            The first row, counting from 0, and the one after the last. With `shape="any"`, `start`
            may instead be a boolean array of the grid's shape, which marks the region's cells.
        mu0 : float, optional
            A level to test the mean against. By default, the fit's.
        """
        if end is None:
            found = self._of_masks([start])
        else:
            found = self._of_regions(self.guarantee, as_regions([(start, end)]))
        return found.against(self._level(mu0)).segments[0]

    def compare(
        self,
        first: Sequence[Place] | Bools,
        second: Sequence[Place] | Bools,
        *,
        min_change: float | str = 0.0,
    ) -> Comparison:
        """Return the second region's mean less the first's, with its interval and p-value.

        Parameters
        ----------
        first, second : pairs of start and end, or boolean arrays, as in `interval`
            They may overlap, or lie in different groups.
        min_change : float or str, default 0
            The verdict is significant only if the difference is surely larger than this. "5%" is
            a share of the first mean.
        """
        if any(getattr(one, "dtype", None) == np.bool_ for one in (first, second)):
            found = self._of_masks([first, second])
        else:
            found = self._of_regions(self.guarantee, as_regions([first, second]))
        return found.compared(MinChange.of(min_change))

    def ci(
        self,
        *,
        breakpoints: ArrayLike | None = None,
        regions: Any = None,
        n_bkps: int | None = None,
        penalty: float | None = None,
        min_size: int = 2,
        engine: str = "auto",
        prune: bool = False,
        min_change: float | str = 0.0,
        mu0: float | None = None,
    ) -> Result:
        """Return intervals for segment means, with breakpoint tests and the global test.

        The keywords are those of `posir_cli.ci`. `mu0` is by default the fit's. A σ̂ that is
        pooled is taken about the segments of this call.
        """
        sources = {"--breakpoints": breakpoints, "--n-bkps": n_bkps, "--penalty": penalty}
        check_exclusive({"--regions": regions, **sources})
        check_exclusive({"--regions": regions, "--prune": prune})
        rule = SegmentationRule(n_bkps, penalty, min_size, engine)
        level, least = self._level(mu0), MinChange.of(min_change)
        least.check_level(level)
        if self.signal.z.ndim > 1 and is_label_image(regions, self.signal.z.ndim):
            return self._ci_of_labels(regions, level, least)
        given = [] if regions is None else as_regions(regions)
        return self._ci(given, breakpoints, rule, prune, level, least)

    def test(self, *, mu0: float | None = None) -> Result:
        """Return the global test that the mean is `mu0` everywhere or, with none, constant.

        `mu0` is by default the fit's.
        """
        return self._result("test", self._scannable(), self._level(mu0), [], self._trend_warnings())

    def scan(self, *, mu0: float | None = None) -> Result:
        """Return disjoint regions whose intervals exclude `mu0`, strongest first.

        `mu0` is by default the fit's.
        """
        return self._scan(check_level(self._level(mu0)))

    @abstractmethod
    def changes(
        self,
        *,
        min_change: float | str = 0.0,
        direction: str | None = None,
        last: int | None = None,
        since: Label | None = None,
    ) -> Result:
        """Return where the mean of a line changes. For the keywords, see `posir_cli.changes`."""

    @abstractmethod
    def segment(
        self,
        *,
        n_bkps: int | None = None,
        penalty: float | None = None,
        min_size: int = 2,
        engine: str = "auto",
        prune: bool = False,
        min_change: float | str = 0.0,
    ) -> tuple[int, ...]:
        """Return the breakpoints of a line. The keywords are those of `posir_cli.segment`."""

    @property
    @abstractmethod
    def guarantee(self) -> Guarantee:
        """The standard errors and the null distribution behind every answer."""

    @abstractmethod
    def _ci(
        self,
        regions: Sequence[Region],
        breakpoints: ArrayLike | None,
        rule: SegmentationRule,
        prune: bool,
        mu0: float | None,
        min_change: MinChange,
    ) -> Result:
        """Answer `ci`, whose keywords are checked."""

    @abstractmethod
    def _of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        """Return the intervals of regions as the user gave them."""

    @abstractmethod
    def _of_boxes(self, guarantee: Guarantee, boxes: Ints) -> Intervals:
        """Return the intervals of regions that a scan found."""

    @abstractmethod
    def _warnings(self, guarantee: Guarantee) -> list[Notice]:
        """Return the method's warnings, and those about the values."""

    @abstractmethod
    def _geometry(self, guarantee: Guarantee) -> dict[str, Any]:
        """Return the fields of a `Result` that differ between a line and a grid."""

    def _scan(self, level: float) -> Result:
        guarantee = self._scannable()
        finds = self._finds(self._search(guarantee, level))
        return self._result("scan", guarantee, level, finds, self._trend_warnings())

    def _of_masks(self, masks: Sequence[Any]) -> Intervals:
        """Return the intervals of regions that are given as arrays of cells."""
        raise UsageError(_NEEDS_ANY_SHAPE)

    def _ci_of_labels(self, image: Any, mu0: float | None, min_change: MinChange) -> Result:
        """Answer `ci` for an image of labels."""
        raise UsageError(_NEEDS_ANY_SHAPE)

    def _method_fields(self) -> dict[str, Any]:
        """Return the fields of a `Result` that name its method."""
        sigma = self.settings.sigma
        name = sigma if isinstance(sigma, str) else "known"
        return {"method": self.settings.method, "sigma_method": name}

    def _trend_warnings(self) -> list[Notice]:
        return []

    def _hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        return extremes.hardest_level(self.signal, guarantee)

    def _find_boxes(self, search: extremes.Search) -> list[Box]:
        return extremes.disjoint_finds(search)

    def _level(self, mu0: float | None) -> float | None:
        return self.settings.mu0 if mu0 is None else check_finite("--mu0", mu0)

    def _scannable(self) -> Guarantee:
        """Return the guarantee, for a question that ranges over all eligible regions."""
        if self.settings.sigma == "segment":
            raise UsageError(
                "--sigma segment is for posir ci. Use diff, global, pooled or a number."
            )
        check_eligible(self.signal, self.guarantee.eligible, self.guarantee.error_model)
        return self.guarantee

    def _found(self, guarantee: Guarantee, boxes: Sequence[Box]) -> Intervals:
        array = np.array(boxes, dtype=np.int64).reshape(-1, 2, self.signal.z.ndim)
        return self._of_boxes(guarantee, array)

    def _search(self, guarantee: Guarantee, level: float) -> extremes.Search:
        strongest = partial(guarantee.error_model.strongest, standardised(self.signal, level))
        return extremes.Search(self.signal, guarantee, level, strongest)

    def _finds(self, search: extremes.Search) -> list[Segment]:
        found = self._found(search.guarantee, self._find_boxes(search))
        judged = found.against(search.level, search.min_change).segments
        return [segment for segment in judged if segment.verdict == "significant"]

    def _global_test(self, guarantee: Guarantee, mu0: float | None) -> GlobalTest:
        """Return the paper's test of section 5.3. With no `mu0`, the least favourable is taken."""
        signal, is_fitted = self.signal, mu0 is None
        areas = extremes.groups_of(signal, guarantee)
        if not areas.size:
            level = signal.centre if mu0 is None else mu0
            return GlobalTest(level, is_fitted, 0.0, 1.0, False, None)
        if mu0 is None:
            level, box = self._hardest_level(guarantee)
            mu0 = signal.centre + level * signal.scale
            gap = (signal.mean(box, standardised=True) - level) * signal.scale
        else:
            box = guarantee.error_model.strongest(standardised(signal, mu0), areas)
            gap = signal.mean(box) - mu0
        found = self._found(guarantee, [box])
        statistic, p, is_bound, _ = guarantee.judge(gap, guarantee.margins(found.boxes))[0]
        return GlobalTest(float(mu0), is_fitted, statistic, p, is_bound, found.segments[0])

    def _result(
        self,
        kind: str,
        guarantee: Guarantee,
        mu0: float | None,
        segments: Sequence[Segment],
        warnings: Sequence[Notice] = (),
        min_change: MinChange = ANY_CHANGE,
    ) -> Result:
        settings, eligible = self.settings, guarantee.eligible
        global_test = self._global_test(guarantee.for_whole_signal(), mu0)
        notices = self._warnings(guarantee)
        if global_test.region is None:
            notices.append(no_eligible_region(eligible))
        if empty := sum(segment.n == 0 for segment in segments):
            fault = "holds no data, and has" if empty == 1 else "hold no data, and have"
            message = f"{empty:,} of {counted(len(segments), 'region')} {fault} no mean."
            notices.append(Notice("empty_region", message))
        return Result(
            kind=kind,
            sample=self._sample,
            n=self.signal.n,
            alpha=float(settings.alpha),
            delta=eligible.deltas if len(set(eligible.deltas)) > 1 else eligible.deltas[0],
            calibration=guarantee.calibration,
            sigma=guarantee.sigma,
            k=guarantee.largest_k(self.signal.z.size),
            global_test=global_test,
            segments=tuple(segments),
            warnings=(*notices, *warnings),
            q=guarantee.q if eligible.multiscale else None,
            weighted=self.signal.weights is not None,
            min_change=min_change.size,
            min_share=min_change.share,
            **self._method_fields(),
            **self._geometry(guarantee),
        )
