"""Replicates on a line, and the finds of their scan, which say where the effect lies.

A long region may be significant only because it holds a short, strong one. So the finds follow the
positions' own t: they are its bumps, each tested as a region. What is too faint for a bump is left
to the search for the strongest region, so a scan finds something exactly when the test rejects.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, Guarantee, standardised
from posir_cli.core.noise import PlainNoise
from posir_cli.core.settings import Settings
from posir_cli.core.signals.line import Line
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.methods.replicates import kernels
from posir_cli.methods.replicates.jackknife import JackknifeErrors
from posir_cli.methods.replicates.moderated import ModeratedErrors
from posir_cli.methods.replicates.population import MEAN_CURVE, Population, huge_values, is_small
from posir_cli.methods.replicates.rotation import Rotations
from posir_cli.methods.replicates.spread import USUAL_ALPHA
from posir_cli.nulls import student
from posir_cli.numerics.values import spans_of
from posir_cli.regions.extremes import DIP, Search, disjoint_finds, hardest_level_by_halving
from posir_cli.regions.intervals.noise import IntervalNoise
from posir_cli.segmentation.segmenter import Segmenter

_LOWEST_CUT = 0.25  # Of t. Below it, a bump takes in noise as readily as signal.
_CUTS = 12  # From K down to that, in equal ratios: about 1.3 each.
_AT_ONCE = 20_000  # Regions. Each takes a number for every sample.


def finds_by_bumps(search: Search) -> list[Box]:
    """Return disjoint regions of a line whose intervals exclude the level, strongest first."""
    bumps = _bumps(search)
    return _joined(search, bumps + disjoint_finds(search, taken=bumps))


def _in_parts(measure: Callable[[Ints], Floats], spans: Ints) -> Floats:
    parts = np.array_split(spans[:, :, None], len(spans) // _AT_ONCE + 1)
    return np.concatenate([measure(part) for part in parts])


def _bumps(search: Search) -> list[Box]:
    """Return significant runs in which t stays, on the whole, above some cut.

    The cut falls from K, so runs grow. One replaces those within it if it is stronger than each,
    and what it adds is at least half as high.
    t is capped, so that a tall peak does not carry a long stretch of nothing.
    """
    line, guarantee = search.signal, search.guarantee
    errors, offsets = guarantee.errors, line.raw - search.level
    k = max(errors.usual_k(guarantee.q), _LOWEST_CUT)
    t = offsets / _in_parts(errors.sigmas, spans_of(np.arange(line.n + 1)))
    t = t.clip(-k - 1, k + 1)
    strengths = np.zeros(line.n)  # Of the find that holds each point.
    owners = np.full(line.n, -1)  # Its start.
    for cut in np.geomspace(k, _LOWEST_CUT, _CUTS):
        runs = [kernels.maximal_runs(sign * t - cut, line.edges) for sign in (1, -1)]
        for start, end, strength in _significant(search, np.vstack(runs)):
            held, own = owners[start:end] >= 0, offsets[start:end]
            inner = [at for at in (start, end) if 0 < at < line.n]
            if any(owners[at - 1] == owners[at] >= 0 for at in inner):  # It would cut a find.
                continue
            if held.any() > held.all() and own[~held].mean() / own[held].mean() < DIP:
                continue
            if strength > strengths[start:end].max():
                strengths[start:end], owners[start:end] = strength, start
    starts, lengths = np.unique(owners[owners >= 0], return_counts=True)
    spans = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
    return [_trimmed(search, start, end, np.abs(t[start:end]) > k) for start, end in spans]


def _trimmed(search: Search, start: int, end: int, is_sure: Bools) -> Box:
    """Return a find less its ends that lie under half its height, unless those are sure alone."""
    offsets = search.signal.raw[start:end] - search.level
    gains = offsets / offsets.mean() - DIP
    sums = np.append(0, np.where(is_sure, np.abs(gains), gains).cumsum())
    last = int(np.argmax(sums - np.minimum.accumulate(sums)))
    first = int(sums[: last + 1].argmin())
    if _is_find(search, start + first, start + last):
        start, end = start + first, start + last
    return (start,), (end,)


def _significant(search: Search, spans: Ints) -> list[tuple[int, int, float]]:
    """Return those of `spans` that are finds, each with its statistic over q."""
    guarantee = search.guarantee
    spans = spans[guarantee.holds(spans[:, :, None])]
    if not spans.size:
        return []
    gaps = search.min_change.beyond(search.level, _in_parts(guarantee.errors.means, spans))
    is_clear = gaps > _in_parts(guarantee.half_widths, spans)
    spans = spans[is_clear]
    excess = guarantee.margins(spans[:, :, None]).statistic(gaps[is_clear]) - guarantee.q
    return list(zip(*spans.T.tolist(), excess.tolist(), strict=True))


def _is_find(search: Search, start: int, end: int) -> bool:
    box, guarantee = ((start,), (end,)), search.guarantee
    return bool(guarantee.holds(np.array([box]))[0]) and search.strength(box) > guarantee.q


def _joined(search: Search, finds: list[Box]) -> list[Box]:
    """Return the `finds` on a line, strongest first, with neighbours joined.

    Noise breaks a bump into slivers. Two finds of one sign join if the
    mean does not dip between them, and if the whole is a find too.
    """
    signal = search.signal

    def offset(start: int, end: int) -> float:
        return signal.mean(((start,), (end,))) - search.level

    def are_one(first: tuple[int, int], second: tuple[int, int]) -> bool:
        groups = np.searchsorted(signal.edges, [first[0], second[0]], side="right")
        if groups[0] != groups[1] or offset(*first) * offset(*second) <= 0:
            return False
        height = np.average(
            [offset(*first), offset(*second)], weights=np.diff([first, second])[:, 0]
        )
        if first[1] < second[0] and offset(first[1], second[0]) / height < DIP:
            return False
        return _is_find(search, first[0], second[1])

    spans: list[tuple[int, int]] = []
    for (start,), (end,) in sorted(finds):
        while spans and are_one(spans[-1], (start, end)):
            start = spans.pop()[0]
        spans.append((start, end))
    boxes: list[Box] = [((start,), (end,)) for start, end in spans]
    return sorted(boxes, key=lambda box: -search.strength(box))


class SamplesOnLine(Population, IntervalNoise):
    """By default a single position has an interval, as its mean is over many samples."""

    why_no_changes = f"Changes are sought in one signal. {MEAN_CURVE}"

    def __init__(self, line: Line, settings: Settings) -> None:
        segmenter = Segmenter(PlainNoise(line, line.weights), LocalNoise(line))
        super().__init__(line, replace(settings, default_length=1), segmenter)

    def errors(self) -> JackknifeErrors:
        kind = ModeratedErrors if is_small(self.replicates.design) else JackknifeErrors
        return kind(self.signal, self.replicates, self.eligible.lengths[0], self.settings.seed)

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        """An outlier is one sample's, and counts so. Only a value that must be a fault is named."""
        far = guarantee.errors.rows[guarantee.errors.faults]
        return [
            *huge_values(self.replicates, far, self.signal.name_row),
            *guarantee.calibration.doubts(),
        ]

    def trend_warnings(self, screen: bool = True, breaks: Ints | None = None) -> list[Notice]:
        return []  # A smooth curve is what replicates often have.

    def cuts_at_finds(self, spans: Ints) -> bool:
        """A curve with no steps is cut where it stands out from the level."""
        return len(spans) < self.signal.edges.size or bool(self.segmenter.trend)

    def strongest(self, guarantee: Guarantee, level: float) -> Callable[[Ints], Box]:
        return partial(guarantee.errors.strongest, standardised(self.signal, level), q=guarantee.q)

    def finds(self, search: Search) -> list[Box]:
        return finds_by_bumps(search)

    def hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        return hardest_level_by_halving(self.signal, guarantee)


def line_null(noise: SamplesOnLine, errors: JackknifeErrors) -> Calibration:
    """Return the null distribution of the largest t, by rotations of the units' residuals."""
    line, settings, spread = noise.signal, noise.settings, errors.spread
    if isinstance(errors, ModeratedErrors):
        return Calibration(errors.by_length.null(), "moderated variances")
    sums, spans = errors.tame_sums(), np.ascontiguousarray(spans_of(line.edges))
    whitened = sums @ spread.whitening(np.random.default_rng(settings.seed))
    found = Rotations(whitened, spans, settings.seed).levels(errors.least, spread.df)
    alphas, tails, source = found.alphas, found.tails, f"{found.draws:,} rotations of the samples"
    null = student.largest_t_null(alphas, tails, spread.weights, found.regions)
    if (skew := errors.skew) is None:
        return Calibration(null, source)
    factor = skew.widening(null.k(USUAL_ALPHA))
    wider = student.largest_t_null(alphas, tails, spread.weights, found.regions, factor)
    return Calibration(wider, source, lambda: [skew.warning()])
