"""quantile and pvalue: the two directions of one null distribution."""

import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli import facts
from posir_cli.cli.options import (
    Alpha,
    Multiscale,
    Output,
    Seed,
    Table,
    TabledMethod,
    given_table,
    inference,
    numbers,
)


@dataclass(frozen=True)
class Question:
    delta: Annotated[
        list[str] | None,
        inference(
            "SHARE",
            "The shortest region, as a share of the data (δ). Give one, or one per axis. On a "
            "line it is 0.005 by default.",
        ),
    ] = None
    dim: Annotated[
        int | None,
        inference("N", "Axes: 1 for a line (the default), 2 for an image. 3 is a volume."),
    ] = None
    n: Annotated[
        int | None,
        inference(
            "N",
            "Points along each axis. The bundled tables give one critical value up to 50,000 "
            "points (images: 400), and a larger one beyond. With --multiscale it always depends "
            "on N.",
            "--n",
        ),
    ] = None
    table: Table = None
    seed: Seed = DEFAULT_SEED
    min_length: Annotated[
        list[str] | None, inference("N", "The shortest region, in points. It replaces --delta.")
    ] = None
    multiscale: Multiscale = False
    method: TabledMethod = "table"

    def answer(
        self, ask: Callable[..., float], value: float, output: Output, sentence: str
    ) -> None:
        """Write `ask(value)`: in full, or on a terminal rounded and after `sentence`."""
        from posir_cli.cli.session import session
        from posir_cli.nulls.distributions import P_FLOOR
        from posir_cli.writers.destination import emit

        with session(output, [self.table]) as feedback:
            delta, table = numbers("--delta", self.delta), given_table(self.table)
            lengths = numbers("--min-length", self.min_length)
            keywords = asdict(self) | {"delta": delta, "min_length": lengths, "table": table}
            number = ask(value, **keywords)
            self._record_facts(lambda **changed: ask(value, **keywords | changed), keywords)
            plain = output.path is not None or not sys.stdout.isatty()
            emit(f"{number!r}\n" if plain else f"{sentence} = {number:.5g}\n", output.path)
            if 0 < number <= P_FLOOR:
                feedback.note(f"{P_FLOOR:g} is the floor: the true value is smaller still.")

    def _record_facts(self, ask: Callable[..., float], keywords: dict[str, Any]) -> None:
        from posir_cli.methods.quantiles import Scan

        known, scan = facts.current(), Scan.of(**keywords)
        known.simulated = scan.is_simulated
        needs_n = scan.is_simulated or scan.eligible.multiscale or self.min_length
        if self.n is not None and not needs_n:
            known.same_without_n = ask() == ask(n=None)


def quantile(*, alpha: Alpha = 0.05, question: Question, output: Output) -> None:
    """Print the critical value K of the intervals.

    The interval of a region is its mean ± K σ / √length, where σ is the noise's standard deviation.
    With --multiscale or --method local, it prints q instead. Each length of region then has its own
    K = q + √(2 log(e n / length)).

    Example: posir quantile --alpha 0.05 --delta 0.1
    """
    from posir_cli import api

    name = "q" if question.multiscale or question.method == "local" else "K"
    question.answer(api.quantile, alpha, output, f"{name}({1 - alpha:.10g}, δ)")


def pvalue(
    statistic: Annotated[
        float, typer.Argument(metavar="T", help="The statistic, as posir test reports it.")
    ],
    question: Question,
    output: Output,
) -> None:
    """Print the p-value of a scan statistic T.

    Over all regions that are long enough, T is the largest √length |mean - level| / σ, where σ is
    the noise's standard deviation. The p-value is P(G > T), where G is that statistic on pure
    noise.

    Example: posir pvalue 4.2 --delta 0.1
    """
    from posir_cli import api

    question.answer(api.pvalue, statistic, output, f"P(G > {statistic:g})")
