"""UCSC's track lines, each of which starts a series of its own, and its wig format.

A wig file is turned line for line into chromosome, start, end and value, counted from 1. Tracks of
wig and bedGraph may share a file, and all then count as the first does.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.readers.layout import is_comment

TRACK = re.compile(r"track[ \t]+\w+ ?=")
_SETTING = re.compile(r"""(\w+) ?= ?(?:"([^"]*)"|'([^']*)'|(\S+))""")

_FIRST_TRACK = re.compile(r"(?:[ \t]*(?:(?:#|browser\b).*)?\n)*track[ \t].*\n")
_DECLARATION = re.compile(r"^(?:fixed|variable)Step\s", re.MULTILINE)
_DECLARED = re.compile(r"(?:\s*(?:#|track\b|browser\b).*\n)*\s*(?:fixed|variable)Step\s")


def _name_of(track_line: str) -> str:
    """Return the track's name, or "". Another setting's quoted text may have name= in it."""
    settings = {key: "".join(spellings) for key, *spellings in _SETTING.findall(track_line)}
    return settings.get("name", "").strip()


def tracks_of_rows(track_lines: dict[int, str], row_lines: Ints) -> Groups | None:
    """Return the track of each row, or None if all are in one.

    `track_lines` has the text of each track line by its number, in order, and `row_lines` the
    number of each row's line. A track with no name, or with another's, is told by its number.
    """
    above, codes = np.unique(np.searchsorted(list(track_lines), row_lines), return_inverse=True)
    if above.size < 2:
        return None
    lines = ["", *track_lines.values()]  # Rows may stand above the first track line.
    names = [_name_of(lines[index]) for index in above]
    counts = Counter(names)
    labels = (
        name if name and counts[name] == 1 else f"{name or 'track'}_{number}"
        for number, name in enumerate(names, 1)
    )
    return Groups(tuple(labels), codes)


def is_wiggle(head: str) -> bool:
    """Return whether the text `head` starts with a fixedStep or variableStep declaration."""
    return _DECLARED.match(head) is not None


def starts_with_track(head: str) -> bool:
    """Return whether the text `head` starts with a track line, so that wig tracks may follow."""
    return _FIRST_TRACK.match(head) is not None


@dataclass
class _Section:
    """The lines under one declaration. With no `step`, each line gives its own start."""

    chromosome: str
    span: int
    start: int = 0
    step: int | None = None

    @classmethod
    def declared(cls, words: list[str]) -> "_Section":
        keys = dict(word.split("=") for word in words[1:])
        section = cls(keys["chrom"], int(keys.get("span", 1)))
        if words[0] == "fixedStep":
            section.start, section.step = int(keys["start"]), int(keys.get("step", 1))
        if min(section.span, section.step or 1) < 1 or section.step == 0:
            raise ValueError
        return section

    def cells(self, words: list[str], base: int) -> list[str]:
        if self.step is None:
            start, value = words
            self.start = int(start)
        else:
            (value,) = words
        start, end = str(self.start - 1 + base), str(self.start + self.span - 1)
        self.start += self.step or 0
        return [self.chromosome, start, end, value]


def as_bins(blocks: Iterator[tuple[int, str]], source: str, base: int) -> Iterator[tuple[int, str]]:
    """Yield the `blocks` of the file named `source`, with the lines of wig as rows of bins.

    Those count from `base`: 1 if the file starts as wig, and 0 if as bedGraph. A declaration
    becomes a blank line, so that messages keep the file's line numbers.
    """
    section, sep = None, "\t"
    for first, text in blocks:
        if base == 0 and first == 1 and "\t" not in text:
            sep = " "
        if base == 0 and section is None and not ("Step" in text and _DECLARATION.search(text)):
            yield first, text
            continue
        rows = []
        for number, line in enumerate(text.split("\n")[:-1], first):
            words = line.split()
            try:
                if not words or is_comment(line):
                    section = None if TRACK.match(line) else section
                    rows.append(line)
                elif words[0] in ("fixedStep", "variableStep"):
                    section = _Section.declared(words)
                    rows.append("")
                elif section is not None:
                    rows.append(sep.join(section.cells(words, base)))
                elif base == 0:
                    rows.append(line)
                else:
                    chromosome, start, end, value = words
                    rows.append(sep.join([chromosome, str(int(start) + 1), end, value]))
            except (ValueError, KeyError):
                raise DataError(
                    f'{source}, line {number}: "{line:.40}" is no wig declaration, nor a row of '
                    "the one above. Fix the line."
                ) from None
        yield first, "".join(f"{row}\n" for row in rows)
