"""From a rule to breakpoints: the choice of engine and penalty, and the work across groups."""

import itertools
import math
from collections.abc import Callable
from importlib.util import find_spec
from types import ModuleType
from typing import TypeVar

import numpy as np

from posir_cli import parallel, progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.outliers import typical_noise
from posir_cli.core.settings import SegmentationRule
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import counted
from posir_cli.progress import Advance
from posir_cli.segmentation import dynamic, pruned, skipped, workload
from posir_cli.segmentation.stretch import Stretch

T = TypeVar("T")

_QUICK_FOR_RUPTURES = 1e8  # Breakpoints × n², under a tenth of a second.
_RUPTURES_RANGE = 1e5  # Its sums of squares lose the noise beyond this many times its size.
_MANY_BREAKPOINTS = 40  # From here, a search over penalties beats a sweep per breakpoint.
_MANY_GROUPS = 100  # From here, setting ruptures up for each group costs more than it saves.
_WORTH_A_THREAD = 5000  # Points in a group: a millisecond of work.
_SLOW_FOR_RUPTURES = 20_000  # Points. Its time is quadratic: about 8 s for 20 breakpoints here.


def find_breakpoints(
    values: Floats,
    edges: Ints,
    rule: SegmentationRule,
    sigma: float = 1.0,
    weights: Floats | None = None,
    *,
    is_users_penalty: bool = False,
) -> Ints:
    """Return the breakpoints of the exact least-squares segmentation, as indices of `values`.

    `values` lie within [-1, 1], in groups that end at `edges`. `rule` fixes the number of
    breakpoints, or a penalty for each in units of `sigma`². For a rule with neither, see
    `Segmenter`. With `weights`, the squares are weighted. A user's penalty is refused if its cut
    would take too long. posir's own never are, since the user could not lower them.
    """
    engine = _choose_engine(values, edges, rule) if weights is None else pruned
    min_size, whole = int(rule.min_size), Stretch(values, weights)
    groups = [whole[start:end] for start, end in itertools.pairwise(edges.tolist())]
    if rule.n_bkps is not None:
        breakpoints = _fixed(engine, groups, int(rule.n_bkps), min_size)
    else:
        assert rule.penalty is not None
        penalty = rule.penalty * sigma * sigma
        if is_users_penalty:
            work = sum(workload.of_penalty(group, penalty, min_size) for group in groups)
            workload.check_penalty(work, values.size, rule.penalty)
        breakpoints = _penalised(engine, groups, penalty, min_size)
    starts = edges[:-1].tolist()
    return np.array(
        [start + at for start, some in zip(starts, breakpoints, strict=True) for at in some], int
    )


def _choose_engine(values: Floats, edges: Ints, rule: SegmentationRule) -> ModuleType:
    if rule.engine == "pruned":
        return pruned
    # With a penalty and a minimum size, ruptures prunes too early and can miss the optimum.
    work = math.inf if rule.n_bkps is None else rule.n_bkps * np.sum(np.diff(edges) ** 2.0)
    if rule.engine == "auto" and (work > _QUICK_FOR_RUPTURES or edges.size > _MANY_GROUPS):
        return pruned
    if find_spec("ruptures") is None:
        fault: DataError | UsageError = UsageError(
            "ruptures is not installed (it stops at Python 3.13). Use --engine pruned."
        )
    elif 0 < typical_noise(values, edges) * _RUPTURES_RANGE < np.ptp(values):
        fault = DataError(
            f"The signal spans over {_RUPTURES_RANGE:,.0f} times its noise, where ruptures "
            "loses precision. Use --engine pruned."
        )
    else:
        if values.size > _SLOW_FOR_RUPTURES:
            progress.note("ruptures can take minutes on so many points; --engine pruned is faster.")
        return dynamic
    if rule.engine == "ruptures":
        raise fault
    return pruned


def _penalised(
    engine: ModuleType, groups: list[Stretch], penalty: float, min_size: int
) -> list[list[int]]:
    hint = "Smooth trends are slow to cut; a smaller --penalty is faster."
    points = sum(group.size for group in groups)

    def of_group(group: Stretch, advance: Advance) -> list[int]:
        # No breakpoint among values within [-1, 1] gains more than their weight.
        may_gain = group.size >= 2 * min_size and penalty < group.total_weight
        return engine.penalised(group, penalty, min_size, advance) if may_gain else []

    with progress.task("Segmenting", points, hint) as advance:
        return _each_group(engine, of_group, groups, advance)


def _each_group(
    engine: ModuleType,
    work: Callable[[Stretch, Advance], T],
    groups: list[Stretch],
    advance: Advance,
) -> list[T]:
    if engine is pruned and sum(g.size for g in groups) > _WORTH_A_THREAD * len(groups):
        return parallel.on_threads(work, groups, advance)
    return [work(group, advance) for group in groups]


def _fixed(engine: ModuleType, groups: list[Stretch], count: int, min_size: int) -> list[list[int]]:
    """The best `count` breakpoints over all groups together."""
    room = [max(0, group.size // min_size - 1) for group in groups]
    if count > sum(room):
        raise DataError(
            f"{counted(count, 'breakpoint does', 'breakpoints do')} not fit: "
            f"{counted(sum(group.size for group in groups), 'point holds', 'points hold')} "
            f"{sum(room):,} at most, with --min-size {min_size}. Lower --n-bkps or --min-size."
        )
    if engine is pruned and count >= _MANY_BREAKPOINTS:
        found = _by_penalty(groups, count, min_size)
        if found is not None:
            return found
    most = [min(count, limit) for limit in room]
    if engine is pruned:
        forecasts = (workload.of_count(g, k, min_size) for g, k in zip(groups, most, strict=True))
        workload.check(sum(forecasts), sum(group.size for group in groups), count)
    work = sum((limit + 1) * group.size for limit, group in zip(most, groups, strict=True))
    hint = "--penalty, or no -k at all, is much faster."

    def curve(group: Stretch, advance: Advance) -> Floats:
        limit = min(count, group.size // min_size - 1)
        return engine.costs(group, limit, min_size, advance) if limit > 0 else np.zeros(1)

    with progress.task("Segmenting", work * (1 + (len(groups) > 1) / len(groups)), hint) as advance:
        shares = [count]
        if len(groups) > 1:
            shares = _share_out(_each_group(engine, curve, groups, advance), count)
        return [
            engine.fixed(group, share, min_size, advance) if share else []
            for group, share in zip(groups, shares, strict=True)
        ]


def _share_out(curves: list[Floats], count: int) -> list[int]:
    """How many breakpoints each group gets, from its cost for each number: a knapsack."""
    best = np.append(0.0, np.full(count, np.inf))
    choices = []
    for curve in curves:
        before, choice = best.copy(), np.zeros(count + 1, np.int32)
        for share, cost in enumerate(curve[1:] - curve[0], 1):
            better = share + np.flatnonzero(before[:-share] + cost < best[share:])
            best[better], choice[better] = before[better - share] + cost, share
        choices.append(choice)
    shares = []
    for choice in reversed(choices):
        shares.append(int(choice[count]))
        count -= shares[-1]
    return shares[::-1]


def _by_penalty(groups: list[Stretch], count: int, min_size: int) -> list[list[int]] | None:
    """A penalised optimum with exactly `count` breakpoints is the best with that many.

    Each step tries the penalty at which the two nearest optima tie. Some counts are the optimum
    of no penalty; those are left to `skipped.cut`, which may have no answer.
    """

    def measure(breakpoints: list[list[int]]) -> tuple[int, float]:
        pairs = zip(groups, breakpoints, strict=True)
        return sum(map(len, breakpoints)), sum(itertools.starmap(Stretch.residual_sum, pairs))

    finest = _penalised(pruned, groups, 0.0, min_size)
    fewer, more = measure([[] for _ in groups]), measure(finest)
    if more[0] == count:
        return finest
    points, work = sum(group.size for group in groups), 0.0
    while fewer[0] < count < more[0]:
        penalty = max(0.0, (fewer[1] - more[1]) / (more[0] - fewer[0]))
        work += sum(workload.of_penalty(group, penalty, min_size) for group in groups)
        workload.check(work, points, count)
        breakpoints = _penalised(pruned, groups, penalty, min_size)
        found = measure(breakpoints)
        if found[0] == count:
            return breakpoints
        if not fewer[0] < found[0] < more[0]:
            return skipped.cut(groups, count, penalty, min_size)
        fewer, more = (found, more) if found[0] < count else (fewer, found)
    return None
