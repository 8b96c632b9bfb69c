"""Numbers written with a unit: 12 ms, 45%, $1,200."""

import re
from collections import Counter

_LEAST_DISTINCT = 6  # A few values with a unit, such as doses, are labels.
_CURRENCY = "[$€£¥₹]"
_WITH_UNIT = re.compile(
    rf"(?P<sign>[-+−]?)(?P<before>{_CURRENCY}|)\s*"
    r"(?P<number>[-+−]?[.,]?\d[\d.,' \u00a0\u202f]*?(?:[eE][-+]?\d+)?)"
    rf"\s*(?P<after>(?:[%‰°]|{_CURRENCY}|[^\W\d_])[\w/%°·^]{{0,9}}|)"
)
# Detection takes a column for numbers only with these units. 12A may be the label of a well.
_KNOWN = re.compile(
    rf"[%‰]|°[CF]?|{_CURRENCY}|USD|EUR|GBP|CHF|sec|min|h|pp[mb]|dBm?|rpm|bar|psi|[KMGT]i?B"
    r"|[nµμumchkMG]?(?:s|m|g|V|W|Wh|Hz|Pa|bps|bp|[lL])|[mµμk]A|kB|\w+/\w+"
)


def split_unit(cell: str) -> tuple[str, str]:
    """Return the number and the unit of `cell`, or else the cell itself and "".

    >>> split_unit("-$1,200"), split_unit("1e3 m/s"), split_unit("chr1")
    (('-1,200', '$'), ('1e3', 'm/s'), ('chr1', ''))
    """
    parts = _WITH_UNIT.fullmatch(cell.strip())
    if parts is None:
        return cell, ""
    return parts["sign"] + parts["number"], f"{parts['before']} {parts['after']}".strip()


def without_known_unit(cell: str) -> str:
    """Return `cell` without its unit if that is a common one, and otherwise unchanged."""
    number, unit = split_unit(cell)
    return number if _KNOWN.fullmatch(unit) else cell


def are_few(cells: list[str]) -> bool:
    """Return whether `cells` take so few values that, with a unit, they are labels."""
    return len(set(cells)) < min(_LEAST_DISTINCT, len(cells) / 2)


def usual_unit(cells: list[str]) -> str:
    """Return the commonest unit if most `cells` have one, and otherwise ""."""
    units = Counter(split_unit(cell)[1] for cell in cells)
    if 2 * units.pop("", 0) >= len(cells):
        return ""
    return units.most_common(1)[0][0]
