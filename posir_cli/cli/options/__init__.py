"""Options that several commands share. A command takes a group of them as one argument."""

from posir_cli.cli.options.analysis import (
    AcrossSamples,
    Alpha,
    Inference,
    Method,
    MinChange,
    Multiscale,
    Prune,
    Seed,
    Segmentation,
    Table,
    TabledMethod,
    given_table,
)
from posir_cli.cli.options.declaring import (
    expanded,
    inference,
    numbers,
    option,
    output,
    regions,
    simulation,
)
from posir_cli.cli.options.inputs import INPUT_FORMATS, File, Input, Model, Position, Rows
from posir_cli.cli.options.monte_carlo import Dim, Run
from posir_cli.cli.options.outputs import FOUND, ExitCode, Format, Output, Plot
from posir_cli.cli.options.shared import Analysis, LineAnalysis

__all__ = [
    "FOUND",
    "INPUT_FORMATS",
    "AcrossSamples",
    "Alpha",
    "Analysis",
    "Dim",
    "ExitCode",
    "File",
    "Format",
    "Inference",
    "Input",
    "LineAnalysis",
    "Method",
    "MinChange",
    "Model",
    "Multiscale",
    "Output",
    "Plot",
    "Position",
    "Prune",
    "Rows",
    "Run",
    "Seed",
    "Segmentation",
    "Table",
    "TabledMethod",
    "expanded",
    "given_table",
    "inference",
    "numbers",
    "option",
    "output",
    "regions",
    "simulation",
]
