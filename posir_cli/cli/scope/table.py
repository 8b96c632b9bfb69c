"""The one table of which option applies to what.

A row names commands, options, and when those options do not apply. `Refused` and `Exclusive` rows
stop a command before it reads anything. `Idle` rows give a note after the run, since some depend
on what it found: the kind of file, or whether K was simulated.

Faults in an option's own value, and those that a caller of the library can commit too, are refused
where the value is used.
"""

import os
from collections.abc import Callable

from posir_cli.cli.scope.call import NO_FILE, Call
from posir_cli.cli.scope.rules import Exclusive, Idle, Refused

_ANALYSES = "ci test scan changes"
_SEGMENTING = "ci segment split"
_READING = f"{_ANALYSES} segment split coverage example gate"
_SEARCH = "min_size engine"
_OF_K = "delta min_length seed table multiscale"
_INFERENCE = f"{_OF_K} method"
_INPUT = "column by sep decimal encoding header skip na input_format sheet"
_OF_LINES = (
    "all_columns each position sort weights drop_low_coverage split_gaps merge_repeats column by"
)
_OF_GRIDS = "mask channel volume fwhm shape"
_NEEDS_SIGNAL = "Those options need a signal. Name a file, or - for a pipe."


def _read_no_file(call: Call) -> bool:
    return call.outcome.container == NO_FILE


def _file_is(*containers: str) -> Callable[[Call], bool]:
    return lambda call: call.outcome.container in containers


def _decodes_no_text(call: Call) -> bool:
    """--encoding also serves the files of regions, of breakpoints, of a mask and of a design."""
    others = (call[name] for name in ("regions", "breakpoints", "mask", "design"))
    if any(path == "-" or os.path.exists(path) for path in others if path):
        return False
    return call.outcome.container not in (NO_FILE, None, "wig")


def _has_replicates(call: Call) -> bool:
    names = "replicates design compare condition adjust slope"
    return any(call[name] for name in names.split())


def _is_grid(call: Call) -> bool:
    return bool(call["grid"]) or (call["dim"] or 1) > 1


def _sigma_scales_penalty(call: Call) -> bool:
    """A σ̂ from the segments cannot choose them, so --penalty then falls back on diff."""
    return call["penalty"] is not None and call["sigma"] not in ("pooled", "segment")


def _simulates_nothing(call: Call) -> bool:
    if call.outcome.simulated is None:  # On a line, the others always have a table.
        return call["method"] != "exact"
    return not call.outcome.simulated


def _compares_nothing(call: Call) -> bool:
    """Pruning and a grid's search compare too, though they may leave no verdict to show for it."""
    searches = call["grid"] and call["regions"] is None
    return not (call.outcome.compared or call["prune"] or searches)


# Of the rows that hold, the first gives the error, or an option's note.
# fmt: off
TABLE = (
    # Reading.
    Refused("split", f"{_INPUT} position n_bkps penalty {_SEARCH} {_OF_K}",
            lambda c: c["file"] is None, _NEEDS_SIGNAL),
    Refused("split", "method", lambda c: c["file"] is None and c["method"] != "table",
            _NEEDS_SIGNAL),
    Refused("split", "sigma", lambda c: c["file"] is None and c["sigma"] != "diff", _NEEDS_SIGNAL),
    Exclusive("split", "file segments c", lambda c: c["file"] is not None),
    Idle("split", f"{_INPUT} position {_SEARCH} {_INFERENCE} sigma", _read_no_file,
         "with no file, split computes ratios of widths", "Name a signal, or leave it out."),
    Idle("coverage", _INPUT, _read_no_file,
         "no file is read", "Give --noise FILE, or leave it out."),
    Idle("example", _INPUT, _read_no_file,
         "no file is read", "Give --resample FILE, or leave it out."),
    Idle(_ANALYSES, "sep decimal header skip input_format sheet", _file_is("image"),
         "the file is an image or an array, not a table"),
    Idle(_READING, "sep decimal header skip", _file_is("bigwig"),
         "a bigWig file holds no lines of text"),
    Idle(_READING, "sep header", _file_is("parquet", "wig"),
         "the file's format fixes its columns and their names"),
    Idle(_READING, "sep", _file_is("workbook"),
         "a workbook has cells, and no separator"),
    Idle(_READING, "encoding", _decodes_no_text,
         "the file is binary, not text"),
    Idle("segment", "position",
         lambda c: c["column"] and not (c["sort"] or c["merge_repeats"] or c["split_gaps"]),
         "breakpoints are counted in rows", "Add --sort to order by it, or leave it out."),
    Refused("gate", "by", lambda c: True,
            "A gate has no groups. Name the column of benchmarks with --each."),
    Idle("gate", f"{_INPUT} each position", _file_is("runs"),
         "the files are a benchmark tool's, and no tables"),
    # Replicates.
    Refused(f"{_ANALYSES} coverage", "compare condition adjust slope",
            lambda c: c["design"] is None and c["each"] is None,
            "{flag} names what is in a sample sheet. Give one with --design."),
    Refused(_ANALYSES, "transpose", lambda c: not _has_replicates(c),
            "--transpose is for replicates. Add --replicates, or --design."),
    Idle(_ANALYSES, "all_columns", _has_replicates,
         "replicates are analysed together",
         "Leave it out or, to analyse each by itself, leave out --replicates and --design."),
    Idle(_ANALYSES, "across_samples", _has_replicates,
         "the comparisons of replicates always share their error"),
    # Grids.
    Refused(_ANALYSES, _OF_GRIDS, lambda c: not c["grid"],
            "{flag} is for images and volumes. Add --grid."),
    Refused(_ANALYSES, _OF_LINES, lambda c: c["grid"],
            "--grid and {flag} exclude each other. Give only one of them."),
    Refused(_ANALYSES, "volume", _has_replicates,
            "--volume takes one volume, and replicates need all. Leave it out."),
    # Regions and the segmentation.
    Exclusive("ci", "regions regions_by breakpoints n_bkps penalty"),
    Refused("ci", "regions_by", lambda c: c["grid"] or c["transpose"],
            "--regions-by names a column of labels, and these data have none. Use --regions."),
    Idle("ci", _SEARCH, lambda c: c["grid"],
         "a grid is not segmented", "To bound the size of boxes, use --min-length."),
    Idle("ci", _SEARCH, lambda c: c["breakpoints"] is not None,
         "-b gives the breakpoints, so posir seeks none", "Leave out one of the two."),
    Idle("ci", _SEARCH, lambda c: c["regions"] is not None or c["regions_by"] is not None,
         "--regions gives the regions, so posir seeks none", "Leave out one of the two."),
    Idle(_SEGMENTING, f"{_SEARCH} prune", lambda c: c["n_bkps"] == 0,
         "-k 0 asks for no breakpoint", "Raise -k, or leave it out."),
    Idle(_SEGMENTING, "engine", lambda c: c["weights"] is not None,
         "only the pruned engine takes --weights"),
    Idle("ci", "regions_format", lambda c: c["regions"] is None,
         "it describes the file of --regions", "For the signal's file, use --input-format."),
    Idle("ci", "regions_format", lambda c: c.outcome.has_labels,
         "--regions is a label image, not a table"),
    Idle("ci", "sample", lambda c: not c.outcome.sample_used,
         "no file of regions lists samples, and the output has no place for the name",
         "To choose a column of the signal, use -c."),
    # Inference.
    Idle("segment", f"alpha across_samples min_change {_INFERENCE}", lambda c: not c["prune"],
         "no breakpoint is tested", "Add --prune, or leave it out."),
    Idle("segment", "sigma", lambda c: not c["prune"] and not _sigma_scales_penalty(c),
         "it serves --prune or, as diff, global or a number, is the unit of --penalty",
         "Use it so, or leave it out."),
    Idle(f"{_ANALYSES} segment split coverage", "sigma",
         lambda c: c["method"] == "local" and not _is_grid(c) and not _sigma_scales_penalty(c),
         "--method local measures the noise of each region"),
    Idle(f"{_ANALYSES} segment split coverage", "multiscale",
         lambda c: c["method"] == "local" and not c["delta"],
         "--method local implies it"),
    Idle("simulate quantile pvalue", "multiscale", lambda c: c["method"] == "local",
         "--method local implies it"),
    Idle(f"{_ANALYSES} segment split", "seed", _simulates_nothing,
         "K comes from a table, so nothing is simulated",
         "Leave it out, or use --method exact."),
    Idle("quantile pvalue", "seed", _simulates_nothing,
         "a table gives the answer, so nothing is simulated",
         "Leave it out, or make your own --table with posir simulate."),
    Idle("quantile pvalue", "n", lambda c: c.outcome.same_without_n,
         "the table gives one answer for all sizes up to its own",
         "For this very size, make a --table with posir simulate --n."),
    Idle(f"{_ANALYSES} segment", "across_samples", lambda c: c.outcome.samples == 1,
         "there is one sample", "For several, give more files, or add --each or --all-columns."),
    Idle("ci", "min_change", _compares_nothing,
         "there is no breakpoint to test, and no level to test against",
         "Add --mu0, or leave it out."),
    # Made-up data.
    Exclusive("example", "noise resample"),
    Refused("example", "clusters", lambda c: c["scene"] != "blobs",
            "Only --scene blobs has clusters. Add it, or drop --clusters."),
    Refused("example", "design", lambda c: c["scene"] != "replicates",
            "Only --scene replicates has a sample sheet. Add it, or drop --design."),
    Idle("example", "n_bkps noise dim", lambda c: c["scene"] is not None,
         "a --scene has its own size and noise"),
    Idle("example", "n_bkps", _is_grid,
         "a grid has two boxes, and no breakpoints", "Leave it out, or make a line."),
    Idle("example", "grid", lambda c: c["dim"] > 1,
         "--dim makes a grid already"),
    Idle("example", "dim", lambda c: c["grid"] and c["dim"] < 2,
         "--grid makes two axes", "Leave out one of the two."),
)
# fmt: on
