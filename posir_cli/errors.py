"""The errors that posir raises on purpose. Each message names the cause and the cure.

Messages are written with the command's flags. A Python caller reads them with keywords instead,
and a flag that has no keyword is said to be the command's.
"""

import re

_SWITCHES = "as-is changes grid messy multiscale prune replicates significant transpose"
_WITH_VALUES = (
    "adjust aggregate alpha block breakpoints c checkpoint compare condition delta design dim "
    "direction engine every fail-on fwhm higher-is-better jobs jump-size jumps last "
    "lower-is-better mask method min-change min-length min-size missing mu0 n n-bkps noise "
    "penalty period regions regions-by resample sample scene scheduler seed segments shape sigma "
    "since slope split-gaps spread table trajectories weights"
)
# The keyword of each flag that has one.
_KEYWORDS = {flag: flag.replace("-", "_") for flag in f"{_SWITCHES} {_WITH_VALUES}".split()}
_KEYWORDS |= {"by": "groups", "position": "positions"}

_CHOICES = (
    "none|table|exact|local|diff|global|pooled|segment|auto|ruptures|pruned|zero|box|any|width"
    r"|sum|count|\d[\d.]*(?:s|min|h|d|w|y)"
)
_FLAG = re.compile(
    rf"(?<![\w/.-])(?<!command's )--(?P<name>[a-z][a-z0-9]*(?:-[a-z]+)*)(?![\w/-]|\.\w)"
    rf"(?: (?P<word>{_CHOICES})\b| (?P<number>-?\d+(?:\.\d+)?(?:e[-+]?\d+)?))?"
)


def _as_keyword(flag: re.Match[str]) -> str:
    name = _KEYWORDS.get(flag["name"])
    if name is None:
        return f"the command's {flag[0]}"
    if flag["word"]:
        return f'{name}="{flag["word"]}"'
    if flag["number"]:
        return f"{name}={flag['number']}"
    return f"{name}=True" if flag["name"] in _SWITCHES.split() else name


def in_keywords(text: str) -> str:
    """Return `text` with each flag spelled as Python's keyword, if it has one."""
    return _FLAG.sub(_as_keyword, text)


class PosirError(ValueError):
    """Base class: the command line prints `message` alone and exits with `exit_code`.

    >>> print(PosirError("Lower --n-bkps, or use --engine pruned."))
    Lower n_bkps, or use engine="pruned".
    """

    exit_code = 1

    @property
    def message(self) -> str:
        """As the command line spells it."""
        return super().__str__()

    def __str__(self) -> str:
        return in_keywords(self.message)


class DataError(PosirError):
    """The data, or a file, cannot be used as they are."""


class NoNoiseError(DataError):
    """The signal is constant, or constant in each group, so its noise cannot be estimated."""


class UsageError(PosirError):
    """An option is out of range, or excludes another."""

    exit_code = 2
