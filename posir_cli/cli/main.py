"""The app, and the one place where errors become messages and exit codes."""

import functools
import gc
import os
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from posir_cli import __version__
from posir_cli.cli import facts, idle_options
from posir_cli.cli.commands import (
    changes,
    ci,
    completions,
    coverage,
    example,
    pvalue,
    quantile,
    scan,
    segment,
    simulate,
    split,
    test,
)
from posir_cli.cli.feedback import say
from posir_cli.cli.options import FOUND, expanded
from posir_cli.cli.short_help import ShortHelp, with_short_help
from posir_cli.errors import PosirError

# In the order of the help.
_COMMANDS: tuple[Callable[..., Any], ...] = (
    ci.ci,
    changes.changes,
    test.test,
    scan.scan,
    segment.segment,
    quantile.quantile,
    pvalue.pvalue,
    simulate.simulate,
    coverage.coverage,
    split.split,
    example.example,
    completions.completions,
)

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_MALLOC = {-1: 1 << 26, -3: 1 << 25}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes.


def _without_types(parameters: list[Any]) -> list[Any]:
    """typer would show Python's type, as in <bool>, for an argument and for its own flags."""
    for parameter in parameters:
        if parameter.metavar is None or isinstance(parameter, TyperArgument):
            parameter.display_type_rich = lambda ctx: None
    return parameters


def _typed_flags(ctx: Any) -> dict[str, str]:
    """Return the long flag of each option on the command line, by its parameter's name."""
    flags = {}
    for option in ctx.command.params:
        source = ctx.get_parameter_source(option.name)
        if source is not None and source.name == "COMMANDLINE":
            is_negated = ctx.params[option.name] is False and option.secondary_opts
            flags[option.name] = max(option.secondary_opts if is_negated else option.opts, key=len)
    return flags


def _note_idle_options(ctx: Any, known: facts.Facts) -> None:
    call = idle_options.Call(ctx.command.name, ctx.params, known)
    if not call["quiet"]:
        # A closed standard error, or an input that is gone by now, must not fail a finished run.
        with suppress(BrokenPipeError, PosirError):
            for note in idle_options.notes(call, _typed_flags(ctx)):
                say(note)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["typed"] = shlex.join(["posir", str(self.name), *args])
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> None:
        """Run the command and, unless it fails, say which of its options did nothing."""
        with facts.gathered() as known:
            known.command = ctx.meta["typed"]
            try:
                super().invoke(ctx)
            except typer.Exit as stop:
                if stop.exit_code == FOUND:
                    _note_idle_options(ctx, known)
                raise
            _note_idle_options(ctx, known)

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    name="posir",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"posir {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version)
    ] = False,
    short_help: ShortHelp = False,
) -> None:
    """Confidence intervals for segment means, however the segments were chosen.

    To try it: posir example --messy | posir ci --method local
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def call(**values: Any) -> None:
        try:
            with suppress(BrokenPipeError):  # Of standard error. Its reader has all that it wants.
                command(**values)
        except typer.Exit:
            raise
        except KeyboardInterrupt:
            say("Interrupted.")
            raise typer.Exit(130) from None
        except Exception as error:
            if os.environ.get("POSIR_TRACEBACK"):
                raise
            say(f"Error: {_explained(error)}")
            raise typer.Exit(getattr(error, "exit_code", 1)) from None

    # rich keeps a docstring's line ends, which are not those of the terminal.
    paragraphs = (command.__doc__ or "").split("\n\n")
    call.__doc__ = "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)
    return call


def _explained(error: Exception) -> str:
    if isinstance(error, PosirError):
        return error.message
    if isinstance(error, MemoryError):
        return "Out of memory. Take fewer rows or columns, or a smaller --n."
    return (
        f"posir failed unexpectedly ({type(error).__name__}: {error}). "
        "Please report it, with what the same command prints under POSIR_TRACEBACK=1."
    )


for _command in _COMMANDS:
    app.command(cls=_Command)(_guarded(with_short_help(expanded(_command))))


def _keep_freed_memory() -> None:
    """glibc hands large blocks back at once, and the next array must fault its pages in again."""
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):
            for parameter, value in _MALLOC.items():
                ctypes.CDLL(None).mallopt(parameter, value)


def main() -> None:
    # posir has no use for BLAS threads, and starting them slows every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and results make many objects, and few cycles. A collection at the end is pure loss.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _keep_freed_memory()
    try:
        app()
    finally:
        gc.freeze()
