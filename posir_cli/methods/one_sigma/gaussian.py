"""The null distribution of the scan under Gaussian noise, by simulation, and what that costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.core.noise import estimate, estimate_inside
from posir_cli.core.settings import Eligible
from posir_cli.errors import DataError
from posir_cli.nulls.distributions import InterpolatedNull, NullDistribution
from posir_cli.nulls.simulation import batch_size, calibrate, chunks, curve_levels
from posir_cli.nulls.table import QuantileTable
from posir_cli.nulls.tabled import is_tabled, tabled_null
from posir_cli.regions.batch import scanner
from posir_cli.regions.boxes.masked import Boxes
from posir_cli.regions.boxes.scan import scan_work

# Work is counted in units of about 0.1 ns, as measured. A seed's results depend on these.
_PER_POINT, _PER_GRID, _PER_STRIP_CELL = 100, 3e6, 8
_QUICK_WORK = 2e10  # Two seconds.
_BATCH_WORK = 1e9  # Between reports of progress.
_MOST_WORK = 3e13  # About an hour on one core.
_MOST_IN_BATCH = 250  # So that even the least run has a batch for each of four cores.
_THOUSANDS = (2, 20)  # The fewest and the most replicates that a quick run takes.


def _work(shape: Shape, lengths: Shape) -> float:
    """The cost of drawing and scanning one trajectory."""
    strips = _PER_GRID + _PER_STRIP_CELL * scan_work(shape, lengths) if len(shape) > 1 else 0
    return _PER_POINT * math.prod(shape) + strips


def affordable(shape: Shape, lengths: Shape) -> int:
    """Return how many trajectories take a second or two, one short of a round number."""
    return 1000 * int(np.clip(_QUICK_WORK / 1000 / _work(shape, lengths), *_THOUSANDS)) - 1


def simulate_maxima(draw: "Studentised", count: int, seed: int) -> Floats:
    """Return `count` maxima from `draw`, unless they would take hours."""
    shape, lengths = draw.shape, draw.lengths
    if len(shape) > 1 and _work(shape, lengths) * count > _MOST_WORK:
        raise DataError(
            f"A grid of {' × '.join(map(str, shape))} is too large to calibrate: it needs "
            f"{count:,} scans, which would take hours. Raise --delta, crop the grid, or average "
            "it over blocks."
        )
    hint = "A larger --delta is faster." if len(shape) > 1 else "--method table is faster."
    batch = max(1, min(batch_size(shape, _MOST_IN_BATCH), int(_BATCH_WORK / _work(shape, lengths))))
    return calibrate(draw, count, batch, seed, hint)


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
        from posir_cli.nulls.noises import GAUSSIAN  # It loads numba.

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
            return estimate_inside(self.sigma, stack, self.boxes.inside)
        spans = None if self.spans is None else np.array(self.spans)
        return estimate(self.sigma, stack, edges, spans, self.weights)


@lru_cache(maxsize=8)
def simulated_null(
    shape: Shape, eligible: Eligible, seed: int, mask_bytes: bytes | None = None
) -> tuple[NullDistribution, str]:
    """Return the null distribution on a grid with a known σ, and its source in words.

    `mask_bytes` holds a byte per cell, true inside the mask.
    """
    count = affordable(shape, eligible.lengths)
    draw = Studentised(shape, eligible.lengths, (0, shape[0]), mask_bytes=mask_bytes)
    maxima = simulate_maxima(draw, count, seed)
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
    if table is None and not is_tabled(eligible.deltas):
        return simulated_null(shape, eligible, seed)
    return tabled_null(shape, eligible.deltas, eligible.multiscale, alpha, table)
