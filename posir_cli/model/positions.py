"""Where each row lies in the file's own terms: a number, a date, or a bin of a chromosome."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError
from posir_cli.model.line import Line
from posir_cli.model.signal import as_floats

Label = int | float | str


@dataclass(frozen=True)
class Positions:
    """`starts` orders the rows; for dates, it holds days since 1970 and `text` their spelling.

    `ends` is set for bins. With `base` 0 they count from 0 and exclude their end; with 1, they
    count from 1 and include it. A lone position counts from 1.
    """

    starts: Floats
    ends: Floats | None = None
    text: NDArray[Any] | None = None
    name: str = "position"
    base: int = 0

    @property
    def offset(self) -> int:
        """What a start must lose to count from 0. An end then needs no change."""
        return 1 if self.ends is None else self.base

    def __getitem__(self, rows: Ints) -> "Positions":
        ends, text = (None if part is None else part[rows] for part in (self.ends, self.text))
        return replace(self, starts=self.starts[rows], ends=ends, text=text)

    @classmethod
    def of(cls, positions: "ArrayLike | Positions") -> "Positions":
        if isinstance(positions, Positions):
            return positions
        array = np.asarray(positions)
        if array.dtype.kind in "iuf":
            return cls(as_floats(array))
        import pandas as pd

        try:
            series = pd.Series(array).infer_objects()
            periods = isinstance(series.dtype, pd.PeriodDtype)
            dates = pd.to_datetime(series.dt.start_time if periods else series, utc=True)
        except (TypeError, ValueError) as error:
            raise DataError("The positions are neither numbers nor dates. Convert them.") from error
        days = (dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)
        return cls(as_floats(days), text=pd.Series(array).astype(str).to_numpy(dtype=str))

    def label(self, row: int, last: bool = False) -> Label | None:
        value = float((self.ends if last and self.ends is not None else self.starts)[row])
        if np.isnan(value):
            return None
        if self.text is not None:
            text = self.text[row]
            return text.decode() if isinstance(text, bytes) else str(text)
        return int(value) if value.is_integer() else value

    def first_step_back(self, signal: Line) -> int | None:
        """The first row that lies before an earlier one of its group."""
        starts = self.starts if signal.order is None else self.starts[signal.order]
        slots = np.flatnonzero(~np.isnan(starts))
        falls = np.flatnonzero(np.diff(starts[slots]) < 0)
        before, after = slots[falls], slots[falls + 1]
        back = after[signal.group_of(before) == signal.group_of(after)]
        return int(signal.rows_of_slots(back).min()) if back.size else None
