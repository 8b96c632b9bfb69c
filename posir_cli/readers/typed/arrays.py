"""A column of Arrow's types, as Parquet and bigWig give it."""

import contextlib
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import types

from posir_cli.arrays import Floats, Ints
from posir_cli.readers.cells.kinds import kind_of_column
from posir_cli.readers.text.arrow import to_numpy
from posir_cli.readers.typed.body import SECONDS_PER_DAY, kind_of_durations, spell_duration

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# The frequencies of periods that pandas 2.2 renamed, which older files still have.
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def _plain(array: Any) -> Any:
    """Return `array` in one piece, and without the wrapping of a category or an extension type."""
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    return array.dictionary_decode() if types.is_dictionary(array.type) else array


def _is_number(kind: Any) -> bool:
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def _is_duration(kind: Any) -> bool:
    """Return whether `kind` is a duration, or a time of day: the duration since midnight."""
    return bool(types.is_duration(kind) or types.is_time(kind))


def _floats(array: Any) -> NDArray[np.floating[Any]]:
    """Return numbers or booleans as floats, of the stored precision if floats, and NaN if null."""
    if types.is_decimal(array.type):  # Arrow's direct cast does not give the nearest double.
        array = array.cast(pa.string())
    if not types.is_floating(array.type):
        array = array.cast(pa.float64(), safe=False)
    return to_numpy(array, np.dtype(f"f{array.type.bit_width // 8}").type)  # type: ignore[no-any-return]


def _seconds(array: Any) -> Floats:
    """Return durations in seconds, or dates in seconds since 1970 began in UTC."""
    if types.is_date(array.type):
        array = array.cast(pa.timestamp("ms"))
    ticks = array.view(pa.int32() if types.is_time32(array.type) else pa.int64())
    return np.asarray(_floats(ticks) / _TICKS_PER_SECOND[array.type.unit], float)


def _periods(array: Any, frequency: str) -> Any:
    """Return the pandas periods that `array` counts from 1970."""
    import pandas as pd

    try:
        dtype = pd.PeriodDtype(frequency)
    except ValueError:
        base, dash, anchor = frequency.partition("-")
        dtype = pd.PeriodDtype(_RENAMED.get(base, base) + dash + anchor)
    ordinals = array.fill_null(pd.NaT.value).to_numpy()
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=dtype))


def _spell(array: Any, frequency: str | None) -> list[str]:
    """Return each cell of `array` as text, which is empty for a null."""
    if frequency:
        return [str(one).replace("NaT", "") for one in _periods(array, frequency)]
    if _is_duration(array.type):
        return ["" if np.isnan(one) else spell_duration(one) for one in _seconds(array).tolist()]
    if types.is_floating(array.type):
        return ["" if np.isnan(one) else str(one).removesuffix(".0") for one in _floats(array)]
    if types.is_timestamp(array.type):
        with contextlib.suppress(pa.ArrowInvalid):  # Whole seconds need no fraction.
            array = array.cast(pa.timestamp("s", array.type.tz))
        if array.type.tz is None and not np.any(_seconds(array) % SECONDS_PER_DAY > 0):
            array = array.cast(pa.date32())
    try:
        return [cell or "" for cell in array.cast(pa.large_string()).to_pylist()]
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # Lists and bytes are no signal.
        return ["(binary)"] * len(array)


class ArrowColumn:
    """A `Column` whose first cells are the array `head`, and which `load` returns whole.

    With a `frequency`, such as "M", its integers count pandas' periods.
    """

    def __init__(self, head: Any, load: Callable[[], Any], frequency: str | None = None) -> None:
        head = _plain(head)
        self.load, self.frequency, self.type = load, frequency, head.type
        self.sample = [cell.strip() for cell in _spell(head, frequency)]
        self.unit = "s" if _is_duration(self.type) else ""
        self.kind = self._kind(head)

    @cached_property
    def array(self) -> Any:
        """All cells, read when first needed."""
        return _plain(self.load())

    def _kind(self, head: Any) -> str:
        if head.null_count == len(head) and self.array.null_count == len(self.array):
            return "blank"
        if types.is_duration(self.type):
            return kind_of_durations(_seconds(head))
        if self.frequency or types.is_temporal(self.type):
            return "date"
        return "number" if _is_number(self.type) else kind_of_column(self.sample)

    def numbers(self, measured: bool) -> tuple[NDArray[np.floating[Any]], dict[int, str]]:
        """See `Column`. Booleans are 0 and 1, and durations are in seconds."""
        if _is_duration(self.type):
            return _seconds(self.array), {}
        if not self.is_text():
            return _floats(self.array), {}
        cells = _spell(self.array, self.frequency)
        return np.full(len(cells), np.nan), dict(enumerate(cells))

    def is_text(self) -> bool:
        """See `Column`."""
        is_number = _is_number(self.type) and not self.frequency
        return not (is_number or types.is_boolean(self.type) or _is_duration(self.type))

    def labels(self) -> tuple[list[str], Ints]:
        """See `Column`."""
        array = self.array
        if types.is_nested(self.type) or types.is_null(self.type):
            return self.sample[:1], np.zeros(len(array), np.int64)
        coded = array.dictionary_encode(null_encoding="encode")
        return _spell(coded.dictionary, self.frequency), to_numpy(coded.indices, np.int32)

    def days(self) -> Floats | None:
        """See `Column`. A period lies where it starts."""
        array = self.array
        if self.frequency:
            array = pa.array(_periods(array, self.frequency).start_time)
        return _seconds(array) / SECONDS_PER_DAY if types.is_temporal(array.type) else None
