"""Checks of options, shared by every function that takes them. Each raises a UsageError.

Where a check takes a `name`, that is the flag to blame in its message.
"""

import math
import numbers
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from posir_cli.errors import UsageError

DEFAULT_SEED = 0
_MOST_CELLS = 10**8  # In one simulated signal: 0.8 GB.
_MOST_TRAJECTORIES = 10**10
_MOST_AXES = 8  # A box has 2^axes corners to add up.


def check_alpha(alpha: float) -> float:
    """Return `alpha` as a float, if it lies strictly between 0 and 1."""
    if not 0 < alpha < 1:
        raise UsageError(f"--alpha is {alpha:g}; it must lie between 0 and 1, as 0.05 does.")
    return float(alpha)


def check_delta(delta: float) -> float:
    """Return `delta` as a float, if it lies in (0, 1]."""
    if not 0 < delta <= 1:
        raise UsageError(
            f"--delta is {delta:g}; it is a share of the data, above 0 and at most 1. "
            "For a number of points, use --min-length."
        )
    return float(delta)


def check_count(name: str, value: int, least: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `least`."""
    if not isinstance(value, numbers.Real) or value % 1 != 0 or value < least:
        raise UsageError(f"{name} is {value}; it must be a whole number, at least {least}.")
    return int(value)


def check_finite(name: str, value: float) -> float:
    """Return `value` as a float, if it is finite."""
    if not math.isfinite(value):
        raise UsageError(f"{name} is {value}; give a finite number.")
    return float(value)


def check_level(mu0: float | None) -> float:
    """Return the null mean `mu0`, which `scan` cannot do without."""
    if mu0 is None:
        raise UsageError("scan needs the level to compare with. Give it, as in --mu0 0.")
    return mu0


def check_choice(name: str, value: str, choices: Sequence[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    if value not in choices:
        raise UsageError(f'{name} is "{value}"; choose one of {", ".join(choices)}.')
    return value


def check_exclusive(options: dict[str, object]) -> None:
    """Refuse more than one of `options`, by flag. None and False count as not given."""
    given = [name for name, value in options.items() if value is not None and value is not False]
    if len(given) > 1:
        raise UsageError(f"{' and '.join(given)} exclude each other. Give only one of them.")


def shortest_length(delta: float, n: int) -> int:
    """Return ⌈δn⌉ for the decimal as typed: 0.07 of 100 is 7, where floating point gives 8."""
    length = math.ceil(Fraction(repr(float(delta))) * n)
    return length - 1 if (length - 1) / n == delta else length


def listed(values: Any) -> list[Any]:
    """Return one value or several as a list without repeats."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(dict.fromkeys(values))


def check_shape(dim: int, n: int) -> tuple[int, ...]:
    """Return the shape of `dim` axes of `n` points, if it is small enough to simulate."""
    dim, n = check_count("--dim", dim), check_count("--n", n)
    if dim > _MOST_AXES or n**dim > _MOST_CELLS:
        raise UsageError(
            f"--n {n} with --dim {dim} is too large: a trajectory may have {_MOST_AXES} axes and "
            f"{_MOST_CELLS:,} points at most. Lower one of them."
        )
    return (n,) * dim


def check_trajectories(count: int) -> int:
    """Return `count` as an int, if so many trajectories can be simulated."""
    if check_count("--trajectories", count) > _MOST_TRAJECTORIES:
        raise UsageError(
            f"--trajectories is {count}, which would take days at best. A million place a 5% "
            f"level to ± 0.02%; give {_MOST_TRAJECTORIES:,} at most."
        )
    return int(count)
