"""-h: one screen, with the options that most runs need. --help, which has all, is typer's.

Both show the same texts: -h takes the first sentence of each option's help, so write that one to
stand alone.
"""

import functools
import inspect
import re
import sys
import textwrap
from collections.abc import Callable
from itertools import groupby
from typing import Annotated, Any

import typer

_COLUMNS = 80
_INDENT = "  "
_NOTHING = (None, False, "0")  # Defaults that go without saying; False is also the number 0.

_READING = "--column --position --by"
# The options of each command that -h shows, in this order.
_MOST_NEEDED = {
    "ci": f"{_READING} --breakpoints --regions --regions-by --n-bkps --delta --alpha --mu0 "
    "--significant --design --grid --plot --output",
    "changes": f"{_READING} --each --period --alpha --min-change --direction --last "
    "--exit-code --plot --output",
    "test": f"{_READING} --mu0 --delta --alpha --design --grid --exit-code --plot --output",
    "scan": f"{_READING} --mu0 --min-change --delta --alpha --design --adjust --grid "
    "--exit-code --plot --output",
    "gate": "--min-change --last --since --higher-is-better --fail-on --format --plot",
    "segment": "--column --by --n-bkps --penalty --min-size --prune --output",
    "quantile": "--alpha --delta --dim --n --multiscale --table",
    "pvalue": "--delta --dim --n --multiscale --table",
    "simulate": "--n --dim --trajectories --alpha --delta --multiscale --seed --jobs --output",
    "coverage": "--noise --n --dim --jumps --method --alpha --delta --changes --replicates "
    "--trajectories --plot --output",
    "split": "--segments --c --column --n-bkps --alpha --plot --output",
    "example": "--n --n-bkps --noise --messy --scene --grid --seed --truth --output",
    "completions": "",
}


def _first_sentence(text: str | None) -> str:
    """Return the first sentence of a help text, on one line and without its full stop."""
    return re.split(r"\.\s", " ".join((text or "").split()))[0].rstrip(".")


def _argument_row(argument: Any) -> tuple[str, str]:
    return argument.metavar, _first_sentence(argument.help)


def _option_row(option: Any) -> tuple[str, str]:
    flags = ", ".join(sorted(option.opts, key=len))
    default = f" (default: {option.default})" * (option.default not in _NOTHING)
    return f"{flags} {option.metavar}".strip(), _first_sentence(option.help) + default


def _rows(command: Any) -> list[tuple[str, str]]:
    """Return the name and summary of a command's main parameters."""
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    by_flag = {flag: parameter for parameter in command.params for flag in parameter.opts}
    options = [by_flag[flag] for flag in _MOST_NEEDED[command.name].split()]
    return [*map(_argument_row, arguments), *map(_option_row, options)]


def _wrapped(text: str, start: str = "") -> list[str]:
    """Return `text` in lines that hang after `start`, spelt as standard output can show it."""
    from posir_cli.writers.pages import for_stream

    return textwrap.wrap(
        for_stream(text, sys.stdout),
        _COLUMNS,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
    )


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    width = max(len(name) for name, _ in rows)
    lines = []
    for name, summary in rows:
        lines += _wrapped(summary, f"{_INDENT}{name:{width}}  ")
    return lines


def _commands(group: Any) -> list[str]:
    """Return the lines that list posir's commands, under their headings."""
    width, lines = max(map(len, group.commands)), []
    for heading, own in groupby(group.commands.values(), lambda one: one.rich_help_panel):
        lines += [
            f"{heading}:",
            *_aligned([(f"{c.name:{width}}", _first_sentence(c.help)) for c in own]),
        ]
    return lines


def _screen(context: Any) -> str:
    """Return the text of -h. The last paragraph of a command's docstring is its example."""
    command = context.command
    *description, example = command.help.split("\n\n")
    path = "posir" if context.parent is None else f"posir {command.name}"
    rest = "posir COMMAND -h shows a command's main options. For all: posir COMMAND --help"
    lines = [
        " ".join(["Usage:", path, *command.collect_usage_pieces(context)]),
        "",
        *_wrapped(" ".join(description)),
        "",
        *(_commands(command) if context.parent is None else _aligned(_rows(command))),
        "",
        example,
        rest if context.parent is None else f"For all options, in full: {path} --help",
    ]
    return "\n".join(lines) + "\n"


def _show(context: typer.Context, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:  # The latter while Tab completes.
        from posir_cli.writers.destination import emit

        emit(_screen(context).encode(sys.stdout.encoding, "replace"), None)
        raise typer.Exit


ShortHelp = Annotated[
    bool,
    typer.Option("-h", help="Show the essentials, on one screen.", callback=_show, is_eager=True),
]


def with_short_help(command: Callable[..., Any]) -> Callable[..., Any]:
    """Return `command`, whose parameters are all keywords, with the option -h added."""

    @functools.wraps(command)
    def call(*, short_help: bool, **values: Any) -> Any:
        return command(**values)

    added = inspect.Parameter(
        "short_help", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=ShortHelp
    )
    parameters = [*inspect.signature(command).parameters.values(), added]
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call
