"""How often `changes` reports a stretch that holds no change, and how well it places the rest."""

from dataclasses import dataclass, replace

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.core.settings import Settings
from posir_cli.errors import UsageError
from posir_cli.experiments.coverage.harness import Counts, Experiment, Row, error_columns
from posir_cli.experiments.coverage.request import Request
from posir_cli.experiments.coverage.signals import Signals, calibration_seed
from posir_cli.nulls.simulation.noises import Noise, random_means
from posir_cli.parts import fit_of_simulated

_WRONG, _LOCATED, _POINTS = range(3)  # Signals with a false stretch, true stretches, their points.


def experiment(request: Request) -> Experiment:
    """Return the experiment with a case for each noise, n, δ and α."""
    if request.dim != 1 or request.settings.sigma == "pooled":
        raise UsageError("--changes needs a line, and no --sigma pooled. Leave those out.")
    signals = Signals.of(request)
    cases = [
        Stretches(noise, n, settings, signals.jumps, signals.jump_size, signals.labels())
        for noise in signals.noises
        for (n,) in signals.shapes
        for row in signals.settings
        for settings in row
    ]
    return signals.experiment(cases, newer_counters=("places",))


@dataclass(frozen=True)
class Stretches:
    """The case of `n` points with so many `jumps`, each of `jump_size` if that is given."""

    noise: Noise
    n: int
    settings: Settings
    jumps: int
    jump_size: float | None
    labels: Row

    @property
    def counters(self) -> dict[str, Shape]:
        """`places` counts the intervals for a place that cover, and at i those of i points."""
        return {"stretches": (3,), "places": (self.n,)}

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Return a new signal, and its true breakpoints."""
        means = random_means((self.n,), self.jumps, rng)
        jumps = np.diff(means, prepend=means[0])
        if self.jump_size is not None:
            means = self.jump_size * np.cumsum(np.sign(jumps))
        return means + self.noise.draw(rng, (1, self.n))[0], np.flatnonzero(jumps)

    def count(self, rng: np.random.Generator, runs: int, counts: Counts) -> None:
        stretches, places = counts["stretches"], counts["places"]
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
                stretches[_POINTS] += change.latest - change.earliest + 2
                places[0] += np.any((lower <= held) & (held <= upper))
                places[upper - lower + 1] += 1
            stretches[_WRONG] += is_wrong

    def rows(self, counts: Counts, runs: int) -> list[Row]:
        (wrong, located, points), places = counts["stretches"].tolist(), counts["places"]
        lengths = np.arange(1, self.n).repeat(places[1:])  # Under `located`, if resumed from old.
        row = {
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
        return [row]
