"""The fit: a signal, a family of regions, a noise model and a null, and the questions to them."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Label
from posir_cli.checks import check_exclusive, check_finite, check_level
from posir_cli.core.family import Answer, CiRequest, Family, NoiseModel, Null, only_calls
from posir_cli.core.findings import Comparison, GlobalTest, Notice, Place, Segment
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.intervals import ANY_CHANGE, Intervals, MinChange
from posir_cli.core.region import Between, ByName, as_regions
from posir_cli.core.results import Outcome
from posir_cli.core.settings import FROM_SEGMENTS, Cut, SegmentationRule
from posir_cli.core.signals.sex import Levels
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import UsageError
from posir_cli.plurals import counted

# The public `Result`, which shows itself through the writers. The core knows only its record.
ResultT = TypeVar("ResultT", bound=Outcome)


class Fit(Generic[ResultT]):
    """One signal's noise, σ̂ and K, and every answer that follows. `posir_cli.fit` makes one.

    With probability about 1 - α, all intervals for means and their differences hold at once,
    however many are asked for and however the regions were chosen. The intervals for the places of
    changes hold one at a time. Each estimate is made once, and no answer depends on the questions
    before it.

    Its four parts, its `settings` and its guarantees are internal.
    """

    def __init__(
        self,
        signal: Signal,
        regions: Family,
        noise: NoiseModel,
        null: Null,
        make_result: Callable[..., ResultT],
        sample: str | None = None,
    ) -> None:
        self.signal, self.regions, self.noise, self.null = signal, regions, noise, null
        self.settings, self.sample = noise.settings, sample
        self._make_result = make_result
        self.last_guarantee: Guarantee | None = None  # That of the latest result, for its page.
        self.sharing_alpha: int | None = None  # How many fits share the user's α, if several do.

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
        return self.regions.largest_k(self.guarantee)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What puts the guarantee in doubt. A `Result` has these too; a `Segment` does not."""
        return (*self._warnings(self.guarantee), *self.regions.pattern_warnings())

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
            found = self.regions.of_masks(self.guarantee, [start])
        else:
            found = self.regions.of_regions(self.guarantee, as_regions([(start, end)]))
        return self._with_volume(self._judged(found, mu0))

    def between(
        self, first: Any, last: Any, *, group: Any = None, mu0: float | None = None
    ) -> Segment:
        """Return what `interval` does, for the rows from one position to another.

        Parameters
        ----------
        first, last : number, date or label
            Both are included, and a date with no time is the whole of that day. They are among
            the fit's `positions` or, with none, in the index of its Series or data frame.
        group : optional
            Which of the `groups`, if there are several.
        mu0 : float, optional
            A level to test the mean against. By default, the fit's.
        """
        found = self.regions.between(self.guarantee, Between(first, last, group=group))
        return self._judged(found, mu0)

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
            found = self.regions.of_masks(self.guarantee, [first, second])
        else:
            found = self.regions.of_regions(self.guarantee, as_regions([first, second]))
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
        regions_by: Any = None,
        significant: bool = False,
    ) -> ResultT:
        """Return intervals for segment means, with breakpoint tests and the global test.

        The keywords are those of `posir_cli.ci`. `mu0` is by default the fit's. A σ̂ that is
        pooled is taken about the segments of this call.
        """
        sources = {"--breakpoints": breakpoints, "--n-bkps": n_bkps, "--penalty": penalty}
        given = {"--regions": regions, "--regions-by": regions_by}
        check_exclusive(given | sources)
        check_exclusive(given | {"--prune": prune})
        if regions_by is not None:
            regions = ByName.of(regions_by)
        rule = SegmentationRule(n_bkps, penalty, min_size, engine)
        level, least = self._level(mu0), MinChange.of(min_change)
        least.check_level(level)
        request = CiRequest(regions, breakpoints, rule, prune, level, least)
        if significant and level is None:
            raise UsageError("--significant keeps the means that differ from a level. Give --mu0.")
        request = self.regions.prepared(request)
        answer = self.regions.ci(self._guarantee_for(request.cut), request)
        answer = self.regions.with_no_reads(answer, request)
        return self._result("ci", only_calls(answer) if significant else answer, level, least)

    def test(self, *, mu0: float | None = None) -> ResultT:
        """Return the global test that the mean is `mu0` everywhere or, with none, constant.

        `mu0` is by default the fit's.
        """
        self.regions.check_scannable(self.guarantee)
        answer = Answer(self.guarantee, warnings=self.regions.pattern_warnings())
        return self._result("test", answer, self._level(mu0))

    def scan(self, *, mu0: float | None = None, min_change: float | str = 0.0) -> ResultT:
        """Return disjoint regions whose intervals exclude `mu0`, strongest first.

        `mu0` is by default the fit's. With `min_change`, they lie surely over that far from it.
        """
        level, least = check_level(self._level(mu0)), MinChange.of(min_change)
        least.check_level(level)
        self.regions.check_scannable(self.guarantee)
        return self._result("scan", self.regions.scan(self.guarantee, level, least), level, least)

    def changes(
        self,
        *,
        min_change: float | str = 0.0,
        direction: str | None = None,
        last: int | None = None,
        since: Label | None = None,
    ) -> ResultT:
        """Return where the mean of a line changes. For the keywords, see `posir_cli.changes`."""
        least = MinChange.of(min_change)
        choice = {"direction": direction, "last": last, "since": since}
        self.regions.check_changes(**choice)
        answer = self.regions.changes(self.guarantee, least, **choice)
        return self._result("changes", answer, self.settings.mu0, least)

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
        rule = SegmentationRule(n_bkps, penalty, min_size, engine)
        if (least := MinChange.of(min_change)) and not prune:
            raise UsageError("In segment, --min-change serves --prune. Add that, or leave it out.")
        cut = self.regions.cut(rule)
        return self.regions.breakpoints(cut, self._guarantee_for(cut) if prune else None, least)

    @cached_property
    def guarantee(self) -> Guarantee:
        """The standard errors and the null distribution behind every answer."""
        return self._guarantee_of(self.noise)

    def _guarantee_for(self, cut: Cut | None) -> Guarantee:
        """Return the fit's guarantee or, if σ̂ comes from segments, the one for those of `cut`."""
        if cut is None or self.settings.sigma not in FROM_SEGMENTS:
            return self.guarantee
        noise = copy(self.noise)  # It shares the checks of the noise that are made already.
        noise.settings = replace(self.settings, pooled_about=cut)
        return self._guarantee_of(noise)

    def _guarantee_of(self, noise: NoiseModel) -> Guarantee:
        self.regions.check_affordable()
        eligible, errors = noise.eligible, noise.errors()
        calibration = self.null(noise, errors)
        errors, sigma = errors.priced_by(calibration.null), noise.typical_sigma(errors)
        return Guarantee(eligible, self.settings.alpha, errors, calibration, sigma)

    def _warnings(self, guarantee: Guarantee) -> list[Notice]:
        of_samples = self.signal.samples.warnings() if self.signal.samples else []
        of_data = [*of_samples, *self.signal.notices]
        return [*of_data, *self.noise.warnings(guarantee), *self.regions.warnings()]

    def _level(self, mu0: float | None) -> float | None:
        return self.settings.mu0 if mu0 is None else check_finite("--mu0", mu0)

    def _judged(self, found: Intervals, mu0: float | None) -> Segment:
        level = self._level(mu0)
        return found.against(level, own=self.regions.own_levels(level)).segments[0]

    def _with_volume(self, segment: Segment) -> Segment:
        cell = self.signal.cell_volume
        return segment if cell is None else replace(segment, volume_mm3=segment.n * cell)

    def _global_test(self, guarantee: Guarantee, mu0: float | None) -> GlobalTest:
        """Return the paper's test of section 5.3. With no `mu0`, the least favourable is taken."""
        if (extreme := self.regions.extreme(guarantee, mu0)) is None:
            level = self.signal.centre if mu0 is None else mu0
            return GlobalTest(level, mu0 is None, 0.0, 1.0, False, None)
        level, gap, found = extreme
        statistic, p, is_bound, _ = guarantee.judge(gap, guarantee.margins(found.boxes))[0]
        region = self._with_volume(found.segments[0])
        return GlobalTest(level, mu0 is None, statistic, p, is_bound, region)

    def _result(
        self, kind: str, answer: Answer, mu0: float | None, min_change: MinChange = ANY_CHANGE
    ) -> ResultT:
        guarantee = self.last_guarantee = answer.guarantee
        signal, eligible = self.signal, guarantee.eligible
        global_test = self._global_test(guarantee.for_whole_signal(), mu0)
        own_levels = self.regions.own_levels(mu0)
        if eligible.multiscale:  # The paper's T_δ stays as it is.
            global_test = _with_steps(global_test, answer, own_levels)
        notices = self._warnings(guarantee)
        if global_test.region is None:
            notices.append(eligible.none_fits())
        unread = self.regions.rows_with_no_reads(mu0) if kind == "scan" else []
        least: dict[str, Any] = {"min_change": min_change.size, "min_share": min_change.share}
        result = self._make_result(
            kind=kind,
            sample=self.sample,
            n=signal.n,
            alpha=float(guarantee.alpha),
            delta=eligible.deltas if len(set(eligible.deltas)) > 1 else eligible.deltas[0],
            calibration=guarantee.calibration.source,
            sigma=guarantee.sigma,
            k=self.regions.largest_k(guarantee),
            global_test=global_test,
            segments=(*map(self._with_volume, answer.segments), *unread),
            levels=dict(own_levels),
            warnings=(*notices, *_empty_regions(answer.segments), *answer.warnings),
            q=guarantee.q if eligible.multiscale else None,
            weighted=signal.weights is not None,
            cycle=signal.cycle,
            across_samples=self.sharing_alpha,
            replicates=signal.samples.summary() if signal.samples else None,
            **self.noise.fields(),
            **self.regions.fields(),
            **least | answer.fields,
        )
        return result.about(signal)


def _with_steps(test: GlobalTest, answer: Answer, own_levels: Levels) -> GlobalTest:
    """Return `test`, rejected by the strongest step of the `answer` if only that rejects it.

    A slow wave widens every interval, and cancels in the test of a step. A mean that steps is not
    at any one level. A group that is not judged has no say.
    """
    absent = {group for group, level in own_levels.items() if level is None}
    every = (*answer.segments, *(answer.fields.get("others") or ()))
    breaks = filter(None, (one.break_after for one in every if one.group not in absent))
    steps = [(one.p_value, one.position) for one in breaks if one.p_value is not None]
    changes = [one for one in answer.fields.get("changes", ()) if one.group not in absent]
    steps += [(one.size_p or one.p_value, one.position) for one in changes]
    p, row = min(steps, default=(1.0, 0))
    if not p <= answer.guarantee.alpha < test.p_value:
        return test
    null = answer.guarantee.null
    is_bound = bool(null.is_bound(np.array(p)))
    return replace(test, statistic=null.k(p), p_value=p, p_is_bound=is_bound, step=row)


def _empty_regions(segments: Sequence[Segment]) -> list[Notice]:
    if not (empty := sum(segment.reason == "no_data" for segment in segments)):
        return []
    fault = "holds no data, and has" if empty == 1 else "hold no data, and have"
    message = f"{empty:,} of {counted(len(segments), 'region')} {fault} no mean."
    return [Notice("empty_region", message)]
