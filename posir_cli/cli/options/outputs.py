"""Options that say what to write, and where."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from posir_cli.cli.options.declaring import option, output

FOUND = 3  # The code of --exit-code. 1 is for bad data, and 2 for bad usage.
ExitCode = Annotated[bool, output(None, "Exit with code 3 if something is found.", "--exit-code")]
Plot = Annotated[Path | None, output("FILE", "Draw a plot: .png, .svg or .pdf.")]
PlotOrPage = Annotated[
    Path | None,
    output(
        "FILE",
        "Draw a plot: .png, .svg, .pdf, or an .html page. The page is interactive: drag out "
        "any region to get its interval. A grid needs --shape any.",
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
