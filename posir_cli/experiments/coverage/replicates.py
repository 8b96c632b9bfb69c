"""Studies of replicate curves: one group, or two conditions, drawn from a population."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from posir_cli.experiments.coverage.harness import Experiment, Row
from posir_cli.experiments.coverage.populations import Population, Study
from posir_cli.experiments.coverage.request import Request
from posir_cli.experiments.coverage.trials import DataSet, Trial, by_keyword
from posir_cli.nulls.simulation.plan import batch_size
from posir_cli.parts import Options, fit_of

_POSITIONS = 100  # The default of `n`, which takes seconds.
# Batches, and so what a seed gives, depend on these. A batch takes a second or so.
_CALIBRATION_COST, _MOST_IN_BATCH = 100, 25
_REVISION = 3  # Raise it when the fit of replicates changes, so that a resumed run says so.


@dataclass(frozen=True)
class Curves:
    """The scenario of a `study` of a `population`."""

    population: Population
    study: Study
    noun: ClassVar[str] = "study"
    has_naive: ClassVar[bool] = False

    def draw(self, rng: np.random.Generator) -> DataSet:
        values = self.study.draw(self.population, rng)
        options: Options = {"design": self.study.design, "groups": self.population.groups}
        options["seed"] = int(rng.integers(2**31))  # Each study has its own calibration.
        return DataSet(values, self.study.truth(self.population), options)

    def labels(self, options: Options) -> tuple[Row, Row]:
        before: Row = {"noise": self.population.name, "n": self.population.mean.size}
        before |= self.study.labels() | {"alpha": options["alpha"], "delta": self._delta(options)}
        return before, {"method": "local" if options["method"] == "local" else "replicates"}

    def _delta(self, options: Options) -> object:
        if options["delta"] is not None:
            return options["delta"]
        if options["method"] != "local":
            return 1 / self.population.mean.size  # A single position has an interval.
        data = self.draw(np.random.default_rng(0))
        settings = fit_of(data.values, options | data.options).settings
        return settings.eligible(self.population.mean.shape).deltas[0]


def experiment(request: Request) -> Experiment:
    """Return the experiment with a case for each population, δ and α."""
    assert request.replicates is not None
    study = Study.of(request.replicates, request.spread, request.missing)
    of_one_signal = "jumps", "changes", "n_bkps", "block", "jump_size", "table"
    request.refuse(*of_one_signal, reason="does not apply to replicates. Leave it out.")
    populations = _populations(request)
    options = [
        request.options | {"delta": delta, "alpha": alpha}
        for delta in request.deltas
        for alpha in request.alphas
    ]
    cases = [Trial(Curves(population, study), one) for population in populations for one in options]

    lengths = [population.mean.size for population in populations]
    values = sum(lengths) * len(options) * sum(study.sizes)
    batch = batch_size((values * _CALIBRATION_COST,), _MOST_IN_BATCH)
    identity = study.identity() | {"noise": [one.identity for one in populations], "n": lengths}
    return Experiment(cases, request.runs(), batch, identity | by_keyword(options), _REVISION)


def _populations(request: Request) -> list[Population]:
    """Return the populations to draw from: the given samples, or each noise at each n."""
    if request.residuals is not None:
        request.refuse("n", reason="is the length of the given samples. Leave it out.")
        return [Population.of_samples(request.residuals, request.groups)]
    request.refuse("groups", reason="labels the rows of given samples. Leave it out.")
    lengths = request.sides(_POSITIONS)
    return [Population.of_noise(noise, n) for noise in request.noises() for n in lengths]
