"""The commands of the paper's tables and figures: quantile, pvalue, simulate and split."""

import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli import options
from posir_cli.cli.input_options import AsIs, Input, Position
from posir_cli.cli.options import (
    Alpha,
    Dim,
    Format,
    Inference,
    MonteCarlo,
    Multiscale,
    Output,
    Seed,
    Segmentation,
    Table,
    TabledMethod,
    given_table,
    inference,
    numbers,
    option,
    simulation,
)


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

    def keywords(self) -> dict[str, Any]:
        """Return these options as the API's keywords, with lists parsed and --table read."""
        return asdict(self) | {
            "delta": numbers("--delta", self.delta),
            "min_length": numbers("--min-length", self.min_length),
            "table": given_table(self.table),
        }

    def answer(self, ask: Callable[..., float], value: float, output: Output, says: str) -> None:
        """Write `ask(value)`: in full or, on a terminal, rounded and after what it `says`.

        There `{name}` stands for the name of the critical value.
        """
        from posir_cli.cli.session import session
        from posir_cli.methods.quantiles import Scan
        from posir_cli.nulls.distributions import P_FLOOR
        from posir_cli.writers.destination import emit

        with session(output, [self.table]) as feedback:
            keywords = self.keywords()
            number = ask(value, **keywords)
            if output.path is None and sys.stdout.isatty():
                name = "q" if Scan.of(**keywords).eligible.multiscale else "K"
                emit(f"{says.format(name=name)} = {number:.5g}\n", None)
            else:
                emit(f"{number!r}\n", output.path)
            if 0 < number <= P_FLOOR:
                feedback.note(f"{P_FLOOR:g} is the floor: the true value is smaller still.")


def quantile(*, alpha: Alpha = 0.05, question: NullQuestion, output: Output) -> None:
    """Print the critical value K of the intervals.

    The interval of a region is its mean ± K σ / √length, where σ is the noise's standard deviation.
    With --multiscale or --method local, it prints q instead. Each length of region then has its own
    K = q + √(2 log(e n / length)).

    Example: posir quantile --alpha 0.05 --delta 0.1
    """
    from posir_cli import api

    question.answer(api.quantile, alpha, output, f"{{name}}({1 - alpha:.10g}, δ)")


def pvalue(
    statistic: Annotated[
        float, typer.Argument(metavar="T", help="The statistic, as posir test reports it.")
    ],
    question: NullQuestion,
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


_SHOWN_ALPHAS = (0.5, 0.2, 0.1, 0.05, 0.01, 0.005, 0.001)


def simulate(
    *,
    dim: Dim = 1,
    n: Annotated[
        int | None,
        simulation(
            "N",
            "Points along each axis. By default 50,000 on a line, 400 in an image, and 32 in a "
            "volume.",
            "--n",
        ),
    ] = None,
    trajectories: Annotated[int, simulation("N", "Signals of Gaussian noise to draw.")] = 10_000,
    alpha: Annotated[
        list[str] | None, simulation("LIST", "Error levels (α), as in 0.01,0.05. By default, many.")
    ] = None,
    delta: Annotated[
        list[str] | None,
        simulation("LIST", "Shortest regions, as shares of the data (δ). By default, many."),
    ] = None,
    multiscale: Multiscale = False,
    method: TabledMethod = "table",
    run: MonteCarlo,
    form: Format = None,
    output: Output,
) -> None:
    """Simulate a table of critical values, for --table to use.

    An interval is a region's mean ± K σ / √length. The table has K, with its standard error, for
    each --alpha and --delta. For --table, save it as .json.

    Example: posir simulate --n 1000 --trajectories 100000 -o table.json
    """
    from posir_cli.cli.session import resumable, session
    from posir_cli.core.findings import Tabulation
    from posir_cli.experiments import simulate as experiment
    from posir_cli.writers.destination import choose_format, emit, strict_json
    from posir_cli.writers.experiments import write_tabulation

    form = choose_format(form, output.path)
    grids: dict[str, Any] = {
        "alphas": numbers("--alpha", alpha),
        "deltas": numbers("--delta", delta),
        "multiscale": multiscale,
        "method": method,
    }
    with session(output, others=[run.checkpoint]), resumable(run, output) as keywords:
        table = experiment.simulate(dim=dim, n=n, trajectories=trajectories, **grids, **keywords)
        if form == "json":
            emit(strict_json(table.to_dict(), indent=None), output.path)
        elif form != "table":
            write_tabulation(Tabulation.of(table.rows()), form, output.path)
        else:
            shown = [j for j, a in enumerate(table.alphas) if alpha or a in _SHOWN_ALPHAS]
            records = [
                {"δ": d} | {f"α={table.alphas[j]:g}": f"{k[j]:.3f}" for j in shown}
                for d, k in zip(table.deltas, table.k, strict=True)
            ]
            worst = max(se[j] for se in table.se for j in shown)
            caption = (
                f"{'q' if table.multiscale else 'K'} from {table.trajectories:,} trajectories of "
                f"{table.n:,} points a side, with "
                f"standard errors up to {worst:.2g}. To keep the whole table, give -o table.json."
            )
            write_tabulation(Tabulation.of(records), form, output.path, caption)


_RATIOS = "With no file"


def split(
    *,
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A signal, if any; - is standard input.")
    ] = None,
    segments: Annotated[
        list[str] | None,
        option(_RATIOS, "LIST", "Numbers of segments. By default 5,10,20,50.", "-L", "--segments"),
    ] = None,
    c: Annotated[
        list[str] | None,
        option(
            _RATIOS,
            "LIST",
            "Shortest regions, as shares of the average segment. By default 0.05 to 1; --delta "
            "is then c/L.",
            "--c",
        ),
    ] = None,
    source: Input,
    as_is: AsIs = False,
    position: Position = None,
    segmentation: Segmentation,
    inference: Inference,
    form: options.Format = None,
    plot: options.Plot = None,
    output: Output,
) -> None:
    """Compare posir's intervals with those of data splitting.

    Data splitting segments one half of the points, and takes intervals from the other half. With a
    signal, print both intervals for each segment. With no file, print the width of data splitting's
    over that of posir's, for each -L and --c. Here --method is by default table.

    Example: posir split --plot ratios.png
    """
    from posir_cli.cli.session import load_one, session
    from posir_cli.experiments import split as splitting
    from posir_cli.writers.destination import choose_format
    from posir_cli.writers.experiments import plot_ratios, write_tabulation

    form = choose_format(form, output.path)
    with session(output, [file, inference.table], plot) as feedback:
        if file is None:
            lists = {"segments": segments, "c": c}
            chosen: dict[str, Any] = {k: numbers(f"--{k}", v) for k, v in lists.items() if v}
            sheet = splitting.width_ratios(alpha=inference.alpha, **chosen)
            write_tabulation(sheet, form, output.path, "Width of data splitting over that of POSIR")
            if plot is not None:
                plot_ratios(sheet, plot)
            return
        dataset = load_one(file, source, position=position)
        (values,), keywords = dataset.samples.values(), inference.keywords() | asdict(segmentation)
        sheet = splitting.split(
            values, groups=dataset.groups, positions=dataset.positions, as_is=as_is, **keywords
        )
        write_tabulation(
            sheet, form, output.path, "POSIR's intervals, then those of data splitting"
        )
        feedback.warn((None, notice) for notice in sheet.warnings)
        if plot is not None:
            from posir_cli.writers.plots.line import plot_split

            plot_split(sheet, dataset, plot)
