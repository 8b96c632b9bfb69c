"""How an option is declared, and how a dataclass of options reaches typer."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

import typer

from posir_cli.errors import UsageError


def option(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    """Return a typer option, shown with the help `text` in `panel` of --help.

    A `metavar` such as `a|b` lists the values that Tab completes; a switch has None. `names`
    replace the flag that typer would make of the parameter's name.
    """
    return typer.Option(*names, help=text, metavar=metavar or " ", rich_help_panel=panel, **more)


def numbers(flag: str, texts: list[str] | None) -> list[float] | None:
    """Return the numbers in the `texts` of a repeatable, comma-separated `flag`, or None."""
    if not texts:
        return None
    try:
        values = [float(word) for text in texts for word in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        raise UsageError(
            f'{flag} is "{" ".join(texts)}"; give a number, or several with commas between.'
        ) from None
    return [int(v) if v.is_integer() and abs(v) < 2**53 else v for v in values]


def _flattened(target: Callable[..., Any]) -> list[inspect.Parameter]:
    flat = []
    for parameter in inspect.signature(target).parameters.values():
        if dataclasses.is_dataclass(kind := parameter.annotation) and callable(kind):
            flat += _flattened(kind)
        else:
            flat.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
    return flat


def _call(target: Callable[..., Any], values: dict[str, Any]) -> Any:
    kinds = {name: p.annotation for name, p in inspect.signature(target).parameters.items()}
    groups: dict[str, Any] = {name: k for name, k in kinds.items() if dataclasses.is_dataclass(k)}
    return target(**{n: _call(groups[n], values) if n in groups else values[n] for n in kinds})


def expanded(command: Callable[..., Any]) -> Callable[..., Any]:
    """Show typer the fields of each dataclass argument as options of their own."""

    @functools.wraps(command)
    def call(**values: Any) -> Any:
        return _call(command, values)

    flat = _flattened(command)
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call


# `option`, for each panel that several files fill.
regions = functools.partial(option, "Regions")
inference = functools.partial(option, "Inference")
output = functools.partial(option, "Output")
simulation = functools.partial(option, "Simulation")
