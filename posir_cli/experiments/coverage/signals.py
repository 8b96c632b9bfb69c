"""Studies of single signals of noise and jumps, on a line or in boxes.

`Widths` is the paper's experiment: how often some region misses, and how wide the intervals are
beside an oracle's. Its signals are drawn and scanned by the stack, and fitted one by one only if K
depends on their values. That is why it is no `Trial`.

`Stretches` is how often `changes` reports a stretch with no change, and how well it places others.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.checks import check_count, check_finite, check_shape
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.noise import estimate
from posir_cli.core.settings import Cut, SegmentationRule, Settings
from posir_cli.errors import UsageError
from posir_cli.experiments.coverage.harness import (
    BINS,
    Case,
    Counts,
    Experiment,
    Row,
    bin_of,
    error_columns,
    quantile_of,
)
from posir_cli.experiments.coverage.options import GRID_SIDE, CoverageOptions
from posir_cli.experiments.resampling import resampled
from posir_cli.methods.registry import method_named
from posir_cli.nulls.noises import Noise, random_means
from posir_cli.nulls.simulation import batch_size, chunks
from posir_cli.parts import fit_of_simulated
from posir_cli.regions.batch import BatchScanner

_POINTS = 1000  # The default of `n` on a line, which takes seconds.
# Batches, and so what a seed gives, depend on these.
_CHANGES_COST, _REGION_COST, _MOST_IN_BATCH = 1000, 50, 1000
_LARGEST_JUMP = 10**6  # In σ. Far larger ones leave no digits for the noise.
# Raise it when `local`, a pooled σ̂, `changes` or the resampling changes, so that no older run of
# those resumes. The widths under one plain σ̂ have been the same in every revision.
_REVISION = 4


@dataclass(frozen=True)
class Signals:
    """The checked options: signals of each of the `noises` and `shapes`, with so many `jumps`.

    The `settings` of their fits have a row for each δ and a column for each α.
    """

    asked: CoverageOptions
    noises: list[Noise]
    shapes: list[Shape]
    settings: list[list[Settings]]
    jumps: int
    jump_size: float | None

    @classmethod
    def of(cls, asked: CoverageOptions) -> "Signals":
        """Return the signals that were `asked` for, or raise an error that says why not."""
        base, dim, jump_size = asked.settings, asked.dim, _jump_size(asked)
        if base.sigma != "pooled":
            reason = "matters only to --sigma pooled. Add that, or leave it out."
            asked.refuse("n_bkps", reason=reason)
        noises = _noises(asked)
        shapes = [check_shape(dim, n) for n in asked.sides(_POINTS if dim == 1 else GRID_SIDE)]
        settings = [
            [replace(base, delta=delta, alpha=alpha) for alpha in asked.alphas]
            for delta in asked.deltas
        ]
        jumps = check_count("--jumps", asked.jumps, 0)
        for shape in shapes:
            for row in settings:
                row[0].eligible(shape)
            if shape[0] < 2 or (dim == 1 and jumps >= shape[0]):
                raise UsageError(
                    f"--n {shape[0]} is too small. It needs 2 points, and more than --jumps."
                )
        if base.sigma == "segment" or (base.sigma == "pooled" and dim > 1):
            raise UsageError(f"coverage cannot use --sigma {base.sigma} here. Use diff or global.")
        return cls(asked, noises, shapes, settings, jumps, jump_size)

    @property
    def _varies_by_region(self) -> bool:
        """Whether K or σ̂ differs among a signal's regions."""
        base = self.asked.settings
        return base.multiscale or not method_named(base.method).one_sigma

    @property
    def runs(self) -> int:
        return self.asked.runs(quick=not (self._varies_by_region or self.asked.changes))

    def labels(self) -> Row:
        """Return the columns that follow the results in every row."""
        base = self.asked.settings
        labels: Row = {"sigma": base.sigma, "method": base.method}
        labels |= {"jumps": self.jumps, "trajectories": self.runs}
        if base.multiscale:
            labels["multiscale"] = True
        if self.jump_size is not None:
            labels["jump_size"] = self.jump_size
        return labels

    def experiment(self, cases: Sequence[Case]) -> Experiment:
        """Return the experiment that runs these `cases` of the signals."""
        asked, base = self.asked, self.asked.settings
        cost = _REGION_COST if self._varies_by_region else _CHANGES_COST if asked.changes else 1
        points = len(self.noises) * sum(map(math.prod, self.shapes))
        batch = batch_size((points * cost,), _MOST_IN_BATCH)

        identity: Row = {"noise": [noise.identity or noise.name for noise in self.noises]}
        identity |= {"n": self.shapes, "delta": asked.deltas, "alpha": asked.alphas}
        identity |= self.labels() | {"n_bkps": asked.n_bkps}
        identity["table"] = base.table and base.table.checksum()
        if asked.changes:
            identity["changes"] = True
        if asked.block is not None:
            identity["block"] = asked.block
        is_plain = method_named(base.method).one_sigma and base.sigma != "pooled"
        never_changed = is_plain and asked.residuals is None and not asked.changes
        revisions = range(_REVISION + 1) if never_changed else [_REVISION]
        return Experiment(cases, self.runs, batch, identity, revisions)


def calibration_seed(settings: Settings) -> int:
    """Return a seed for a fit's own simulation, which must not see the signals it is tried on."""
    return settings.seed + 1


def _jump_size(asked: CoverageOptions) -> float | None:
    if asked.jump_size is None:
        return None
    if not (asked.changes and asked.jumps):
        raise UsageError("--jump-size needs --changes and --jumps. Add those, or leave it out.")
    size = check_finite("--jump-size", asked.jump_size)
    if not 0 < size <= _LARGEST_JUMP:
        raise UsageError(
            f"--jump-size is {size:g}. Take one above 0 and at most {_LARGEST_JUMP:,}."
        )
    return size


def _noises(asked: CoverageOptions) -> list[Noise]:
    """Return the resampled residuals, if there are any, or the named noises."""
    if asked.residuals is not None:
        return [resampled(asked.residuals, asked.block)]
    asked.refuse("block", reason="is for noise from a file. Name one in --noise, or leave it out.")
    return asked.noises()


def width_experiment(asked: CoverageOptions) -> Experiment:
    """Return the experiment with a case for each noise and n. Every δ and α share its signals."""
    signals, rule = Signals.of(asked), SegmentationRule(asked.n_bkps, engine="pruned")
    cases = [
        Widths.of(noise, shape, signals, rule)
        for noise in signals.noises
        for shape in signals.shapes
    ]
    return signals.experiment(cases)


@dataclass(frozen=True)
class Widths:
    """The case of one `noise` at one `shape`, with so many `jumps`. The `labels` end each row.

    `settings` has an entry per δ, rising. `rule` gives the segments of a pooled σ̂. If all signals
    share their K, `shared_k` has a row per δ and a column per α.
    """

    noise: Noise
    shape: Shape
    settings: list[Settings]
    alphas: list[float]
    jumps: int
    rule: SegmentationRule
    labels: Row
    shared_k: Floats | None = None

    @classmethod
    def of(cls, noise: Noise, shape: Shape, signals: Signals, rule: SegmentationRule) -> "Widths":
        """Return the case, with its K if that does not depend on the values."""
        by_delta, alphas = [row[0] for row in signals.settings], signals.asked.alphas
        case = cls(noise, shape, by_delta, alphas, signals.jumps, rule, signals.labels())
        first = by_delta[0]
        if not method_named(first.method).one_sigma or first.multiscale or first.sigma == "pooled":
            return case
        # The fit of any signal has the K of all.
        values = np.random.default_rng(first.seed).standard_normal(shape)
        ks = [[case._guarantee(values, one).q for one in row] for row in signals.settings]
        return replace(case, shared_k=np.array(ks))

    @property
    def counters(self) -> dict[str, Shape]:
        """For each δ: the scan's maximum, then per α the widths that cover and those that miss."""
        return {"histograms": (len(self.settings), 1 + 2 * len(self.alphas), BINS)}

    def count(self, rng: np.random.Generator, runs: int, counts: Counts) -> None:
        # Every method's width is set against the same oracle: the paper's, at the paper's δ.
        papers = [replace(one, multiscale=False).eligible(self.shape) for one in self.settings]
        scan = BatchScanner(self.shape, [eligible.lengths for eligible in papers])
        deltas, covering = np.arange(len(self.settings)), 1 + 2 * np.arange(len(self.alphas))
        histograms = counts["histograms"]
        for stack in chunks(runs, self.shape):
            values = self.noise.draw(rng, stack)
            maxima, noise = scan(values), values.copy()
            for row in values if self.jumps else ():
                row += random_means(self.shape, self.jumps, rng)
            if self.shared_k is None:
                widths, missed = self._fit_each(values, noise)
            else:
                widths = self._sigmas(values)[:, None, None] * self.shared_k
                missed = maxima[:, :, None] > widths
            np.add.at(histograms[:, 0], (deltas, bin_of(maxima)), 1)
            np.add.at(histograms, (deltas[:, None], covering + missed, bin_of(widths)), 1)

    def rows(self, counts: Counts, runs: int) -> list[Row]:
        rows = []
        for settings, histograms in zip(self.settings, counts["histograms"], strict=True):
            delta = settings.eligible(self.shape).deltas[0]
            per_alpha = zip(self.alphas, histograms[1::2], histograms[2::2], strict=True)
            for alpha, covered, missed in per_alpha:
                ratio = quantile_of(covered + missed, 0.5) / quantile_of(histograms[0], 1 - alpha)
                row: Row = {"dim": len(self.shape), "noise": self.noise.name, "n": self.shape[0]}
                row |= {"alpha": alpha, "delta": delta} | error_columns(int(missed.sum()), runs)
                rows.append(row | {"width_ratio": round(ratio, 3)} | self.labels)
        return rows

    def _guarantee(self, values: Floats, settings: Settings) -> Guarantee:
        own = replace(settings, seed=calibration_seed(settings), pooled_about=Cut(self.rule))
        return fit_of_simulated(values, own).guarantee

    def _sigmas(self, values: Floats) -> Floats:
        """Return the σ̂ of each signal's fit, for the whole stack at once."""
        choice = self.settings[0].sigma
        if not isinstance(choice, str):
            return np.full(len(values), choice)
        return estimate(choice, values, np.array([0, self.shape[0]]))

    def _fit_each(self, values: Floats, noise: Floats) -> tuple[Floats, Bools]:
        """Return K · σ on a typical tenth, and whether any interval misses, by signal, δ and α."""
        widths = np.empty((len(values), len(self.settings), len(self.alphas)))
        missed, tenths = np.empty(widths.shape, bool), _tenths(self.shape)
        for index, signal in enumerate(values):
            for place, settings in enumerate(self.settings):
                found = self._guarantee(signal, replace(settings, alpha=min(self.alphas)))
                q = np.array([found.null.k(alpha) for alpha in self.alphas])
                ks = q[:, None] + found.errors.penalties(tenths)
                widths[index, place] = np.median(ks * found.errors.sigmas(tenths), axis=1)
                missed[index, place] = found.errors.largest(noise[index]) > q
        return widths, missed


def _tenths(shape: Shape) -> Ints:
    """Ten boxes along the diagonal, each with about a tenth of the points."""
    sides = np.ceil(np.array(shape) * 0.1 ** (1 / len(shape))).astype(np.int64)
    starts = np.linspace(0, shape - sides, 10).astype(np.int64)
    return np.stack([starts, starts + sides], axis=1)


_WRONG, _LOCATED, _SPANNED = range(3)  # Signals with a false stretch, true ones, their points.


def change_experiment(asked: CoverageOptions) -> Experiment:
    """Return the experiment with a row for each noise, n, δ and α."""
    if asked.dim != 1 or asked.settings.sigma == "pooled":
        raise UsageError("--changes needs a line, and no --sigma pooled. Leave those out.")
    signals = Signals.of(asked)
    rows = [
        Stretches(noise, n, settings, signals.jumps, signals.jump_size, signals.labels())
        for noise in signals.noises
        for (n,) in signals.shapes
        for row in signals.settings
        for settings in row
    ]
    return signals.experiment([Changes(rows)])


@dataclass(frozen=True)
class Stretches:
    """The row of `n` points with so many `jumps`, each of `jump_size` if that is given."""

    noise: Noise
    n: int
    settings: Settings
    jumps: int
    jump_size: float | None
    labels: Row

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Return a new signal, and its true breakpoints."""
        means = random_means((self.n,), self.jumps, rng)
        jumps = np.diff(means, prepend=means[0])
        if self.jump_size is not None:
            means = self.jump_size * np.cumsum(np.sign(jumps))
        return means + self.noise.draw(rng, (1, self.n))[0], np.flatnonzero(jumps)

    def count(self, rng: np.random.Generator, runs: int, stretches: Ints, places: Ints) -> None:
        """`places` counts the intervals for a place that cover, and at i those of i points."""
        for _ in range(runs):
            values, truth = self.draw(rng)
            settings = replace(self.settings, seed=calibration_seed(self.settings))
            is_wrong = False
            for change in fit_of_simulated(values, settings).changes().changes:
                held = truth[(change.earliest <= truth) & (truth <= change.latest)]
                if not held.size:
                    is_wrong = True
                    continue
                lower, upper = change.position_lower, change.position_upper
                assert lower is not None
                assert upper is not None
                stretches[_LOCATED] += 1
                stretches[_SPANNED] += change.latest - change.earliest + 2
                places[0] += np.any((lower <= held) & (held <= upper))
                places[upper - lower + 1] += 1
            stretches[_WRONG] += is_wrong

    def row(self, runs: int, stretches: Ints, places: Ints) -> Row:
        wrong, located, points = stretches.tolist()
        lengths = np.arange(1, self.n).repeat(places[1:])
        return {
            "dim": 1,
            "noise": self.noise.name,
            "n": self.n,
            "alpha": self.settings.alpha,
            "delta": self.settings.eligible((self.n,)).deltas[0],
            **error_columns(wrong, runs),
            "located": located / runs,
            "stretch_length": points / located if located else None,
            **self.labels,
            "place_coverage": int(places[0]) / lengths.size if lengths.size else None,
            "place_length": float(np.median(lengths)) if lengths.size else None,
        }


@dataclass(frozen=True)
class Changes:
    """The one case of a study of changes. Its `parts` share each counter."""

    parts: list[Stretches]

    @property
    def counters(self) -> dict[str, Shape]:
        return {"stretches": (len(self.parts), 3), "places": (sum(part.n for part in self.parts),)}

    def _shares(self, counts: Counts) -> Iterator[tuple[Stretches, Ints, Ints]]:
        ends = np.cumsum([part.n for part in self.parts])
        places = np.split(counts["places"], ends[:-1])
        return zip(self.parts, counts["stretches"], places, strict=True)

    def count(self, rng: np.random.Generator, runs: int, counts: Counts) -> None:
        for part, stretches, places in self._shares(counts):
            part.count(rng, runs, stretches, places)

    def rows(self, counts: Counts, runs: int) -> list[Row]:
        return [
            part.row(runs, stretches, places) for part, stretches, places in self._shares(counts)
        ]
