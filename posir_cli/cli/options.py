"""Options that several commands share. A command takes a group as one argument."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from posir_cli.checks import DEFAULT_SEED
from posir_cli.errors import UsageError


def option(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    """A `metavar` such as `a|b` lists the values that Tab completes."""
    return typer.Option(*names, help=text, metavar=metavar or " ", rich_help_panel=panel, **more)


def numbers(flag: str, texts: list[str] | None) -> list[float] | None:
    """The values of an option that may be repeated or hold a list with commas."""
    if not texts:
        return None
    try:
        values = [float(word) for text in texts for word in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        raise UsageError(
            f'{flag} is "{" ".join(texts)}"; give a number, or several with commas between.'
        ) from None
    return [int(v) if v.is_integer() and abs(v) < 2**53 else v for v in values]


def _flattened(target: Callable[..., Any]) -> list[inspect.Parameter]:
    flat = []
    for parameter in inspect.signature(target).parameters.values():
        if dataclasses.is_dataclass(kind := parameter.annotation) and callable(kind):
            flat += _flattened(kind)
        else:
            flat.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
    return flat


def _call(target: Callable[..., Any], values: dict[str, Any]) -> Any:
    kinds = {name: p.annotation for name, p in inspect.signature(target).parameters.items()}
    groups: dict[str, Any] = {name: k for name, k in kinds.items() if dataclasses.is_dataclass(k)}
    return target(**{n: _call(groups[n], values) if n in groups else values[n] for n in kinds})


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass argument as options of their own."""

    @functools.wraps(command)
    def call(**values: Any) -> None:
        _call(command, values)

    flat = _flattened(command)
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call


_input = functools.partial(option, "Input")
_grids = functools.partial(option, "Grids")
regions = functools.partial(option, "Regions")
inference = functools.partial(option, "Inference")
output = functools.partial(option, "Output")
simulation = functools.partial(option, "Simulation")

File = Annotated[
    str, typer.Argument(metavar="FILE", help="The data; - is standard input.", show_default=False)
]
Grid = Annotated[bool, _grids(None, "The file is an image, a matrix or a volume.", "--grid")]
AllColumns = Annotated[
    bool, _input(None, "Take every column of values as a sample.", "--all-columns")
]
Position = Annotated[str | None, _input("NAME", "Column of numbers or dates to label with.")]
INPUT_FORMATS = (
    "gatk, ichorcna, qdnaseq, freec, dnacopy, seg, cnvkit, bedgraph, bed, wig, bigwig, xlsx, "
    "parquet, table"
)
Prune = Annotated[bool, regions(None, "Merge until all breakpoints are significant.", "--prune")]
MinChange = Annotated[
    float, inference("NUMBER", "Count a difference only if it is surely larger than this.")
]
ExitCode = Annotated[bool, output(None, "Exit with 3 if something is found.", "--exit-code")]
Alpha = Annotated[float, inference("NUMBER", "The chance that any interval misses.")]
Sigma = Annotated[
    str, inference("SIGMA", "diff, global, pooled, segment, or a known σ.", "--sigma")
]
Method = Annotated[
    str,
    inference(
        "table|exact|robust|local",
        "local suits real data: uneven, dependent or heavy-tailed noise, and short segments. "
        "table is the paper's; exact suits short Gaussian signals; robust is a bootstrap.",
    ),
]
TabledMethod = Annotated[
    str, inference("table|local", "local implies --multiscale, from 5 points.")
]
Multiscale = Annotated[
    bool, inference(None, "Give each length its own K, from one point up.", "--multiscale")
]
Seed = Annotated[int, inference("N", "Seed of any simulation.")]
Table = Annotated[Path | None, inference("FILE", "Take K from this table of posir simulate.")]
Mu0 = Annotated[float | None, inference("NUMBER", "The level to test against.")]
Dim = Annotated[int, simulation("N", "Number of axes.")]
Plot = Annotated[Path | None, output("FILE", "Draw a plot: .png, .svg or .pdf.")]
_FORMAT = "By default from --output; else table on a terminal, tsv in a pipe."
Format = Annotated[str | None, output("table|tsv|csv|json", _FORMAT, "-f", "--format")]
TrackFormat = Annotated[
    str | None,
    output(
        "FORMAT",
        f"table, tsv, csv, json, bed, seg or cns. {_FORMAT} -o x.nii.gz adds a grid's label map.",
        "-f",
        "--format",
    ),
]


@dataclass(frozen=True)
class Input:
    column: Annotated[
        list[str] | None, _input("NAME", "Values, by name or number from 1.", "-c", "--column")
    ] = None
    by: Annotated[str | None, _input("NAME", "Column of groups, such as chromosomes.")] = None
    sep: Annotated[str | None, _input("CHAR", "Separator: a character, tab or space.")] = None
    decimal: Annotated[str | None, _input("CHAR", "Decimal mark: a point or a comma.")] = None
    encoding: Annotated[str | None, _input("NAME", "Such as utf-8 or cp1251.")] = None
    header: Annotated[
        bool | None,
        _input(
            None, "Whether a line names the columns.", "--header/--no-header", show_default=False
        ),
    ] = None
    skip: Annotated[int, _input("N", "Lines to skip at the top.", show_default=False)] = 0
    na: Annotated[
        list[str] | None,
        _input("VALUE", "A number or word that means missing; repeatable.", "--na"),
    ] = None
    input_format: Annotated[
        str | None, _input("KIND", f"By default, detected: {INPUT_FORMATS}.")
    ] = None
    sheet: Annotated[str | None, _input("NAME", "The sheet of a workbook, by name or number.")] = (
        None
    )


@dataclass(frozen=True)
class Rows:
    """How the rows of a signal's file are labelled, weighed, split and ordered."""

    all_columns: AllColumns = False
    each: Annotated[str | None, _input("NAME", "Column of series, each analysed by itself.")] = None
    position: Position = None
    sort: Annotated[bool, _input(None, "Order rows by position, within groups.", "--sort")] = False
    weights: Annotated[str | None, _input("NAME", "Column of weights; 0 leaves a row out.")] = None
    drop_low_coverage: Annotated[
        bool, _input(None, "Leave out CNVkit's bins with no reads.", "--drop-low-coverage")
    ] = False


@dataclass(frozen=True)
class Cut:
    n_bkps: Annotated[
        int | None, regions("N", "Cut at this many breakpoints.", "-k", "--n-bkps")
    ] = None
    penalty: Annotated[
        float | None, regions("NUMBER", "Cut with this cost per breakpoint, in σ².")
    ] = None
    min_size: Annotated[int, regions("N", "Fewest points that a cut leaves in a segment.")] = 2
    engine: Annotated[
        str, regions("auto|ruptures|pruned", "Both are exact; pruned is fast on long signals.")
    ] = "auto"


@dataclass(frozen=True)
class Inference:
    alpha: Alpha = 0.05
    delta: Annotated[
        list[str] | None,
        inference(
            "SHARE",
            "Shortest region with an interval, as a share of the data, or of each axis. "
            "By default 0.005 (grids: 0.01), raised to span 10 points; --multiscale takes 1 point, "
            "and --method local 5.",
        ),
    ] = None
    min_length: Annotated[list[str] | None, inference("N", "The same, in points.")] = None
    sigma: Sigma = "diff"
    method: Method = "table"
    seed: Seed = DEFAULT_SEED
    table: Table = None
    multiscale: Multiscale = False

    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self) | {
            "delta": numbers("--delta", self.delta),
            "min_length": numbers("--min-length", self.min_length),
            "table": given_table(self.table),
        }


@dataclass(frozen=True)
class Output:
    output: Annotated[
        Path | None, option("Output", "FILE", "Write here, once complete.", "-o", "--output")
    ] = None
    quiet: Annotated[
        bool, option("Output", None, "No notes, warnings or progress.", "-q", "--quiet")
    ] = False

    @property
    def path(self) -> Path | None:
        return None if str(self.output) == "-" else self.output


@dataclass(frozen=True)
class Run:
    seed: Annotated[int, simulation("N", "The same seed gives the same result.")] = DEFAULT_SEED
    jobs: Annotated[
        int | None, simulation("N", "Cores to use; by default, all.", "-j", "--jobs")
    ] = None
    scheduler: Annotated[str | None, simulation("ADDRESS", "Run on this Dask scheduler.")] = None
    checkpoint: Annotated[
        Path | None,
        simulation(
            "FILE",
            "Save progress here, and resume from it. With --output, the default is that name "
            "plus .checkpoint, removed at the end.",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class LineJob:
    """All that changes shares with ci, test and scan."""

    file: File = "-"
    source: Input
    rows: Rows
    inference: Inference
    form: TrackFormat = None
    plot: Plot = None
    output: Output
    jobs: Annotated[
        int | None,
        inference(
            "N",
            "Cores for samples and groups; by default, all. The output is the same.",
            "-j",
            "--jobs",
        ),
    ] = None


@dataclass(frozen=True)
class Cells:
    """Which cells of a grid's file count, and how smooth their noise is."""

    mask: Annotated[
        str | None, _grids("FILE", "Count only the cells that this marks; zero leaves out zeros.")
    ] = None
    channel: Annotated[int | None, _grids("N", "The channel to take, from 1.")] = None
    volume: Annotated[int | None, _grids("N", "The volume of a fourth axis, from 1.")] = None
    fwhm: Annotated[
        list[str] | None,
        _grids("LIST", "Smoothness for --method local: in cells, or as 8mm; one, or one per axis."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Job(LineJob):
    grid: Grid = False
    cells: Cells = Cells()
    mu0: Mu0 = None


def given_table(path: Path | None) -> Any:
    if path is None:
        return None
    from posir_cli.readers.quantiles import read_table

    return read_table(path)
