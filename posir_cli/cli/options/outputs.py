"""Options that say what to write, and where."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from posir_cli.cli.options.declaring import option, output

FOUND = 3  # The code of --exit-code. 1 is for bad data, and 2 for bad usage.
ExitCode = Annotated[bool, output(None, "Exit with 3 if something is found.", "--exit-code")]
Plot = Annotated[Path | None, output("FILE", "Draw a plot: .png, .svg or .pdf.")]
_FORMAT = "By default from --output; else table on a terminal, tsv in a pipe."
Format = Annotated[str | None, output("table|tsv|csv|json", _FORMAT, "-f", "--format")]
TrackFormat = Annotated[
    str | None,
    output(
        "FORMAT",
        f"table, tsv, csv, json, md, bed, seg or cns. {_FORMAT} "
        "-o x.nii.gz, x.npy or x.tif adds a grid's label map.",
        "-f",
        "--format",
    ),
]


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
        """The file to write, or None for standard output."""
        return None if str(self.output) == "-" else self.output
