"""The columns of posir changes: a row for each change."""

from posir_cli.writers.columns.column import (
    ALPHA,
    CONTRAST,
    SAMPLE,
    Column,
    Run,
    Shown,
    Specification,
    always,
    filled,
    has_bounds,
    own,
)

_has_positions = filled("from_")


def _in_rows(run: Run) -> bool:
    """The report gives a place in rows only for want of the file's own positions."""
    return not _has_positions(run)


_COLUMNS = (
    SAMPLE,
    Column("group", filled("group"), json_needs="group", shown=Shown("group")),
    Column("position", shown=Shown("position", when=_in_rows)),
    Column(
        "earliest", shown=Shown("stretch", "range", when=_in_rows, value=own("earliest", "latest"))
    ),
    Column("latest"),
    Column("before", shown=Shown("before", "number")),
    Column("after", shown=Shown("after", "number")),
    Column("size", shown=Shown("size", "signed")),
    Column("size_lower", is_float=True, shown=Shown("lower", "number")),
    Column("size_upper", is_float=True, shown=Shown("upper", "number")),
    Column("p_value", is_float=True),
    Column("at", _has_positions, json_needs="at", shown=Shown("at")),
    Column(
        "from",
        _has_positions,
        own("from_"),
        json_needs="from_",
        shown=Shown("stretch", "range", value=own("from_", "to")),
    ),
    Column("to", _has_positions, json_needs="to"),
    Column("p_is_bound", has_bounds, json=always),
    Column(
        "position_lower",
        shown=Shown(
            "interval", "range", when=_in_rows, value=own("position_lower", "position_upper")
        ),
    ),
    Column("position_upper"),
    Column(
        "at_lower",
        _has_positions,
        json_needs="at",
        shown=Shown("interval", "range", value=own("at_lower", "at_upper")),
    ),
    Column("at_upper", _has_positions, json_needs="at"),
    Column("size_p", is_float=True, shown=Shown("size p", "p")),
    Column(
        "relative_size",
        is_float=True,
        shown=Shown("share", "share", value=lambda _, change: change),
    ),
    CONTRAST,
    ALPHA,
)

SPECIFICATION = Specification(
    _COLUMNS,
    json_order=(
        *("position", "earliest", "latest", "before", "after", "size", "size_lower", "size_upper"),
        *("p_value", "p_is_bound"),
    ),
    report_order=(
        *("group", "position", "at", "position_lower", "at_lower", "size", "size_lower"),
        *("size_upper", "relative_size", "size_p", "earliest", "from"),
    ),
)
