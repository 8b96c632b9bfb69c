"""The null distribution of the scan under Gaussian noise, by simulation, and what that costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.distribution.lookup import check_within, is_tabled, table_null
from posir_cli.distribution.multiscale import multiscale_null
from posir_cli.distribution.nulls import InterpolatedNull, NullDistribution
from posir_cli.distribution.table import ALPHAS, QuantileTable
from posir_cli.errors import DataError, UsageError
from posir_cli.montecarlo.noises import GAUSSIAN
from posir_cli.montecarlo.plan import Draw, Plan, batch_size, chunks
from posir_cli.montecarlo.runner import collect
from posir_cli.noise import sigma as sigmas
from posir_cli.scanning.batch import scanner
from posir_cli.scanning.boxes import Boxes
from posir_cli.scanning.grid import scan_work
from posir_cli.settings import Eligible

LEAST_REPLICATES = 999  # With the data, 1,000: the usual levels are then exact.
_MOST_REPLICATES = 10**6
_BEYOND_K = 20  # Replicates beyond K, so that its level is known to about a fifth of itself.
# A curve of quantiles keeps the levels with this many replicates above them, and below.
_LEAST_ABOVE, _LEAST_BELOW = 30, 5

# Work is counted in units of about 0.1 ns, as measured. A seed's results depend on these.
_PER_POINT, _PER_GRID, _PER_STRIP_CELL = 100, 3e6, 8
_QUICK_WORK = 2e10  # Two seconds.
_BATCH_WORK = 1e9  # Between reports of progress.
_MOST_WORK = 3e13  # About an hour on one core.
_MOST_IN_BATCH = 250  # So that even the least run has a batch for each of four cores.
_THOUSANDS = (2, 20)  # The fewest and the most replicates that a quick run takes.


def replicates(alpha: float, wanted: int = LEAST_REPLICATES) -> int:
    """Return how many signals to simulate: `wanted`, or enough for `alpha` if that is more."""
    if _BEYOND_K / alpha > _MOST_REPLICATES:
        raise UsageError(
            f"--alpha {alpha:g} is too small to simulate. "
            f"Take {_BEYOND_K / _MOST_REPLICATES:g} or more, "
            "or use --method table."
        )
    return max(wanted, math.ceil(_BEYOND_K / alpha) - 1)


def _work(shape: Shape, lengths: Shape) -> float:
    """The cost of drawing and scanning one trajectory."""
    strips = _PER_GRID + _PER_STRIP_CELL * scan_work(shape, lengths) if len(shape) > 1 else 0
    return _PER_POINT * math.prod(shape) + strips


def affordable(shape: Shape, lengths: Shape) -> int:
    """Return how many trajectories take a second or two, one short of a round number."""
    return 1000 * int(np.clip(_QUICK_WORK / 1000 / _work(shape, lengths), *_THOUSANDS)) - 1


def simulate_maxima(draw: Draw, shape: Shape, lengths: Shape, count: int, seed: int) -> Floats:
    """Return `count` maxima from `draw`. `shape` and `lengths` tell what each one costs."""
    if len(shape) > 1 and _work(shape, lengths) * count > _MOST_WORK:
        raise DataError(
            f"A grid of {' × '.join(map(str, shape))} is too large to calibrate: it needs "
            f"{count:,} scans, which would take hours. Raise --delta, crop the grid, or average "
            "it over blocks."
        )
    hint = "A larger --delta is faster." if len(shape) > 1 else "--method table is faster."
    batch = max(1, min(batch_size(shape, _MOST_IN_BATCH), int(_BATCH_WORK / _work(shape, lengths))))
    return collect(Plan(draw, count, batch, seed, "Calibrating", hint))


@dataclass(frozen=True)
class Studentised:
    """Draws the largest statistic of Gaussian signals, each divided by its own σ̂.

    A signal has the `shape`, in groups that end at `edges`, and regions have sides of `lengths`
    or more. `sigma` names the estimate, or is None for a known σ. A pooled one is taken about the
    means of `spans` or, if the segments are fitted too, by `refit`: a hashable function from one
    signal to its σ̂.
    """

    shape: Shape
    lengths: Shape
    edges: tuple[int, ...]
    sigma: str | None = None
    spans: tuple[tuple[int, ...], ...] | None = None
    refit: Callable[[Floats], float] | None = None
    multiscale: bool = False
    weight_bytes: bytes | None = None  # Not an array, so that a draw can be the key of a cache.
    mask_bytes: bytes | None = None

    @property
    def weights(self) -> Floats | None:
        return None if self.weight_bytes is None else np.frombuffer(self.weight_bytes).copy()

    @cached_property
    def boxes(self) -> Boxes | None:
        if self.mask_bytes is None:
            return None
        return Boxes(np.frombuffer(self.mask_bytes, bool).reshape(self.shape), self.lengths)

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        edges, weights, maxima = np.array(self.edges), self.weights, []
        scan = scanner(self.shape, [self.lengths], edges, self.multiscale, weights, self.boxes)
        for stack in chunks(count, self.shape):
            values = GAUSSIAN.draw(rng, stack)
            if weights is not None:
                values /= np.sqrt(weights)
            terms = values if weights is None else values * weights
            sigma = self._sigmas(values, edges)
            if self.multiscale:  # σ̂ divides the sums, and not the penalty.
                maxima.append(scan(terms / np.reshape(sigma, (-1, 1)))[:, 0])
            else:
                maxima.append(scan(terms)[:, 0] / sigma)
        return np.concatenate(maxima)

    def _sigmas(self, stack: Floats, edges: Ints) -> Floats | float:
        if self.sigma is None:
            return 1.0
        if self.refit is not None:
            return np.array([self.refit(values) for values in stack])
        if self.boxes is not None:
            return sigmas.estimate_inside(self.sigma, stack, self.boxes.inside)
        spans = None if self.spans is None else np.array(self.spans)
        return sigmas.estimate(self.sigma, stack, edges, spans, self.weights)


def curve_levels(count: int) -> list[float]:
    """Return the levels α whose quantiles `count` simulated maxima place well enough."""
    return [a for a in ALPHAS if a * count >= _LEAST_ABOVE and (1 - a) * count >= _LEAST_BELOW]


@lru_cache(maxsize=8)
def simulated_null(
    shape: Shape, eligible: Eligible, seed: int, mask_bytes: bytes | None = None
) -> tuple[NullDistribution, str]:
    """Return the null distribution on a grid with a known σ, and its source in words.

    `mask_bytes` holds a byte per cell, true inside the mask.
    """
    count = affordable(shape, eligible.lengths)
    draw = Studentised(shape, eligible.lengths, (0, shape[0]), mask_bytes=mask_bytes)
    maxima = simulate_maxima(draw, shape, eligible.lengths, count, seed)
    axes = [(length / side, side) for length, side in zip(eligible.lengths, shape, strict=True)]
    source = f"simulation of {count:,} Gaussian grids of {' × '.join(map(str, shape))}"
    source += " under the mask" * (mask_bytes is not None)
    return InterpolatedNull.simulated(maxima, curve_levels(count), axes), source


def known_sigma_null(
    shape: Shape, eligible: Eligible, alpha: float | None, seed: int, table: QuantileTable | None
) -> tuple[NullDistribution, str]:
    """Return the null distribution for a known σ, and its source in words.

    It comes from the user's `table`, which must cover `alpha`; or else from a bundled table where
    one applies; or else from a simulation with `seed`.
    """
    delta = eligible.deltas[0]
    if table is not None:
        check_within(table, eligible.deltas, alpha, eligible.multiscale)
    if eligible.multiscale:
        source = "bundled table" if table is None else "given table"
        return multiscale_null(delta, shape[0], table), source
    if table is not None:
        return table_null(delta, shape, table), "given table"
    if not is_tabled(eligible.deltas):
        return simulated_null(shape, eligible, seed)
    return table_null(max(delta, 1 / max(shape)), shape, None), "bundled table"
