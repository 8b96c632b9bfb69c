"""Options that say what to read: the file, its dialect, its rows, and a grid's cells."""

import functools
from dataclasses import dataclass
from typing import Annotated

import typer

from posir_cli.cli.options.declaring import option

_input = functools.partial(option, "Input")
_grids = functools.partial(option, "Grids")
_replicates = functools.partial(option, "Replicates")


File = Annotated[
    str, typer.Argument(metavar="FILE", help="The data; - is standard input.", show_default=False)
]
Grid = Annotated[bool, _grids(None, "The file is an image, a matrix or a volume.", "--grid")]
AllColumns = Annotated[
    bool, _input(None, "Take every column of values as a sample.", "--all-columns")
]
Position = Annotated[str | None, _input("NAME", "Column of numbers, dates or text to label with.")]
INPUT_FORMATS = (
    "gatk, allelic, ichorcna, qdnaseq, freec, dnacopy, seg, cnvkit, bedgraph, bed, wig, "
    "bedmethyl, bismark, bismark0, bigwig, xlsx, parquet, table"
)


@dataclass(frozen=True)
class Input:
    """Which columns to read, and what to take in the place of the detected dialect."""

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
    weights: Annotated[
        str | None,
        _input("NAME", "Column of weights, or width for end less start; 0 leaves a row out."),
    ] = None
    drop_low_coverage: Annotated[
        bool, _input(None, "Leave out CNVkit's bins with no reads.", "--drop-low-coverage")
    ] = False
    split_gaps: Annotated[
        float | None, _input("N", "End segments and regions at gaps of over N positions or days.")
    ] = None
    merge_repeats: Annotated[
        bool, _input(None, "Average the rows that share a position.", "--merge-repeats")
    ] = False


@dataclass(frozen=True)
class Study:
    """Which samples are replicates of each other, and how they are laid out."""

    replicates: Annotated[
        bool, _replicates(None, "The samples are one group: analyse their mean.", "--replicates")
    ] = False
    design: Annotated[
        str | None, _replicates("FILE", "A sheet of sample, and perhaps condition, pair and file.")
    ] = None
    compare: Annotated[
        str | None, _replicates("A,B", "Two conditions of the sheet, for A less B; or one alone.")
    ] = None
    transpose: Annotated[
        bool,
        _replicates(
            None,
            "A row per sample, under a header of positions; or an array's first axis.",
            "--transpose",
        ),
    ] = False


@dataclass(frozen=True)
class Cells:
    """Which cells of a grid's file count, how smooth their noise is, and its regions' shape."""

    mask: Annotated[
        str | None, _grids("FILE", "Count only the cells that this marks; zero leaves out zeros.")
    ] = None
    channel: Annotated[int | None, _grids("N", "The channel to take, from 1.")] = None
    volume: Annotated[int | None, _grids("N", "The volume of a fourth axis, from 1.")] = None
    fwhm: Annotated[
        list[str] | None,
        _grids("LIST", "Smoothness for --method local: in cells, or as 8mm; one, or one per axis."),
    ] = None
    shape: Annotated[
        str | None, _grids("box|any", "Of the regions: box, but any with labels or replicates.")
    ] = None
