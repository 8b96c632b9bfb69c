from typing import Annotated, Any

from posir_cli.cli.options import (
    Dim,
    Format,
    Multiscale,
    Output,
    Run,
    TabledMethod,
    numbers,
    simulation,
)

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
    run: Run,
    form: Format = None,
    output: Output,
) -> None:
    """Simulate a table of critical values, for --table to use.

    An interval is a region's mean ± K σ / √length. The table has K, with its standard error, for
    each --alpha and --delta. For --table, save it as .json.

    Example: posir simulate --n 1000 --trajectories 100000 -o table.json
    """
    from posir_cli.cli.session import resumable, session
    from posir_cli.core.sheet import Sheet
    from posir_cli.experiments import simulate as experiment
    from posir_cli.writers.destination import choose_format, emit
    from posir_cli.writers.sheets import write_sheet
    from posir_cli.writers.tables import strict_json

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
            write_sheet(Sheet.of(table.rows()), form, output.path)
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
            write_sheet(Sheet.of(records), form, output.path, caption)
