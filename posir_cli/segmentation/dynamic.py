"""The ruptures engine: its compiled dynamic programming, quadratic in time, on one group."""

import signal
import threading
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.progress import Advance
from posir_cli.segmentation.stretch import Stretch


def _fit(group: Stretch, min_size: int) -> Any:
    import ruptures

    return ruptures.KernelCPD("linear", min_size=min_size).fit(group.values - group.values.mean())


def _predict(model: Any, **rule: float) -> list[int]:
    """The breakpoints. ruptures' C code holds the interpreter, so Python cannot hear Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        return [int(end) for end in model.predict(**rule)[:-1]]
    handler = signal.getsignal(signal.SIGINT)
    if progress.is_heard() and handler is signal.default_int_handler:
        # The command just ends: nothing is half written.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return [int(end) for end in model.predict(**rule)[:-1]]
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)


def penalised(group: Stretch, penalty: float, min_size: int, advance: Advance) -> list[int]:
    """Return the breakpoints that minimise the residual sum of squares + `penalty` for each.

    Segments have at least `min_size` points. `advance` is told of the points done.
    """
    breakpoints = _predict(_fit(group, min_size), pen=penalty)
    advance(group.size)
    return breakpoints


def costs(group: Stretch, most: int, min_size: int, advance: Advance) -> Floats:
    """Return the least residual sum of squares with each of 0 to `most` breakpoints."""
    model = _fit(group, min_size)
    # Asked for the most first, ruptures keeps the answers for fewer.
    breakpoints = [_predict(model, n_bkps=count) for count in range(most, 0, -1)]
    advance((most + 1) * group.size)
    breakpoints.append([])
    return np.array([group.residual_sum(some) for some in reversed(breakpoints)])


def fixed(group: Stretch, count: int, min_size: int, advance: Advance) -> list[int]:
    """Return the `count` breakpoints with the least residual sum of squares."""
    breakpoints = _predict(_fit(group, min_size), n_bkps=count)
    advance((count + 1) * group.size)
    return breakpoints
