"""How often `changes` reports a stretch that holds no change, and how well it places the rest."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.core.settings import Settings
from posir_cli.experiments.misses import calibration_seed
from posir_cli.nulls.simulation.noises import Noise, random_means
from posir_cli.parts import fit_of_simulated

STRETCH_COUNTERS = 3  # Signals with a false stretch, true stretches, and the points of those.


@dataclass(frozen=True)
class Trial:
    """Signals of `n` points with so many `jumps`, each of `jump_size` if that is given."""

    noise: Noise
    n: int
    settings: Settings
    jumps: int
    jump_size: float | None = None

    def counts(self, rng: np.random.Generator, signals: int) -> tuple[Ints, Ints]:
        """Return the counters of the stretches, and `n` counters of the true changes' places.

        Of the latter, the first counts intervals that cover, and the i-th those of i points.
        """
        stretches, places = np.zeros(STRETCH_COUNTERS, np.int64), np.zeros(self.n, np.int64)
        for _ in range(signals):
            means = random_means((self.n,), self.jumps, rng)
            jumps = np.diff(means, prepend=means[0])
            if self.jump_size is not None:
                means = self.jump_size * np.cumsum(np.sign(jumps))
            values = means + self.noise.draw(rng, (1, self.n))[0]
            seed = calibration_seed(self.settings, rng)
            breakpoints, is_wrong = np.flatnonzero(jumps), False
            for change in (
                fit_of_simulated(values, replace(self.settings, seed=seed)).changes().changes
            ):
                held = breakpoints[
                    (change.earliest <= breakpoints) & (breakpoints <= change.latest)
                ]
                if not held.size:
                    is_wrong = True
                    continue
                lower, upper = change.position_lower, change.position_upper
                assert lower is not None
                assert upper is not None
                stretches[1:] += 1, change.latest - change.earliest + 2
                places[0] += np.any((lower <= held) & (held <= upper))
                places[upper - lower + 1] += 1
            stretches[0] += is_wrong
        return stretches, places

    def record(
        self, stretches: Ints, places: Ints, signals: int, run: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the row of output for these counters, with the settings of the `run`."""
        wrong, located, points = stretches.tolist()
        level = wrong / signals
        lengths = np.arange(1, self.n).repeat(
            places[1:]
        )  # An old checkpoint has fewer than located.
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
            **run,
            "place_coverage": int(places[0]) / lengths.size if lengths.size else None,
            "place_length": float(np.median(lengths)) if lengths.size else None,
        }


def counter_sizes(trials: list[Trial]) -> list[int]:
    """Return the layout of the counters: the stretches of all trials, and then their places."""
    return [STRETCH_COUNTERS] * len(trials) + [trial.n for trial in trials]


def draw_counts(trials: list[Trial], rng: np.random.Generator, signals: int) -> Ints:
    """Return each counter's number, as often as it counted."""
    stretches, places = zip(*(trial.counts(rng, signals) for trial in trials), strict=True)
    counts = np.concatenate([*stretches, *places])
    return np.arange(counts.size).repeat(counts)


def records(
    trials: list[Trial], counts: Ints, signals: int, run: dict[str, Any]
) -> list[dict[str, Any]]:
    """Return a row of output for each trial, from the `counts` of them all."""
    parts = np.split(counts, np.cumsum(counter_sizes(trials))[:-1])
    return [t.record(parts[i], parts[len(trials) + i], signals, run) for i, t in enumerate(trials)]
