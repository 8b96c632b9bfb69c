"""Options that were typed and do nothing: one table of when, why, and what to do.

An option that is refused needs no rule here. Rules are judged after the run, since some depend
on what it found: the kind of file, or whether K was simulated.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from posir_cli.cli.facts import Facts


@dataclass(frozen=True)
class Call:
    """A finished command. `call["n_bkps"]` is an option's value, or None if it has no such."""

    command: str
    values: Mapping[str, Any]
    facts: Facts

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)


@dataclass(frozen=True)
class Rule:
    """In these `commands`, and `when` it holds, these `options` do nothing.

    Both are lists of words; options go by their parameters' names.
    """

    commands: str
    options: str
    when: Callable[[Call], object]
    reason: str
    cure: str = "Leave it out."


_ANALYSES = "ci test scan changes"
_SEGMENTING = "ci segment split"
_READING = f"{_ANALYSES} segment split coverage example"
_SEARCH = "min_size engine"
_INFERENCE = "delta min_length method seed table multiscale"
_INPUT = "column by sep decimal encoding header skip na input_format sheet"


def _read_no_file(call: Call) -> bool:
    return call.facts.file is None


def _file_is(*containers: str) -> Callable[[Call], bool]:
    return lambda call: call.facts.container() in containers


def _decodes_no_text(call: Call) -> bool:
    """--encoding also serves the files of regions, of breakpoints, of a mask and of a design."""
    others = (call[name] for name in ("regions", "breakpoints", "mask", "design"))
    if any(path == "-" or os.path.exists(path) for path in others if path):
        return False
    return call.facts.container() not in (None, "wig")


def _has_replicates(call: Call) -> bool:
    return bool(call["replicates"]) or call["design"] is not None


def _is_grid(call: Call) -> bool:
    return bool(call["grid"]) or (call["dim"] or 1) > 1


def _sigma_scales_penalty(call: Call) -> bool:
    """A σ̂ from the segments cannot choose them, so --penalty then falls back on diff."""
    return call["penalty"] is not None and call["sigma"] not in ("pooled", "segment")


def _simulates_nothing(call: Call) -> bool:
    if call.facts.simulated is None:  # On a line, these two methods always have a table.
        return call["method"] in ("table", "local")
    return not call.facts.simulated


def _compares_nothing(call: Call) -> bool:
    """Pruning and a grid's search compare too, though they may leave no verdict to show for it."""
    searches = call["grid"] and call["regions"] is None
    return not (call.facts.compared or call["prune"] or searches)


# The first rule that holds for an option gives its note.
# fmt: off
RULES = (
    # Reading.
    Rule("split", f"{_INPUT} position {_SEARCH} {_INFERENCE} sigma", _read_no_file,
         "with no file, split computes ratios of widths", "Name a signal, or leave it out."),
    Rule("coverage", _INPUT, _read_no_file,
         "no file is read", "Give --noise FILE, or leave it out."),
    Rule("example", _INPUT, _read_no_file,
         "no file is read", "Give --resample FILE, or leave it out."),
    Rule(_ANALYSES, "sep decimal header skip input_format sheet", _file_is("image"),
         "the file is an image or an array, not a table"),
    Rule(_READING, "sep decimal header skip", _file_is("bigwig"),
         "a bigWig file holds no lines of text"),
    Rule(_READING, "sep header", _file_is("parquet", "wig"),
         "the file's format fixes its columns and their names"),
    Rule(_READING, "sep", _file_is("workbook"),
         "a workbook has cells, and no separator"),
    Rule(_READING, "encoding", _decodes_no_text,
         "the file is binary, not text"),
    Rule("segment", "position",
         lambda c: c["column"] and not (c["sort"] or c["merge_repeats"] or c["split_gaps"]),
         "breakpoints are counted in rows", "Add --sort to order by it, or leave it out."),
    # Replicates.
    Rule(_ANALYSES, "all_columns", _has_replicates,
         "replicates are analysed together",
         "Leave it out or, to analyse each by itself, leave out --replicates and --design."),
    Rule(_ANALYSES, "across_samples", _has_replicates,
         "replicates give one result, so there is no error to share"),
    # Regions and the segmentation.
    Rule("ci", _SEARCH, lambda c: c["grid"],
         "a grid is not segmented", "To bound the size of boxes, use --min-length."),
    Rule("ci", _SEARCH, lambda c: c["breakpoints"] is not None,
         "-b gives the breakpoints, so posir seeks none", "Leave out one of the two."),
    Rule("ci", _SEARCH, lambda c: c["regions"] is not None,
         "--regions gives the regions, so posir seeks none", "Leave out one of the two."),
    Rule(_SEGMENTING, f"{_SEARCH} prune", lambda c: c["n_bkps"] == 0,
         "-k 0 asks for no breakpoint", "Raise -k, or leave it out."),
    Rule(_SEGMENTING, "engine", lambda c: c["weights"] is not None,
         "only the pruned engine takes --weights"),
    Rule("ci", "regions_format", lambda c: c["regions"] is None,
         "it describes the file of --regions", "For the signal's file, use --input-format."),
    Rule("ci", "regions_format", lambda c: c.facts.has_labels,
         "--regions is a label image, not a table"),
    Rule("ci", "sample", lambda c: not c.facts.sample_used,
         "no file of regions lists samples, and the output has no place for the name",
         "To choose a column of the signal, use -c."),
    # Inference.
    Rule("segment", f"alpha across_samples min_change {_INFERENCE}", lambda c: not c["prune"],
         "no breakpoint is tested", "Add --prune, or leave it out."),
    Rule("segment", "sigma", lambda c: not c["prune"] and not _sigma_scales_penalty(c),
         "it serves --prune or, as diff, global or a number, is the unit of --penalty",
         "Use it so, or leave it out."),
    Rule("ci test scan segment coverage", "sigma",  # In changes, σ also sets the place's interval.
         lambda c: c["method"] == "robust" and not (c["changes"] or _sigma_scales_penalty(c)),
         "--method robust bootstraps the half-width K σ, so another σ only rescales K",
         "Leave it out, or use --method table or exact."),
    Rule("coverage", "n_bkps", lambda c: c["method"] == "robust",
         "it serves a pooled σ, on which the intervals of --method robust do not depend"),
    Rule(f"{_ANALYSES} segment split coverage", "sigma",
         lambda c: c["method"] == "local" and not _is_grid(c) and not _sigma_scales_penalty(c),
         "--method local measures the noise of each region"),
    Rule(f"{_ANALYSES} segment split coverage simulate quantile pvalue", "multiscale",
         lambda c: c["method"] == "local",
         "--method local implies it"),
    Rule(f"{_ANALYSES} segment split", "seed", _simulates_nothing,
         "K comes from a table, so nothing is simulated",
         "Leave it out, or use --method exact or robust."),
    Rule("quantile pvalue", "seed", _simulates_nothing,
         "a table gives the answer, so nothing is simulated",
         "Leave it out, or make your own --table with posir simulate."),
    Rule("quantile pvalue", "n", lambda c: c.facts.same_without_n,
         "the table gives one answer for all sizes up to its own",
         "For this very size, make a --table with posir simulate --n."),
    Rule(f"{_ANALYSES} segment", "across_samples", lambda c: c.facts.samples == 1,
         "there is one sample", "For several, add --each or --all-columns."),
    Rule("ci", "min_change", _compares_nothing,
         "there is no breakpoint to test, and no level to test against",
         "Add --mu0, or leave it out."),
    # Made-up data.
    Rule("example", "n_bkps noise dim", lambda c: c["scene"] is not None,
         "a --scene has its own size and noise"),
    Rule("example", "n_bkps", _is_grid,
         "a grid has two boxes, and no breakpoints", "Leave it out, or make a line."),
    Rule("example", "grid", lambda c: c["dim"] > 1,
         "--dim makes a grid already"),
    Rule("example", "dim", lambda c: c["grid"] and c["dim"] < 2,
         "--grid makes two axes", "Leave out one of the two."),
)
# fmt: on


def notes(call: Call, typed: Mapping[str, str]) -> Iterator[str]:
    """Yield a note for each option that does nothing in `call`.

    `typed` maps the name of each option on the command line to its flag. One that was typed
    with its default value counts too.
    """
    rules = [rule for rule in RULES if call.command in rule.commands.split()]
    for name, flag in typed.items():
        for rule in rules:
            if name in rule.options.split() and rule.when(call):
                yield f"Note: {flag} has no effect here: {rule.reason}. {rule.cure}"
                break
