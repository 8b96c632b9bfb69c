"""How often `changes` reports a stretch that holds no change, and how many it locates."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.experiments.misses import calibration_seed
from posir_cli.fitting.line import LineFit
from posir_cli.model.line import Line
from posir_cli.montecarlo.noises import Noise, random_means
from posir_cli.settings import Settings

COUNTERS = 3  # Signals with a false stretch, true stretches, and the points of those.


@dataclass(frozen=True)
class Trial:
    noise: Noise
    n: int
    settings: Settings
    jumps: int

    def counts(self, rng: np.random.Generator, signals: int) -> Ints:
        totals = np.zeros(COUNTERS, np.int64)
        for _ in range(signals):
            means = random_means((self.n,), self.jumps, rng)
            line = Line(means + self.noise.draw(rng, (1, self.n))[0])
            seed = calibration_seed(self.settings, rng)
            guarantee = LineFit(line, replace(self.settings, seed=seed)).guarantee
            starts, ends = guarantee.error_model.intervals_of_significance(guarantee.q, 0.0)[0].T
            jumps_so_far = np.cumsum(np.diff(means, prepend=means[0]) != 0)
            true = jumps_so_far[ends - 1] > jumps_so_far[starts]
            totals += not true.all(), true.sum(), (ends - starts)[true].sum()
        return totals

    def record(self, counts: Ints, signals: int) -> dict[str, Any]:
        wrong, located, points = counts.tolist()
        level = wrong / signals
        return {
            "dim": 1,
            "noise": self.noise.name,
            "n": self.n,
            "alpha": self.settings.alpha,
            "delta": self.settings.eligible((self.n,)).deltas[0],
            "error_level": level,
            "se": math.sqrt(level * (1 - level) / signals),
            "located": located / signals,
            "stretch_length": points / located if located else None,
        }


def draw_counts(trials: list[Trial], rng: np.random.Generator, signals: int) -> Ints:
    """Each counter's number, as often as it counted."""
    counts = np.concatenate([trial.counts(rng, signals) for trial in trials])
    return np.arange(counts.size).repeat(counts)
