"""What quantile and pvalue share: they are the two directions of one null distribution."""

import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli.options import (
    Multiscale,
    Output,
    Seed,
    Table,
    TabledMethod,
    given_table,
    inference,
    numbers,
)
from posir_cli.cli.scope.call import Outcome


@dataclass(frozen=True)
class NullQuestion:
    """Which null distribution is asked about."""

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
    ) -> Outcome:
        """Write `ask(value)`: in full, or on a terminal rounded and after `sentence`."""
        from posir_cli.cli.session import session
        from posir_cli.nulls.distributions import P_FLOOR
        from posir_cli.writers.destination import emit

        with session(output, [self.table]) as feedback:
            delta, table = numbers("--delta", self.delta), given_table(self.table)
            lengths = numbers("--min-length", self.min_length)
            keywords = asdict(self) | {"delta": delta, "min_length": lengths, "table": table}
            number = ask(value, **keywords)
            outcome = self._outcome(lambda **changed: ask(value, **keywords | changed), keywords)
            plain = output.path is not None or not sys.stdout.isatty()
            emit(f"{number!r}\n" if plain else f"{sentence} = {number:.5g}\n", output.path)
            if 0 < number <= P_FLOOR:
                feedback.note(f"{P_FLOOR:g} is the floor: the true value is smaller still.")
        return outcome

    def _outcome(self, ask: Callable[..., float], keywords: dict[str, Any]) -> Outcome:
        from posir_cli.methods.quantiles import Scan

        scan = Scan.of(**keywords)
        needs_n = scan.is_simulated or scan.eligible.multiscale or self.min_length
        is_same = self.n is not None and not needs_n and ask() == ask(n=None)
        return Outcome(simulated=scan.is_simulated, same_without_n=is_same)
