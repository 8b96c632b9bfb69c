"""Options that say what to read. `Analysis` gathers all that ci, test, scan and changes share."""

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated

import typer

from posir_cli.cli.options import (
    AcrossSamples,
    Inference,
    Mu0,
    Output,
    PlotOrPage,
    TrackFormat,
    inference,
    option,
)

if TYPE_CHECKING:
    from posir_cli.readers.replicates.sheet import Terms

_input = functools.partial(option, "Input")
_grids = functools.partial(option, "Grids")
_replicates = functools.partial(option, "Replicates")


File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="The data, or - for standard input (the default).", show_default=False
    ),
]
Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="The data; by default, standard input. Each of several files is a sample.",
        show_default=False,
    ),
]
Grid = Annotated[
    bool, _grids(None, "The file is a grid: an image, a matrix or a volume.", "--grid")
]
AllColumns = Annotated[
    bool, _input(None, "Analyse each column of values by itself, as a sample.", "--all-columns")
]
Position = Annotated[
    str | None,
    _input(
        "NAME",
        "Column of positions or dates that label the results. Text, such as a commit, works too.",
    ),
]
INPUT_FORMATS = (
    "gatk, allelic, ichorcna, qdnaseq, freec, dnacopy, seg, cnvkit, bedgraph, bed, wig, "
    "bedmethyl, bismark, bismark0, cytosine, dss, bigwig, xlsx, parquet, table"
)


@dataclass(frozen=True)
class Input:
    """Which columns to read, and what to take in the place of the detected dialect."""

    column: Annotated[
        list[str] | None,
        _input(
            "NAME",
            "Column of values, by name or by number from 1. Repeat it for several samples. By "
            "default, the only column that can hold the values.",
            "-c",
            "--column",
        ),
    ] = None
    by: Annotated[
        str | None,
        _input(
            "NAME",
            "Column of groups, such as chromosomes. No region crosses from one to another, and "
            "one guarantee covers them all.",
        ),
    ] = None
    sep: Annotated[
        str | None,
        _input("CHAR", "The separator of cells: a character, tab or space. By default, detected."),
    ] = None
    decimal: Annotated[
        str | None, _input("CHAR", "The decimal mark: a point or a comma. By default, detected.")
    ] = None
    encoding: Annotated[
        str | None,
        _input("NAME", "The text's encoding, such as utf-8 or cp1251. By default, detected."),
    ] = None
    header: Annotated[
        bool | None,
        _input(
            None,
            "Whether a line names the columns. By default, detected.",
            "--header/--no-header",
            show_default=False,
        ),
    ] = None
    skip: Annotated[int, _input("N", "Lines to skip at the top.", show_default=False)] = 0
    na: Annotated[
        list[str] | None,
        _input(
            "VALUE",
            "A number or word that stands for a missing value. Repeat it for several. With "
            "none, a format's own code, such as Control-FREEC's -1, counts as data.",
            "--na",
        ),
    ] = None
    input_format: Annotated[
        str | None,
        _input(
            "KIND",
            f"The file's format. By default, detected: {INPUT_FORMATS}.",
            choices=INPUT_FORMATS.split(", "),
        ),
    ] = None
    sheet: Annotated[str | None, _input("NAME", "The sheet of a workbook, by name or number.")] = (
        None
    )


@dataclass(frozen=True)
class Rows:
    """How the rows of a signal's file are labelled, weighed, split and ordered."""

    all_columns: AllColumns = False
    each: Annotated[
        str | None,
        _input(
            "NAME",
            "Column that names series, each analysed by itself. Each series is a sample, with "
            "its own noise and guarantee.",
        ),
    ] = None
    position: Position = None
    sort: Annotated[
        bool | None,
        _input(
            None,
            "Order the rows by position, within groups. By default, only dated rows are.",
            "--sort/--no-sort",
            show_default=False,
        ),
    ] = None
    weights: Annotated[
        str | None,
        _input(
            "NAME",
            "Column of weights, for weighted means. A weight of 0 leaves a row out. Or a word: "
            "width, the default for a track's runs, and on dates the time until the next row; "
            "coverage, for methylation; or none.",
        ),
    ] = None
    drop_low_coverage: Annotated[
        bool | None,
        _input(
            None,
            "Whether bins with no reads, in CNVkit's files and bedMethyl, are missing. By default "
            "they are, and a run of CNVkit's is a row of its own.",
            "--drop-low-coverage/--keep-low-coverage",
            show_default=False,
        ),
    ] = None
    split_gaps: Annotated[
        float | None,
        _input(
            "N", "End segments and regions at gaps of over N positions. For dates, N is in days."
        ),
    ] = None
    merge_repeats: Annotated[
        bool | None,
        _input(
            None,
            "Average the rows that share a position. By default they are, except in a genome.",
            "--merge-repeats/--no-merge-repeats",
            show_default=False,
        ),
    ] = None
    every: Annotated[
        str | None,
        _input("TIME", "Gather dated rows in bins of this length, such as 1min, 1h, 1d or 1w."),
    ] = None
    aggregate: Annotated[
        str | None,
        _input(
            "KIND",
            "What a bin of --every holds: mean, the default; sum; or count, which needs no values.",
            choices=["mean", "sum", "count"],
        ),
    ] = None


@dataclass(frozen=True)
class Model:
    """A sample sheet, and what is asked of it."""

    design: Annotated[
        str | None,
        _replicates(
            "FILE",
            "Sample sheet, to compare conditions with replicates. It is a table with the column "
            "sample, and perhaps condition, subject, pair, file and covariates.",
        ),
    ] = None
    compare: Annotated[
        list[str] | None,
        _replicates(
            "A,B",
            "The two conditions to compare, as A minus B. With one alone, analyse its mean. Repeat "
            "it, or give the word all, for several comparisons under one --alpha.",
        ),
    ] = None
    condition: Annotated[
        str | None,
        _replicates("NAME", "The sheet's column of conditions, if that is not its name."),
    ] = None
    adjust: Annotated[
        list[str] | None,
        _replicates(
            "LIST",
            "Columns of the sheet to adjust for, as in age,sex. One of numbers is a number, and "
            "any other a factor.",
        ),
    ] = None
    slope: Annotated[
        str | None,
        _replicates("NAME", "Estimate the change per unit of this column of the sheet."),
    ] = None

    def terms(self) -> "Terms":
        """Return all but the sheet."""
        from posir_cli.readers.replicates.sheet import Terms

        adjust = ",".join(self.adjust) if self.adjust else None
        terms = Terms.of(None, self.condition, adjust, self.slope)
        return replace(terms, compare=tuple(self.compare or ()))

    def __bool__(self) -> bool:
        return any(vars(self).values())


AsIs = Annotated[
    bool,
    _input(
        None,
        "The values are data, though they look like a code for missing, a background, wrapped "
        "angles, a table on its side or readings that were filled forward.",
        "--as-is",
    ),
]


@dataclass(frozen=True, kw_only=True)
class ReplicateOptions:
    """Which samples are replicates of each other, and how they are laid out."""

    replicates: Annotated[
        bool,
        _replicates(
            None, "Take all samples as replicates, and analyse their mean.", "--replicates"
        ),
    ] = False
    model: Model
    transpose: Annotated[
        bool,
        _replicates(
            None,
            "The replicates are rows, under a header of positions. In an array, they lie along "
            "the first axis and not the last.",
            "--transpose",
        ),
    ] = False


@dataclass(frozen=True)
class Cells:
    """Which cells of a grid's file count, how smooth their noise is, and its regions' shape."""

    mask: Annotated[
        str | None,
        _grids(
            "FILE",
            "Count only the cells where this image is not 0. With the word zero for FILE, leave "
            "out the cells where the data are 0.",
        ),
    ] = None
    channel: Annotated[
        int | None, _grids("N", "The channel to take, such as a colour, counting from 1.")
    ] = None
    volume: Annotated[
        int | None, _grids("N", "The volume to take from a file with four axes, counting from 1.")
    ] = None
    fwhm: Annotated[
        list[str] | None,
        _grids(
            "LIST",
            "The noise's known smoothness. It is the full width at half "
            "maximum, in cells or as 8mm: one value, or one per axis.",
        ),
    ] = None
    shape: Annotated[
        str | None,
        _grids(
            "box|any",
            "The regions that get intervals: boxes, or any set of cells. By default box, but any "
            "with replicates or with a label image for --regions.",
        ),
    ] = None


Period = Annotated[
    str | None,
    inference(
        "PERIOD",
        "The cycle to take out first: auto, none, a duration such as 1w, or a number of rows. "
        "By default auto for changes on dates, and else none.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class LineAnalysis:
    """All that changes shares with ci, test and scan."""

    context: typer.Context
    files: Files = None
    source: Input
    as_is: AsIs = False
    rows: Rows
    study: ReplicateOptions
    inference: Inference
    period: Period = None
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
    no_sex_levels: Annotated[
        bool,
        inference(
            None,
            "In a genome of log2 ratios, judge X and Y against --mu0 0 too. By default each is "
            "judged against -1, 0 or 1, as its median and that of Y suggest.",
            "--no-sex-levels",
        ),
    ] = False
