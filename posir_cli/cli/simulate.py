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
        int | None, simulation("N", "Points a side; by default 50,000, or 400 in 2D, or 32.", "--n")
    ] = None,
    trajectories: Annotated[int, simulation("N", "Gaussian signals to draw.")] = 10_000,
    alpha: Annotated[
        list[str] | None, simulation("LIST", "Values of α; by default, a fine grid.")
    ] = None,
    delta: Annotated[
        list[str] | None, simulation("LIST", "Values of δ; by default, a fine grid.")
    ] = None,
    multiscale: Multiscale = False,
    method: TabledMethod = "table",
    run: Run,
    form: Format = None,
    output: Output,
) -> None:
    """Simulate a table of K, with standard errors, for --table to use.

    Example: posir simulate --n 1000 --trajectories 100000 -o table.json
    """
    from posir_cli.cli.session import resumable, session
    from posir_cli.experiments import simulate as experiment
    from posir_cli.model.sheet import Sheet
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
