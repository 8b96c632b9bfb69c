"""Which of the changes are reported: those in one direction, or the recent ones."""

from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Bools, Label
from posir_cli.checks import check_choice, check_count, check_exclusive
from posir_cli.core.findings import Change
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.positions import ages_of, commits_since
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import UsageError


@dataclass(frozen=True)
class Choice:
    """The keywords of `posir_cli.changes` that choose among changes once these are found."""

    direction: str | None = None
    last: int | None = None
    since: Label | None = None

    def __post_init__(self) -> None:
        check_exclusive({"--last": self.last, "--since": self.since})
        if self.direction is not None:
            check_choice("--direction", self.direction, ("up", "down"))
        if self.last is not None:
            object.__setattr__(self, "last", check_count("--last", self.last))
        if self.since is not None and not isinstance(self.since, int | float | str):
            object.__setattr__(self, "since", str(self.since))  # A date, or a NumPy number.

    def rows(self, line: Line) -> Bools:
        """Return the rows at which the new level of a reported change may start."""
        if (
            line.positions
            and (history := line.positions.history)
            and (self.last or self.since is not None)
        ):
            return ages_of(line.positions) < (self.last or commits_since(history, self.since))
        if self.last is not None:  # Rows with no value do not count, or a gap would hide a change.
            bounds = line.points(line.slot_edges)
            ends = np.repeat(bounds[1:], np.diff(bounds))
            recent = np.zeros(line.rows, bool)
            recent[line.rows_of_points(np.flatnonzero(ends - np.arange(line.n) <= self.last))] = 1
            return recent
        if self.since is None:
            return np.ones(line.rows, bool)
        if line.positions is not None:
            codes = line.group_of(line.slots_of_rows(np.arange(line.rows)))
            groups = Groups(line.labels, codes) if line.labels else None
            return line.positions.at_or_after(self.since, groups)
        if not str(self.since).isdecimal():
            raise UsageError(
                f'--since is "{self.since}", which is no row number. Name the column of such '
                "positions with --position."
            )
        return np.arange(line.rows) >= int(self.since)

    def of(self, changes: list[Change], rows: Bools) -> tuple[Change, ...]:
        """Return those of `changes` that lie at one of the `rows`, in the chosen direction."""
        return tuple(
            change
            for change in changes
            if rows[change.position]
            and self.direction in (None, "up" if change.size > 0 else "down")
        )
