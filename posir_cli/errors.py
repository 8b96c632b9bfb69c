"""The errors that posir raises on purpose. Each message names the cause and the cure.

Messages are written with the command's flags. A Python caller reads them with keywords instead.
"""

import re

# The keywords that are not their flag with underscores, and those that are switches.
_RENAMED = {"by": "groups", "position": "positions"}
_SWITCHES = (
    "grid",
    "prune",
    "multiscale",
    "messy",
    "changes",
    "replicates",
    "transpose",
    "significant",
)
_CHOICES = "table|exact|local|diff|global|pooled|segment|auto|ruptures|pruned|zero|box|any"
_FLAG = re.compile(
    rf"(?<![\w/.-])--(?P<name>[a-z][a-z0-9]*(?:-[a-z]+)*)(?![\w/-]|\.\w)"
    rf"(?: (?P<word>{_CHOICES})\b| (?P<number>-?\d+(?:\.\d+)?(?:e[-+]?\d+)?))?"
)


def _as_keyword(flag: re.Match[str]) -> str:
    name = _RENAMED.get(flag["name"], flag["name"].replace("-", "_"))
    if flag["word"]:
        return f'{name}="{flag["word"]}"'
    if flag["number"]:
        return f"{name}={flag['number']}"
    return f"{name}=True" if name in _SWITCHES else name


def in_keywords(text: str) -> str:
    """Return `text` with each flag spelled as Python's keyword."""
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
