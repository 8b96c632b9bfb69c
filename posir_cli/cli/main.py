"""The app, and the one place where errors become messages and exit codes."""

import gc
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import Annotated, Any

import typer
from typer.completion import completion_init, get_completion_script
from typer.core import TyperArgument, TyperCommand, TyperGroup

from posir_cli import __version__
from posir_cli.checks import check_choice
from posir_cli.cli.commands import analyses, gate, paper, simulations
from posir_cli.cli.feedback import say
from posir_cli.cli.options import expanded
from posir_cli.cli.refusals import refuse
from posir_cli.cli.short_help import ShortHelp, with_short_help
from posir_cli.errors import PosirError

_SHELLS = ("bash", "zsh", "fish")
_COMPLETE = "_POSIR_COMPLETE"  # The variable by which a script asks posir what to offer.
# From $fpath, zsh runs the script at the first Tab, and typer's would offer nothing until the next.
_ZSH_FIRST_TAB = "if [[ $funcstack[1] == _posir ]]; then _posir_completion; fi\n"

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD in bytes, and M_ARENA_MAX: all threads share one heap.
_MALLOC = {-1: 1 << 26, -3: 1 << 25, -8: 1}


def _without_types(parameters: list[Any]) -> list[Any]:
    """typer would show Python's type, as in <bool>, for an argument and for its own flags."""
    for parameter in parameters:
        if parameter.metavar is None or isinstance(parameter, TyperArgument):
            parameter.display_type_rich = lambda ctx: None
    return parameters


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["typed"] = shlex.join(["posir", str(self.name), *args])
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> None:
        """Refuse the options that do not apply, and run. A command may return its exit code."""
        code = None
        with _errors_as_messages({flag for one in self.params for flag in one.opts}):
            refuse(ctx)
            code = super().invoke(ctx)
        if code:
            raise typer.Exit(code)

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


def _show_version(context: typer.Context, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:  # The latter while Tab completes.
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

    To try it: posir example --messy | posir ci
    """


@contextmanager
def _errors_as_messages(flags: set[str]) -> Iterator[None]:
    """Turn an error in the block into a message, for a command that has these `flags`."""
    try:
        with suppress(BrokenPipeError):  # Of standard error. Its reader has all that it wants.
            yield
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(130) from None
    except Exception as error:
        if os.environ.get("POSIR_TRACEBACK"):
            raise
        say(f"Error: {_explained(error, flags)}")
        raise typer.Exit(getattr(error, "exit_code", 1)) from None


def _explained(error: Exception, flags: set[str]) -> str:
    if isinstance(error, PosirError):
        return error.message
    if isinstance(error, MemoryError):
        cure = "a smaller --n" if "--n" in flags else "fewer rows or columns"
        return f"Out of memory. Take {cure}."
    return (
        f"posir failed unexpectedly ({type(error).__name__}: {error}). "
        "Please report it, with what the same command prints under POSIR_TRACEBACK=1."
    )


def _help_of(command: Callable[..., Any]) -> str:
    """rich keeps a docstring's line ends, which are not those of the terminal."""
    paragraphs = (command.__doc__ or "").split("\n\n")
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def completions(
    shell: Annotated[
        str,
        typer.Argument(metavar="SHELL", help="bash, zsh or fish.", autocompletion=lambda: _SHELLS),
    ],
) -> None:
    """Print the Tab completion script for a shell.

    Example: source <(posir completions bash)
    """
    check_choice("SHELL", shell, _SHELLS)
    script = get_completion_script(prog_name="posir", complete_var=_COMPLETE, shell=shell)
    typer.echo(f"{script}\n{_ZSH_FIRST_TAB if shell == 'zsh' else ''}", nl=False)


# Under their headings, in the order of the help.
_COMMANDS: dict[str, tuple[Callable[..., int | None], ...]] = {
    "Analyses": (analyses.ci, analyses.changes, analyses.test, analyses.scan, gate.gate),
    "Helpers": (analyses.segment, simulations.example, completions),
    "The paper's experiments": (
        simulations.coverage,
        paper.quantile,
        paper.pvalue,
        paper.simulate,
        paper.split,
    ),
}
for _heading, _commands in _COMMANDS.items():
    for _command in _commands:
        _register = app.command(
            _command.__name__, cls=_Command, help=_help_of(_command), rich_help_panel=_heading
        )
        _register(with_short_help(expanded(_command)))


def _keep_freed_memory() -> None:
    """glibc hands large blocks back at once, and the next array must fault its pages in again."""
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):
            for parameter, value in _MALLOC.items():
                ctypes.CDLL(None).mallopt(parameter, value)


def _app_for(words: list[str]) -> typer.Typer:
    """Return the app with only the command that `words` name, if any. typer would build all."""
    named = [one for one in app.registered_commands if [one.name] == words[:1]]
    narrowed = copy(app)
    narrowed.registered_commands = named or app.registered_commands
    return narrowed


def main() -> None:
    # posir has no use for BLAS threads, and starting them slows every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and results make many objects, and few cycles. A collection at the end is pure loss.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _keep_freed_memory()
    completion_init()
    try:
        _app_for(sys.argv[1:])(complete_var=_COMPLETE)
    finally:
        gc.freeze()
