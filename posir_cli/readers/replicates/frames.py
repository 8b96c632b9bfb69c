"""Replicates and their design as a Python caller gives them: arrays, lists and data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Shape
from posir_cli.core.findings import Notice, Tabulation
from posir_cli.core.signals.grid import masked_stack, without_uncovered
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.methods.replicates.oddities import check_no_oddity
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.plurals import counted, listing
from posir_cli.readers.cells.missing import check_no_code
from posir_cli.readers.replicates.columns import samples_among
from posir_cli.readers.replicates.design import contrasts_of
from posir_cli.readers.replicates.sheet import (
    SampleSheet,
    Terms,
    by_name,
    may_name_samples,
    role_of,
    roles_among,
    sheet_of,
    tidy,
)
from posir_cli.readers.replicates.transposed import describing_samples
from posir_cli.readers.rows import missing_codes
from posir_cli.readers.text.detection import SAMPLE_ROWS

_IN_ORDER = Notice(
    "guessed",
    "The design has labels and the values have none, so they are matched by order. To match "
    "them by name, give the values as a data frame with those labels.",
)
_REORDERED = Notice(
    "guessed",
    "The design names no samples, so it is matched by order, though its index shows that it was "
    "reordered. To match by name, give it a column sample, or index it by the samples' names.",
)


def tidied(values: Any, design: Any, terms: Terms, transpose: bool) -> tuple[Any, list[Notice]]:
    """Return `values` without the columns of a data frame that hold no values, and a warning."""
    if not hasattr(values, "columns") or isinstance(design, Contrast):
        return values, []
    if transpose:
        return _sample_rows(values)
    return _sample_columns(values, None if design is None else as_table(design, terms))


def of_curves(
    values: Any, design: Any, terms: Terms, transpose: bool, weights: ArrayLike | None, as_is: bool
) -> list[tuple[Replicates, ArrayLike | None]]:
    """Return for each comparison the replicates in a table of `values`, and each position's weight.

    `weights` have an entry per position, or one per value.
    """
    samples, contrasts = _samples(values, design, terms, transpose)
    found: list[tuple[Replicates, ArrayLike | None]] = []
    for contrast in contrasts:
        notices = []
        if not as_is:
            check_no_code(samples.T[list(contrast.compared)])
            check_no_oddity(samples, contrast)
        if not (as_is or isinstance(design, Contrast)):  # The command's readers have looked.
            names = _names(values, samples, transpose)
            notices += missing_codes({names[i]: samples[:, i] for i in contrast.compared})
        if weights is None or np.ndim(weights) != 2:
            found.append((Replicates(samples, contrast.warned(notices)), weights))
        else:
            own = as_floats(weights).T if transpose else as_floats(weights)
            replicates = Replicates(samples, contrast.warned(notices), own)
            found.append((replicates, replicates.position_weights()))
    return found


def of_maps(
    values: Any,
    design: Any,
    terms: Terms,
    transpose: bool,
    mask: ArrayLike | str | None,
    as_is: bool,
) -> tuple[list[Replicates], Shape]:
    """Return for each comparison the replicates in a stack of `values`, and a map's shape."""
    stack = as_floats(values)
    if stack.ndim < 3:
        raise DataError(
            f"The values have the shape {stack.shape}. Replicates of a grid need its two or more "
            "axes, and a last one for the samples."
        )
    stack = masked_stack(np.moveaxis(stack, 0, -1) if transpose else stack, mask)
    if not as_is:
        check_no_code(stack)
        if not isinstance(design, Contrast):  # The command has done so, for its plots too.
            stack = without_uncovered(stack)
    samples, contrasts = _samples(stack.reshape(-1, stack.shape[-1]), design, terms, False)
    return [Replicates(samples, contrast) for contrast in contrasts], stack.shape[:-1]


def _samples(
    values: Any, design: Any, terms: Terms, transpose: bool
) -> tuple[Floats, list[Contrast]]:
    """Return `values` with a column per sample, and the contrasts that `design` makes of them."""
    samples = as_floats(values)
    if samples.ndim != 2:
        raise DataError(
            f"The values have the shape {samples.shape}. Replicates need a row per position and a "
            "column per sample."
        )
    samples = samples.T if transpose else samples
    if isinstance(design, Contrast):
        return samples, [design]
    names, sheet = _names(values, samples, transpose), None
    if design is not None:
        table = as_table(design, terms)
        declared = [tidy(name) for name, kind in table.dtypes.items() if kind.name == "category"]
        terms = replace(terms, factors=tuple(declared))
        sheet = sheet_in(table, names, hasattr(values, "columns"), terms)
    return samples, contrasts_of(names, sheet, terms)


def _names(values: Any, samples: Floats, transpose: bool) -> list[str]:
    """Return the labels of the `samples` in a data frame of `values`, or their numbers from 0."""
    if not hasattr(values, "columns"):
        return list(map(str, range(samples.shape[1])))
    return list(map(tidy, values.index if transpose else values.columns))


def as_table(design: Any, terms: Terms) -> Any:
    """Return as a data frame a `design` in any of the forms that `posir_cli.fit` takes."""
    import pandas as pd

    if isinstance(design, Tabulation):  # As `posir_cli.example` gives it.
        return design.to_frame()
    if isinstance(design, pd.DataFrame):
        return design
    if isinstance(design, pd.Series):
        return design.to_frame(design.name if design.name in terms.columns else "condition")
    if isinstance(design, str) or not hasattr(design, "__len__"):
        raise UsageError("The design is a table, not a file. Read that with pandas.read_csv.")
    if not isinstance(design, Mapping):
        return pd.DataFrame({"condition": list(design)})
    are_lists = list(map(pd.api.types.is_list_like, design.values()))
    if not any(are_lists):
        return pd.DataFrame({"sample": list(design), "condition": list(design.values())})
    if any(role_of(str(key)) or key in (*terms.columns, "subject") for key in design):
        try:
            return pd.DataFrame(dict(design))
        except (TypeError, ValueError) as error:
            raise UsageError("The design's columns must be lists of one length.") from error
    if not all(are_lists):
        raise UsageError("Give the design a list of samples for every condition.")
    rows = [(sample, condition) for condition, samples in design.items() for sample in samples]
    return pd.DataFrame(rows, columns=["sample", "condition"])


def _cells(column: Any) -> list[str]:
    return ["" if gap else tidy(c) for c, gap in zip(column.tolist(), column.isna(), strict=True)]


def _columns_of(sheet: Any, names: Sequence[str]) -> dict[str, list[str]]:
    """Return the columns of `sheet`, after those of its index unless that only counts its rows."""
    levels = [sheet.index.get_level_values(i) for i in range(sheet.index.nlevels)]
    levels = [
        level
        for level in levels
        if level.name not in sheet.columns
        and (
            level.name is not None
            or level.dtype.kind not in "iu"
            or set(_cells(level)) == set(names)
            or (set(_cells(level)) < set(names) and "0" not in names)
        )
    ]
    titles = ["" if level.name is None else level.name for level in levels] + list(sheet.columns)
    return by_name(titles, list(map(_cells, [*levels, *(own for _, own in sheet.items())])))


def _are_words(names: Sequence[str]) -> bool:
    """Return whether `names` are more than the numbers from 0 that unnamed samples get."""
    return list(names) != list(map(str, range(len(names))))


def _column_naming(table: dict[str, list[str]], names: Sequence[str]) -> str | None:
    """Return the column of `table` that names the samples `names`, or None if none tries to."""
    known = set(names)
    distinct = [n for n, cells in table.items() if not role_of(n) and len(set(cells)) == len(cells)]
    if matching := [name for name in distinct if known.issuperset(table[name])]:
        return max(matching, key=may_name_samples)
    if not _are_words(names):
        return None
    # Text that matches in part, or an index of text, is meant to match: a refusal will say so.
    of_text = [name for name in distinct if not all(map(str.isdecimal, table[name]))]
    return next((n for n in of_text if not n or known.intersection(table[n])), None)


def sheet_in(sheet: Any, names: Sequence[str], are_labels: bool, terms: Terms) -> SampleSheet:
    """Return the sample sheet in a design's data frame `sheet`.

    The samples' `names` are either their own labels, or else their numbers from 0. Only where one
    side has no labels are the two matched by order.
    """
    table = _columns_of(sheet, names if are_labels else ())
    roles, notices = roles_among(list(table)), []
    roles.pop("file", None)
    is_certain = "sample" in (tidy(name).lower() for name in sheet.columns) or (
        role_of(roles.get("sample", "")) == "sample"
        and (_are_words(names) or set(table[roles["sample"]]) <= set(names))
    )
    if is_certain and not are_labels and len(sheet) == len(names):
        own = table[roles["sample"]]
        if set(own) == {str(number + 1) for number in range(len(names))}:  # As the command counts.
            table[roles["sample"]] = [str(int(name) - 1) for name in own]
        is_certain = any(map(str.isdecimal, own))
    if not is_certain:  # The cells say more than a name like "id".
        has_ids = "sample" in roles and len(set(table[roles["sample"]])) == len(sheet)
        others = {name: cells for name, cells in table.items() if name not in terms.columns}
        if are_labels and (naming := _column_naming(others, names)) is not None:
            roles["sample"] = naming
        elif len(sheet) == len(names) and ("condition" in roles or terms or "subject" in table):
            table["sample"], roles["sample"] = list(names), "sample"
            notices = [_IN_ORDER] * (has_ids and not _are_words(names))
            notices = notices or [_REORDERED] * (not sheet.index.is_monotonic_increasing)
        else:
            raise DataError(
                f"The design has {counted(len(sheet), 'row')} for {counted(len(names), 'sample')}. "
                "Give it the columns sample and condition, or give one condition per sample."
            )
    places = [f"Row {row} of the design" for row in range(len(sheet))]
    found = sheet_of(table, places, roles, terms)
    return replace(found, warnings=(*notices, *found.warnings))


def _is_text(column: Any) -> bool:
    """Return whether `column` holds dates or words, and no number."""
    import pandas as pd

    if column.dtype.kind in "biufc":
        return False
    if column.dtype.kind in "mM":
        return True
    return column.notna().any() and pd.to_numeric(column.astype(str), errors="coerce").isna().all()


def _without(frame: Any, others: Sequence[int], reason: str) -> tuple[Any, list[Notice]]:
    if not others:
        return frame, []
    message = f"Left out as {reason}: {listing([str(frame.columns[i]) for i in others])}."
    kept = sorted(set(range(frame.shape[1])) - set(others))
    return frame.iloc[:, kept], [Notice("unused_column", message)]


def _sample_columns(frame: Any, sheet: Any) -> tuple[Any, list[Notice]]:
    """Return `frame` without its columns of positions or text, and a warning that names them.

    `sheet` is the design's data frame, or None. A column that it names is a sample all the same.
    """
    listed: set[str] = set()
    if sheet is not None:
        if len(sheet) == frame.shape[1]:  # It has a row for every column.
            return frame, []
        listed = {tidy(cell) for cell in (*sheet.index, *sheet.to_numpy().ravel())}
    names = list(map(tidy, frame.columns))
    free = {
        i for i, own in enumerate(frame.columns) if isinstance(own, str) and names[i] not in listed
    }
    head = {
        i: as_floats(column.iloc[:SAMPLE_ROWS])
        for i, (_, column) in enumerate(frame.items())
        if not (i in free and _is_text(column))
    }
    others = free - set(samples_among(head, names)) if free else set()
    return _without(frame, sorted(others), "an index, a position or text")


def _sample_rows(frame: Any) -> tuple[Any, list[Notice]]:
    """Return a `frame` with a row per sample, indexed by their names, with only its positions."""
    if frame.index.name is None and frame.index.dtype.kind in "iu" and frame.shape[1]:
        title, first = tidy(frame.columns[0]), frame.iloc[:, 0]
        if (may_name_samples(title) or _is_text(first)) and first.is_unique:
            frame = frame.iloc[:, 1:].set_axis(first)
    others = set(describing_samples(list(map(tidy, frame.columns))))
    others |= {
        i for i, t in enumerate(frame.dtypes) if t.kind != "f" and _is_text(frame.iloc[:, i])
    }
    return _without(frame, sorted(others), "no position")
