"""Loops that are worth compiling, but not worth loading numba for."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return `function` as a kernel. This loads numba."""
    from posir_cli.numerics.jit import kernel

    return kernel(function)


def compiled_if_loaded(function: F) -> F:
    """Return `function` as a kernel if numba is loaded anyway, and else as it is."""
    return cast(F, compiled(function)) if "numba" in sys.modules else function
