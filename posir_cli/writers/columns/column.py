"""What a column is, and the cases and values that regions and changes share."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any

from posir_cli.core.findings import Change, Replication, Segment
from posir_cli.core.results import Outcome, regions_of


@dataclass(frozen=True)
class Run:
    """The `results` that share a table. `kept` names columns to keep though no row fills them."""

    results: Sequence[Outcome]
    kept: Collection[str] = ()

    @property
    def first(self) -> Outcome:
        """The result that stands for all, in the settings that they share."""
        return self.results[0]

    @property
    def design(self) -> Replication | None:
        return next((result.replicates for result in self.results if result.replicates), None)

    @cached_property
    def rows(self) -> list[tuple[Outcome, Any]]:
        """Each region or change, after its result."""
        return [(result, row) for result in self.results for row in _rows_of(result)]


def _rows_of(result: Outcome) -> Sequence[Segment | Change]:
    return result.changes if result.kind == "changes" else regions_of(result)


Case = Callable[[Run], object]  # True where a column applies.
Value = Callable[[Outcome, Any], Any]  # Of a result, and one of its regions or changes.


def always(run: Run) -> bool:
    return True


def never(run: Run) -> bool:
    return False


@dataclass(frozen=True)
class Shown:
    """A column in the report: its `heading`, and the name of its `format` in `report/cells.py`.

    `when` and `value` are the column's own unless given. A terminal shortens a text that has
    more characters than `longest`.
    """

    heading: str | Callable[[Run], str]
    format: str = "text"
    _: KW_ONLY
    when: Case | None = None
    value: Value | None = None
    longest: int | None = None


@dataclass(frozen=True)
class Column:
    """A column of TSV, CSV and data frames, a field of JSON and, if `shown`, part of the report.

    Attributes
    ----------
    name
        Its name in flat output and in JSON.
    when
        The case in which it applies.
    value
        Its value in a row. By default, that is the region's or change's attribute `name`.
    flat, json
        The case for that output alone, where it is not `when`.
    json_needs
        An attribute of the region or change. Where that is None, JSON leaves this field out.
    parts
        For a tuple, the names of the flat columns that hold its items. JSON holds it as a list.
    is_float
        Whether a data frame holds it as floats, with NaN where it is missing.
    """

    name: str
    when: Case = always
    value: Value | None = None
    _: KW_ONLY
    flat: Case | None = None
    json: Case | None = None
    json_needs: str | None = None
    parts: Callable[[Run], Sequence[str]] | None = None
    is_float: bool = False
    shown: Shown | None = None

    @cached_property
    def read(self) -> Value:
        """The function that gives its value in a row."""
        return self.value or own(self.name)


@dataclass(frozen=True)
class Specification:
    """The `columns` in the order of flat output.

    JSON and the report begin with the columns that their own order names. Others follow.
    """

    columns: Sequence[Column]
    json_order: Sequence[str]
    report_order: Sequence[str]

    def flat(self, run: Run) -> list[Column]:
        """Return the columns that TSV, CSV and data frames have for `run`."""
        return [column for column in self.columns if (column.flat or column.when)(run)]

    def json(self, run: Run) -> list[Column]:
        """Return the fields that a row of `run` may have in JSON."""
        columns = [column for column in self.columns if (column.json or column.when)(run)]
        return sorted(columns, key=lambda column: rank(column.name, self.json_order))

    def report(self, run: Run) -> list[tuple[Shown, Value]]:
        """Return how the report of `run` shows each of its columns, and that column's value."""
        columns = sorted(self.columns, key=lambda column: rank(column.name, self.report_order))
        return [
            (column.shown, column.shown.value or column.read)
            for column in columns
            if column.shown and (column.shown.when or column.when)(run)
        ]


def rank(name: str, order: Sequence[str]) -> int:
    """Return the place of `name` in `order`, or the place after all if it has none."""
    return order.index(name) if name in order else len(order)


def own(*attributes: str) -> Value:
    """The value is this attribute of the region or change, or a tuple of several."""
    get = attrgetter(*attributes)
    return lambda _, row: get(row)


def of_result(attribute: str) -> Value:
    """The value is this attribute of the result. It may be dotted, as "global_test.mu0"."""
    get = attrgetter(attribute)
    return lambda result, _: get(result)


def filled(attribute: str) -> Case:
    """The case that some row has this attribute, or that its column is kept in any case."""
    name = attribute.rstrip("_")

    def is_filled(run: Run) -> bool:
        others = (row for result in run.results for row in result.others or ())
        rows = chain((row for _, row in run.rows), others)  # Setting rows aside drops no column.
        return name in run.kept or any(getattr(row, attribute) is not None for row in rows)

    return is_filled


def has_bounds(run: Run) -> bool:
    """Return whether a p-value may be only a bound."""
    return run.first.traits.has_bounds or run.first.any_shape


def of_two_conditions(run: Run) -> bool:
    return bool(run.design and run.design.contrast)


def _names_samples(run: Run) -> bool:
    return len(run.results) > 1 or "sample" in run.kept


def _contrast(result: Outcome, _: object) -> str | None:
    return result.replicates.contrast if result.replicates else None


SAMPLE = Column("sample", _names_samples, of_result("sample"), json=never)
# Where it is shared, a p-value is held against this, and not against the α that was typed.
ALPHA = Column("alpha", lambda run: run.first.across_samples, of_result("alpha"), json=never)
CONTRAST = Column("contrast", of_two_conditions, _contrast, json=never)
