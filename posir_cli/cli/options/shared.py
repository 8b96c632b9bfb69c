"""All the options that ci, test, scan and changes share."""

from dataclasses import dataclass, field
from typing import Annotated

import typer

from posir_cli.cli.options.analysis import AcrossSamples, Inference, Mu0
from posir_cli.cli.options.declaring import inference
from posir_cli.cli.options.inputs import Cells, Files, Grid, Input, Rows, Study
from posir_cli.cli.options.outputs import Output, PlotOrPage, TrackFormat


@dataclass(frozen=True, kw_only=True)
class LineAnalysis:
    """All that changes shares with ci, test and scan."""

    context: typer.Context
    files: Files = None
    source: Input
    rows: Rows
    study: Study
    inference: Inference
    across_samples: AcrossSamples = False
    form: TrackFormat = None
    plot: PlotOrPage = None
    output: Output
    jobs: Annotated[
        int | None,
        inference(
            "N",
            "Cores to use for samples and groups; by default, all. The output is the same with "
            "any number.",
            "-j",
            "--jobs",
        ),
    ] = None

    @property
    def command(self) -> str:
        """The command line, as it was typed."""
        return self.context.meta["typed"]


@dataclass(frozen=True, kw_only=True)
class Analysis(LineAnalysis):
    """With the options of a grid, and a level to test against."""

    grid: Grid = False
    cells: Cells = field(default_factory=Cells)
    mu0: Mu0 = None
