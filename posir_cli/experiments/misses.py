"""One case of `coverage`: simulated signals are fitted, and their misses and widths counted."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.noise.sigma import estimate
from posir_cli.core.rule import SegmentationRule
from posir_cli.core.settings import Settings
from posir_cli.errors import UsageError
from posir_cli.experiments.simulate import binned_quantiles
from posir_cli.methods.registry import method_named
from posir_cli.nulls.simulation.noises import Noise, random_means
from posir_cli.nulls.simulation.plan import chunks
from posir_cli.parts import fit_of_simulated
from posir_cli.regions.batch import BatchScanner

# Widths and maxima are counted in logarithmic bins, from 2^-6 to 2^10 noise deviations.
_PER_OCTAVE, _LOWEST, BINS = 128, -6, 16 * 128


def calibration_seed(settings: Settings, rng: np.random.Generator) -> int:
    """Return a seed for a fit's own simulation, which must not see the signals it is tried on.

    It is the same for all signals unless the method resamples each, so that K is simulated once.
    """
    return (
        int(rng.integers(2**31)) if method_named(settings.method).resamples else settings.seed + 1
    )


@dataclass(frozen=True)
class Case:
    """One `noise` at one `shape`, with so many `jumps`.

    `settings` has an entry per δ, rising. `rule` gives the segments of a pooled σ̂. If all signals
    share their K, `shared_k` has a row per δ and a column per α.
    """

    noise: Noise
    shape: Shape
    settings: list[Settings]
    alphas: list[float]
    jumps: int
    rule: SegmentationRule
    shared_k: Floats | None = None

    @classmethod
    def of(
        cls,
        noise: Noise,
        shape: Shape,
        grid: list[list[Settings]],
        jumps: int,
        rule: SegmentationRule,
    ) -> "Case":
        """Return the checked case. `grid` has a row of settings per δ and a column per α."""
        first = grid[0][0]
        for row in grid:
            row[0].eligible(shape)
        if shape[0] < 2 or (len(shape) == 1 and jumps >= shape[0]):
            raise UsageError(
                f"--n {shape[0]} is too small. It needs 2 points, and more than --jumps."
            )
        if first.sigma == "segment" or (first.sigma == "pooled" and len(shape) > 1):
            raise UsageError(f"coverage cannot use --sigma {first.sigma} here. Use diff or global.")
        alphas = [one.alpha for one in grid[0]]
        case = cls(noise, shape, [row[0] for row in grid], alphas, jumps, rule)
        if not method_named(first.method).one_sigma or first.multiscale or first.sigma == "pooled":
            return case
        # K does not depend on the values, so the fit of any signal has that of all.
        rng = np.random.default_rng(first.seed)
        values = rng.standard_normal(shape)
        ks = [
            [case._guarantee(values, one, calibration_seed(one, rng)).q for one in row]
            for row in grid
        ]
        return replace(case, shared_k=np.array(ks))

    @property
    def histograms(self) -> int:
        """For each δ: the scan's maximum, then per α the widths that cover and those that miss."""
        return len(self.settings) * (1 + 2 * len(self.alphas))

    def cells(self, rng: np.random.Generator, count: int) -> Ints:
        """Return the bins, over all `histograms`, that `count` new signals fall in."""
        # Every method's width is set against the same oracle: the paper's, at the paper's δ.
        papers = [replace(one, multiscale=False).eligible(self.shape) for one in self.settings]
        scan = BatchScanner(self.shape, [eligible.lengths for eligible in papers])
        first = np.arange(0, self.histograms, 1 + 2 * len(self.alphas))
        found = []
        for stack in chunks(count, self.shape):
            values = self.noise.draw(rng, stack)
            maxima, noise = scan(values), values.copy()
            for row in values if self.jumps else ():
                row += random_means(self.shape, self.jumps, rng)
            if self.shared_k is None:
                widths, missed = self._fit_each(values, noise, rng)
            else:
                widths = self._sigmas(values)[:, None, None] * self.shared_k
                missed = maxima[:, :, None] > widths
            kinds = first[:, None] + 1 + 2 * np.arange(len(self.alphas)) + missed
            found += [
                (BINS * first + bin_of(maxima)).ravel(),
                (BINS * kinds + bin_of(widths)).ravel(),
            ]
        return np.concatenate(found)

    def records(self, counts: Ints, run: dict[str, Any]) -> list[dict[str, Any]]:
        """Return a row per δ and α, from the `counts` of the histograms. `run` ends each row."""
        records = []
        parts = np.split(counts, len(self.settings))
        for settings, histograms in zip(self.settings, parts, strict=True):
            delta = settings.eligible(self.shape).deltas[0]
            per_alpha = zip(self.alphas, histograms[1::2], histograms[2::2], strict=True)
            for alpha, covered, missed in per_alpha:
                level = int(missed.sum()) / run["trajectories"]
                median = binned_quantiles(covered + missed, np.array([0.5]))[0]
                oracle = binned_quantiles(histograms[0], np.array([1 - alpha]))[0]
                ratio = float(2 ** ((median - oracle) / _PER_OCTAVE))
                records.append(
                    {"dim": len(self.shape), "noise": self.noise.name, "n": self.shape[0]}
                    | {"alpha": alpha, "delta": delta, "error_level": level}
                    | {"se": math.sqrt(level * (1 - level) / run["trajectories"])}
                    | {"width_ratio": round(ratio, 3), **run}
                )
        return records

    def _guarantee(self, values: Floats, settings: Settings, seed: int) -> Guarantee:
        fit = fit_of_simulated(values, replace(settings, seed=seed))
        return fit.guarantee_under(self.rule)

    def _sigmas(self, values: Floats) -> Floats:
        """Return the σ̂ of each signal's fit, for the whole stack at once."""
        choice = self.settings[0].sigma
        if not isinstance(choice, str):
            return np.full(len(values), choice)
        return estimate(choice, values, np.array([0, self.shape[0]]))

    def _fit_each(
        self, values: Floats, noise: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Bools]:
        """Return K · σ on a typical tenth, and whether any interval misses, by signal, δ and α."""
        widths = np.empty((len(values), len(self.settings), len(self.alphas)))
        missed, tenths = np.empty(widths.shape, bool), _tenths(self.shape)
        for index, signal in enumerate(values):
            seed = calibration_seed(self.settings[0], rng)
            for place, settings in enumerate(self.settings):
                found = self._guarantee(signal, replace(settings, alpha=min(self.alphas)), seed)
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


def bin_of(values: Floats) -> Ints:
    """Return the logarithmic bin of each value, from 0 to `BINS` - 1."""
    octaves = np.log2(np.maximum(values, 2.0**_LOWEST)) - _LOWEST
    return np.minimum(octaves * _PER_OCTAVE, BINS - 1).astype(np.int64)


def quantile_of(histogram: Ints, level: float) -> float:
    """Return the quantile at `level` of the values whose `bin_of` the `histogram` counts."""
    return float(2 ** (binned_quantiles(histogram, np.array([level]))[0] / _PER_OCTAVE + _LOWEST))


def draw_cells(cases: list[Case], rng: np.random.Generator, count: int) -> Ints:
    """Return the bins that `count` signals of each case fall in, one case after another."""
    offsets = itertools.accumulate((BINS * case.histograms for case in cases), initial=0)
    return np.concatenate([c.cells(rng, count) + at for c, at in zip(cases, offsets, strict=False)])
