"""A forecast of the work of an exact cut, and the refusal of one that would run for too long.

Work is counted in updates of a piece of the envelope (see `kernels.py`), and is never timed, so
every machine refuses the same cuts. Noise keeps a dozen pieces, and a smooth trend a share of all
its points.
"""

import math
from collections.abc import Callable

from posir_cli.errors import DataError
from posir_cli.segmentation import pruned
from posir_cli.segmentation.stretch import Stretch

_MOST_WORK = 9e9  # A little over half a minute.
_MOST_PER_POINT = 2000  # A very long signal may take longer: enough for 40 breakpoints in noise.
_IN_NOISE = 20  # A sweep's work for each point. Noise keeps fewer pieces, but each costs double.
_WORTH_A_TRIAL = 20_000  # Points. Fewer take seconds, however smooth they are.
_MOST_TRIED = 40  # Segments. Later sweeps keep few pieces.
_FIRST_TRIAL = 300  # Points, at least.
_LEAST_STRIDE = 17  # A prime, so that a season of round length does not look smooth.
_REFINEMENT = 4  # Each trial has so many times the points of the one before.
_LONG_TRIAL = 1e8  # After so much work, another trial could take seconds.


def _extrapolated(work_at: Callable[[int], int], size: int) -> float:
    """Return the work on `size` points, from `work_at(stride)` on ever less thinned copies."""
    stride = _LEAST_STRIDE * _REFINEMENT
    while size >= _FIRST_TRIAL * stride * _REFINEMENT:
        stride *= _REFINEMENT
    work, power = work_at(stride), 1.0
    while stride > _LEAST_STRIDE and work < _LONG_TRIAL:
        stride //= _REFINEMENT
        before, work = work, work_at(stride)
        power = math.log(work / before, _REFINEMENT)
    return float(work * stride ** min(max(power, 1), 2))  # From linear to quadratic.


def of_penalty(group: Stretch, penalty: float, min_size: int) -> float:
    """Return the work that `pruned.penalised` is expected to do."""
    if group.size < max(_WORTH_A_TRIAL, 2 * min_size):
        return _IN_NOISE * group.size

    def work_at(stride: int) -> int:
        return pruned.work_of_penalty(group[::stride], penalty / stride, max(min_size // stride, 1))

    return _extrapolated(work_at, group.size)


def of_count(group: Stretch, count: int, min_size: int) -> float:
    """Return the work that `pruned.fixed` is expected to do."""
    if not count or group.size < _WORTH_A_TRIAL:
        return _IN_NOISE * group.size * (count + 1)
    tried = min(count + 1, _MOST_TRIED)

    def work_at(stride: int) -> int:
        return pruned.work_of_layers(group[::stride], tried, max(min_size // stride, 1))

    work = _extrapolated(work_at, group.size)
    later_sweep = min(_IN_NOISE * group.size, 2 * work / tried)  # Flat data cost less than noise.
    return (work + later_sweep * (count + 1 - tried)) * pruned.passes(group, count)


def _is_too_much(work: float, points: int) -> bool:
    return work > max(_MOST_WORK, _MOST_PER_POINT * points)


def check_penalty(work: float, points: int, penalty: float) -> None:
    """Raise a `DataError` if `work` is too much to spend on the user's `penalty` among `points`."""
    if _is_too_much(work, points):
        raise DataError(
            f"--penalty {penalty:g} on these {points:,} points is past the limit on work: "
            "long segments of a smooth trend are slow to cut. For a quick cut, lower --penalty or "
            "leave it out, or average over bins."
        )


def check(work: float, points: int, count: int) -> None:
    """Raise a `DataError` if `work` is too much to spend on `count` breakpoints among `points`."""
    if _is_too_much(work, points):
        raise DataError(
            f"--n-bkps {count} on these {points:,} points is past the limit on work: the exact cut "
            "is slow on a smooth trend, among many ties, and near the most breakpoints that fit. "
            "For a quick cut, leave out --n-bkps, give a small --penalty, or average over bins."
        )
