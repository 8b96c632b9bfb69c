"""How often some interval or box of one signal misses, and how wide they are beside an oracle's.

This is the paper's experiment. Its signals are drawn and scanned by the stack, and fitted one by
one only if K depends on their values. That is why it is no `Trial`.
"""

from dataclasses import dataclass, replace

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.noise.sigma import estimate
from posir_cli.core.rule import SegmentationRule
from posir_cli.core.settings import Settings
from posir_cli.experiments.coverage.harness import Counts, Experiment, Row, error_columns
from posir_cli.experiments.coverage.histograms import BINS, bin_of, quantile_of
from posir_cli.experiments.coverage.request import Request
from posir_cli.experiments.coverage.signals import Signals, calibration_seed
from posir_cli.methods.registry import method_named
from posir_cli.nulls.simulation.noises import Noise, random_means
from posir_cli.nulls.simulation.plan import chunks
from posir_cli.parts import fit_of_simulated
from posir_cli.regions.batch import BatchScanner


def experiment(request: Request) -> Experiment:
    """Return the experiment with a case for each noise and n. Every δ and α share its signals."""
    signals, rule = Signals.of(request), SegmentationRule(request.n_bkps, engine="pruned")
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
        by_delta, alphas = [row[0] for row in signals.settings], signals.request.alphas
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
        fit = fit_of_simulated(values, replace(settings, seed=calibration_seed(settings)))
        return fit.guarantee_under(self.rule)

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
