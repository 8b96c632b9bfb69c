"""How an option is declared, and the options of inference, simulation and output.

A command takes a dataclass of options as one argument.
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from posir_cli.checks import DEFAULT_SEED
from posir_cli.errors import UsageError
from posir_cli.methods.registry import METHODS


def option(
    panel: str,
    metavar: str | None,
    text: str,
    *names: str,
    choices: Iterable[str] = (),
    **more: Any,
) -> Any:
    """Return a typer option, shown with the help `text` in `panel` of --help.

    A switch has no `metavar`. `names` replace the flag that typer would make of the parameter's
    name. Tab completes the `choices`, or those of a `metavar` such as `a|b`.
    """
    offered = metavar.split("|") if metavar and "|" in metavar else list(choices)
    if offered:
        more["autocompletion"] = lambda: offered
    return typer.Option(*names, help=text, metavar=metavar or " ", rich_help_panel=panel, **more)


def numbers(flag: str, texts: list[str] | None) -> list[float] | None:
    """Return the numbers in the `texts` of a repeatable, comma-separated `flag`, or None."""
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


def expanded(command: Callable[..., Any]) -> Callable[..., Any]:
    """Show typer the fields of each dataclass argument as options of their own."""

    @functools.wraps(command)
    def call(**values: Any) -> Any:
        return _call(command, values)

    flat = _flattened(command)
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call


# `option`, for each panel of --help that several files fill.
regions = functools.partial(option, "Regions")
inference = functools.partial(option, "Inference")
output = functools.partial(option, "Output")
simulation = functools.partial(option, "Simulation")


def _methods_help() -> str:
    """Return a sentence on each method of the registry, and one on the default."""
    sentences = (f"{name} {entry.help}" for name, entry in METHODS.items())
    return " ".join(
        [*sentences, "By default local, or table with --sigma, --table or --multiscale."]
    )


Prune = Annotated[
    bool, regions(None, "Merge segments until every breakpoint is significant.", "--prune")
]
MinChange = Annotated[
    str,
    inference(
        "SIZE",
        "Count a difference only if it is surely over SIZE. Give it in the data's units, or "
        "as a share, as in 5%.",
    ),
]
AcrossSamples = Annotated[
    bool,
    inference(
        None, "Make --alpha hold for all samples together, and not for each.", "--across-samples"
    ),
]
Alpha = Annotated[
    float,
    inference(
        "NUMBER",
        "The chance that any interval misses. 0.05 gives 95% confidence, for all intervals "
        "at once.",
    ),
]
Sigma = Annotated[
    str | None,
    inference(
        "SIGMA",
        "Take one σ, the noise's standard deviation, for all regions. diff: from the differences "
        "of neighbours. global: from all values. pooled: about the segments' means. segment: in "
        "each segment by itself. A number is a known σ.",
        "--sigma",
        choices=("diff", "global", "pooled", "segment"),
    ),
]
Method = Annotated[str | None, inference("METHOD", _methods_help(), choices=METHODS)]
TabledMethod = Annotated[
    str,
    inference(
        "table|local",
        "The method that the critical values are for. local implies --multiscale, with "
        "regions from 5 points up.",
    ),
]
Multiscale = Annotated[
    bool,
    inference(
        None,
        "Under one σ, give each length of region its own critical value. Regions from one point "
        "up then have intervals.",
        "--multiscale",
    ),
]
Seed = Annotated[int, inference("N", "The seed of any simulation.")]
Table = Annotated[
    Path | None, inference("FILE", "Take critical values from this table of posir simulate.")
]
Mu0 = Annotated[
    float | None,
    inference(
        "NUMBER",
        "The level to test the mean against. For a difference or a slope, it is 0 by default.",
    ),
]


@dataclass(frozen=True)
class Segmentation:
    """How posir chooses breakpoints. The fields are keywords of `api.segment`."""

    n_bkps: Annotated[
        int | None, regions("N", "Segment at this many breakpoints.", "-k", "--n-bkps")
    ] = None
    penalty: Annotated[
        float | None,
        regions(
            "NUMBER", "Segment with this cost per breakpoint. Its unit is σ², the noise's variance."
        ),
    ] = None
    min_size: Annotated[int, regions("N", "The fewest points in a segment.")] = 2
    engine: Annotated[
        str,
        regions(
            "ENGINE",
            "The algorithm that segments: ruptures or pruned. pruned is exact, and fast on long "
            "signals; with --penalty, ruptures can miss the optimum. auto chooses between them.",
            choices=("auto", "ruptures", "pruned"),
        ),
    ] = "auto"


@dataclass(frozen=True)
class Inference:
    """The level, the eligible regions, and the method that calibrates the intervals."""

    alpha: Alpha = 0.05
    delta: Annotated[
        list[str] | None,
        inference(
            "SHARE",
            "The shortest region, as a share of the data (δ). Regions from there up have an "
            "interval, with the paper's critical value K. A grid takes one share, or one per axis. "
            "With none, K depends on the length, from 5 points up. For test and --method table it "
            "is by default 0.005 (grids: 0.01), raised to span 10 points.",
        ),
    ] = None
    min_length: Annotated[
        list[str] | None,
        inference("N", "The shortest region with an interval, in points. It replaces --delta."),
    ] = None
    sigma: Sigma = None
    method: Method = None
    seed: Seed = DEFAULT_SEED
    table: Table = None
    multiscale: Multiscale = False

    def keywords(self) -> dict[str, Any]:
        """Return these options as the API's keywords, with lists parsed and --table read."""
        return dataclasses.asdict(self) | {
            "delta": numbers("--delta", self.delta),
            "min_length": numbers("--min-length", self.min_length),
            "table": given_table(self.table),
        }


def given_table(path: Path | None) -> Any:
    """Return the `QuantileTable` stored at `path`, or None if there is no path."""
    if path is None:
        return None
    from posir_cli.readers.quantiles import read_table

    return read_table(path)


Dim = Annotated[int, simulation("N", "Axes: 1 for a line, 2 for an image. 3 is a volume.")]


@dataclass(frozen=True)
class MonteCarlo:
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


FOUND = 3  # The code of --exit-code. 1 is for bad data, and 2 for bad usage.
ExitCode = Annotated[bool, output(None, "Exit with code 3 if something is found.", "--exit-code")]
Plot = Annotated[Path | None, output("FILE", "Draw a plot: .png, .svg or .pdf.")]
PlotOrPage = Annotated[
    Path | None,
    output(
        "FILE",
        "Draw a plot: .png, .svg, .pdf, or an .html page. The page is interactive: drag out "
        "any region to get its interval.",
    ),
]
_FORMAT = "By default, from the extension of --output; else table on a terminal, and tsv in a pipe."
Format = Annotated[
    str | None, output("table|tsv|csv|json", f"The output's format. {_FORMAT}", "-f", "--format")
]
TrackFormat = Annotated[
    str | None,
    output(
        "FORMAT",
        "The output's format: table, tsv, csv, json, md (Markdown), or the genome formats bed, "
        f"seg and cns. {_FORMAT} On a grid, -o x.nii.gz, x.npy or x.tif also writes an image "
        "in which the regions are numbered.",
        "-f",
        "--format",
        choices=("table", "tsv", "csv", "json", "md", "bed", "seg", "cns"),
    ),
]


@dataclass(frozen=True)
class Output:
    output: Annotated[
        Path | None,
        option(
            "Output",
            "FILE",
            "Write to this file, and not to standard output. It appears only once it is complete.",
            "-o",
            "--output",
        ),
    ] = None
    quiet: Annotated[
        bool, option("Output", None, "Print no notes, warnings or progress.", "-q", "--quiet")
    ] = False

    @property
    def path(self) -> Path | None:
        """The file to write, or None for standard output."""
        return None if str(self.output) == "-" else self.output
