"""Names for the array types that the annotations use."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Shape = tuple[int, ...]
Box = tuple[Shape, Shape]  # The start on each axis, then the end. On a line, an interval.


Label = int | float | str  # A position, as the file has it.
