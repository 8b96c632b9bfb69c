"""Options of a Monte Carlo run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli.options.declaring import simulation

Dim = Annotated[int, simulation("N", "Axes: 1 for a line, 2 for an image. 3 is a volume.")]


@dataclass(frozen=True)
class Run:
    """The seed of a simulation, where it runs, and where it saves its progress."""

    seed: Annotated[int, simulation("N", "The same seed gives the same result.")] = DEFAULT_SEED
    jobs: Annotated[
        int | None, simulation("N", "Cores to use; by default, all.", "-j", "--jobs")
    ] = None
    scheduler: Annotated[
        str | None, simulation("ADDRESS", "Run on the cluster of this Dask scheduler.")
    ] = None
    checkpoint: Annotated[
        Path | None,
        simulation(
            "FILE",
            "Save progress here, and resume from it. With --output, the default is that name "
            "plus .checkpoint, removed at the end.",
        ),
    ] = None
