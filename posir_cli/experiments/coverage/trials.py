"""Draw a data set, fit it as a user would, and count whether any interval misses its truth.

A new design needs only a `Scenario`, which says how it is drawn and how its rows are labelled.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from posir_cli.arrays import Floats, Shape
from posir_cli.core.fit import Fit
from posir_cli.core.signals.line import Line
from posir_cli.errors import DataError
from posir_cli.experiments.coverage.harness import Counts, Row, error_columns
from posir_cli.experiments.coverage.histograms import BINS, bin_of, quantile_of
from posir_cli.parts import Options, fit_of

# These warnings describe the input or the method, and give no reason to distrust an interval.
_NOT_DOUBTS = frozenset({"sparse_positions", "mean_curve"})


@dataclass(frozen=True)
class DataSet:
    """Simulated `values`, and the `truth` that their fit estimates, at each row or cell.

    `options` are the keywords of `posir_cli.fit` that go with them, such as the design and the
    seed of the calibration. `naive_misses(fit)` says whether the ordinary interval misses.
    """

    values: Floats
    truth: Floats
    options: Options
    naive_misses: Callable[[Fit], bool] | None = None


class Scenario(Protocol):
    """A source of data sets. `noun` names one in an error.

    If it `has_naive` intervals, their error is reported. Otherwise K is, against its true value.
    """

    noun: ClassVar[str]
    has_naive: ClassVar[bool]

    def draw(self, rng: np.random.Generator) -> DataSet:
        """Return a new data set."""

    def labels(self, options: Options) -> tuple[Row, Row]:
        """Return the columns before and after the results, for fits with these `options`."""


@dataclass(frozen=True)
class Trial:
    """The case in which each data set of a `scenario` is fitted with these `options`."""

    scenario: Scenario
    options: Options

    @property
    def counters(self) -> dict[str, Shape]:
        """The runs by missed, warned and naively missed; and the largest statistic and K."""
        if self.scenario.has_naive:
            return {"outcomes": (2, 2, 2)}
        return {"largest": (BINS,), "k": (BINS,), "outcomes": (2, 2, 1)}

    def count(self, rng: np.random.Generator, runs: int, counts: Counts) -> None:
        for _ in range(runs):
            try:
                data = self.scenario.draw(rng)
                fit = fit_of(data.values, self.options | data.options)
                guarantee = fit.guarantee
            except DataError as error:
                message = f"A simulated {self.scenario.noun} cannot be fitted. {error.message}"
                raise DataError(message) from error
            largest = guarantee.errors.largest(_deviations(fit, data.truth))
            missed = largest > guarantee.q
            warned = any(notice.code not in _NOT_DOUBTS for notice in fit.warnings)
            naive_missed = data.naive_misses is not None and data.naive_misses(fit)
            counts["outcomes"][int(missed), int(warned), int(naive_missed)] += 1
            if not self.scenario.has_naive:
                # A K by length is on another scale than its statistic, and has no true quantile.
                counts["largest"][bin_of(largest)] += fit.k == guarantee.q
                counts["k"][bin_of(fit.k)] += 1

    def rows(self, counts: Counts, runs: int) -> list[Row]:
        outcomes = counts["outcomes"]
        results = error_columns(int(outcomes[1].sum()), runs)
        results["warned"] = int(outcomes[:, 1].sum()) / runs
        results["unwarned"] = int(outcomes[1, 0].sum()) / runs
        if self.scenario.has_naive:
            results["naive_error"] = int(outcomes[:, :, 1].sum()) / runs
        else:
            results |= self._k_columns(counts)
        before, after = self.scenario.labels(self.options)
        return [before | results | after | {"trajectories": runs}]

    def _k_columns(self, counts: Counts) -> Row:
        """Return the median K, and its ratio to the true quantile of the largest statistic."""
        k = quantile_of(counts["k"], 0.5)
        if self.options["method"] == "local" or not counts["largest"].any():
            return {"k": round(k, 2), "k_ratio": None}
        true_k = quantile_of(counts["largest"], 1 - self.options["alpha"])
        return {"k": round(k, 2), "k_ratio": round(k / true_k, 3)}


def _deviations(fit: Fit, truth: Floats) -> Floats:
    """Return the fit's signal less the `truth`. A line keeps only the rows that have a value."""
    signal = fit.signal
    if isinstance(signal, Line):
        truth = truth[signal.rows_of_points(np.arange(signal.n))]
    return signal.raw - truth


def by_keyword(options: Sequence[Options]) -> dict[str, list[Any]]:
    """Return the values that each keyword takes in turn, as a checkpoint records them."""
    return {name: [dict(one)[name] for one in options] for name in options[0]}


def joined(numbers: Sequence[float]) -> str:
    """Return the `numbers` as one cell of a table."""
    return ",".join(f"{number:g}" for number in numbers)
