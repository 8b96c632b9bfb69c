"""The one table of options that a command refuses, before it reads anything.

An option that merely has nothing to do is accepted. Faults in an option's own value, and those that
a caller of the library can commit too, are refused where the value is used.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from posir_cli.checks import check_exclusive
from posir_cli.errors import UsageError

Values = Mapping[str, Any]  # Of the options, by their parameters' names. None if there is no such.


class Refusal(NamedTuple):
    """`when` it holds, these `commands` refuse these `options`. Both are lists of words.

    `{flag}` in the `message` is the first of them that is given. With no message, the options
    exclude each other, and one alone is accepted.
    """

    commands: str
    options: str
    when: Callable[[Values], object] = lambda values: True
    message: str | None = None


def _has_replicates(values: Values) -> bool:
    names = ("replicates", "design", "compare", "condition", "adjust", "slope")
    return any(values[name] for name in names)


_ANALYSES = "ci test scan changes"
_OF_SIGNALS = (
    "column by sep decimal encoding header skip na input_format sheet position n_bkps penalty "
    "min_size engine delta min_length seed table multiscale"
)
_OF_LINES = (
    "all_columns each position sort weights drop_low_coverage split_gaps merge_repeats column by "
    "every"
)
_NEEDS_SIGNAL = "Those options need a signal. Name a file, or - for a pipe."

# Of the rows that hold, the first gives the error.
# fmt: off
REFUSALS = (
    # With no file, split gives the paper's ratios of widths.
    Refusal("split", _OF_SIGNALS, lambda v: v["file"] is None, _NEEDS_SIGNAL),
    Refusal("split", "method", lambda v: v["file"] is None and v["method"] != "table",
            _NEEDS_SIGNAL),
    Refusal("split", "sigma", lambda v: v["file"] is None and v["sigma"] != "diff", _NEEDS_SIGNAL),
    Refusal("split", "file segments c", lambda v: v["file"] is not None),
    # Bins of time.
    Refusal(f"{_ANALYSES} segment", "aggregate", lambda v: v["every"] is None,
            "--aggregate says what a bin holds. Give its length, as in --every 1h."),
    Refusal(f"{_ANALYSES} segment", "every weights", lambda v: v["weights"] != "none"),
    Refusal("ci", "every regions_by"),
    Refusal(_ANALYSES, "every", _has_replicates,
            "--every is for one signal in time. Leave it out."),
    # Replicates.
    Refusal(f"{_ANALYSES} coverage", "compare condition adjust slope",
            lambda v: v["design"] is None and v["each"] is None,
            "{flag} names what is in a sample sheet. Give one with --design."),
    Refusal(_ANALYSES, "transpose", lambda v: not _has_replicates(v),
            "--transpose is for replicates. Add --replicates, or --design."),
    # Grids.
    Refusal(_ANALYSES, "mask channel volume fwhm shape", lambda v: not v["grid"],
            "{flag} is for images and volumes. Add --grid."),
    Refusal(_ANALYSES, _OF_LINES, lambda v: v["grid"],
            "--grid and {flag} exclude each other. Give only one of them."),
    Refusal(_ANALYSES, "volume", _has_replicates,
            "--volume takes one volume, and replicates need all. Leave it out."),
    # Regions.
    Refusal("ci", "regions regions_by breakpoints n_bkps penalty"),
    Refusal("ci", "regions_by", lambda v: v["grid"] or v["transpose"],
            "--regions-by names a column of labels, and these data have none. Use --regions."),
    # Made-up data.
    Refusal("example", "noise resample"),
    Refusal("example", "clusters", lambda v: v["scene"] != "blobs",
            "Only --scene blobs has clusters. Add it, or drop --clusters."),
    Refusal("example", "design", lambda v: v["scene"] != "replicates",
            "Only --scene replicates has a sample sheet. Add it, or drop --design."),
)
# fmt: on


def refuse(context: Any) -> None:
    """Raise the error of the first row that forbids the call that typer parsed into `context`."""
    values = defaultdict(lambda: None, context.params)
    given = {
        one.name: max(one.opts, key=len) if one.param_type_name == "option" else one.metavar
        for one in context.command.params
        if values[one.name] not in (one.default, ())
    }
    for row in REFUSALS:
        flags = [given[name] for name in row.options.split() if name in given]
        if flags and context.command.name in row.commands.split() and row.when(values):
            if row.message is not None:
                raise UsageError(row.message.format(flag=flags[0]))
            check_exclusive(dict.fromkeys(flags, True))
