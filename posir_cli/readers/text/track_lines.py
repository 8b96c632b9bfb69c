"""UCSC's track lines, each of which starts a series of its own in a bedGraph, BED or wig file."""

import re
from collections import Counter

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.core.signals.signal import Groups

TRACK = re.compile(r"track[ \t]+\w+ ?=")
_NAME = re.compile(r"""\sname ?= ?(?:"([^"]*)"|'([^']*)'|(\S+))""")


def tracks_of_rows(track_lines: dict[int, str], row_lines: Ints) -> Groups | None:
    """Return the track of each row, or None if all are in one.

    `track_lines` has the text of each track line by its number, in order, and `row_lines` the
    number of each row's line. A track with no name, or with another's, is told by its number.
    """
    above, codes = np.unique(np.searchsorted(list(track_lines), row_lines), return_inverse=True)
    if above.size < 2:
        return None
    lines = ["", *track_lines.values()]  # Rows may stand above the first track line.
    found = (_NAME.search(lines[index]) for index in above)
    names = ["".join(one.groups("")).strip() if one else "" for one in found]
    counts = Counter(names)
    labels = (
        name if name and counts[name] == 1 else f"{name or 'track'}_{number}"
        for number, name in enumerate(names, 1)
    )
    return Groups(tuple(labels), codes)
