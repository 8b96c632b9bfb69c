"""The law that turns α into K, for each method."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.distribution.laws import CurveLaw, Law, SampleLaw
from posir_cli.distribution.lookup import check_within, is_tabled, table_law
from posir_cli.distribution.table import ALPHAS, QuantileTable
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.settings import Eligible
from posir_cli.model.signal import standardise
from posir_cli.montecarlo.noises import GAUSSIAN
from posir_cli.montecarlo.plan import Draw, Plan, batch_size, chunks
from posir_cli.montecarlo.runner import collect
from posir_cli.noise import sigma as sigmas
from posir_cli.scanning.batch import BatchScanner
from posir_cli.scanning.grid import scan_work
from posir_cli.segmentation import CutRule, find_cuts

LEAST_REPLICATES = 999
_MOST_REPLICATES = 10**6
_MOST_WORK = 3e13  # About an hour on one core.


def replicates(alpha: float, wanted: int = LEAST_REPLICATES) -> int:
    """Enough to leave twenty beyond K."""
    if 20 / alpha > _MOST_REPLICATES:
        raise UsageError(
            f"--alpha {alpha:g} is too small to simulate. Take {20 / _MOST_REPLICATES:g} or more, "
            "or use --method table."
        )
    return max(wanted, math.ceil(20 / alpha) - 1)


def _work(shape: Shape, lengths: Shape) -> float:
    """The cost of drawing and scanning one trajectory, in units of about 0.1 ns."""
    return 100 * math.prod(shape) + (3e6 + 8 * scan_work(shape, lengths) if len(shape) > 1 else 0)


def _affordable(shape: Shape, lengths: Shape) -> int:
    """Up to 20,000 trajectories while they take a second or two."""
    return 1000 * int(np.clip(2e7 / _work(shape, lengths), 2, 20)) - 1


def simulate_maxima(draw: Draw, shape: Shape, lengths: Shape, count: int, seed: int) -> Floats:
    if len(shape) > 1 and _work(shape, lengths) * count > _MOST_WORK:
        raise DataError(
            f"A grid of {' × '.join(map(str, shape))} is too large to calibrate: it needs "
            f"{count:,} scans, which would take hours. Raise --delta, crop the grid, or average "
            "it over blocks."
        )
    hint = "A larger --delta is faster." if len(shape) > 1 else "--method table is faster."
    batch = max(1, min(batch_size(shape, 250), int(1e9 / _work(shape, lengths))))
    return collect(Plan(draw, count, batch, seed, "Calibrating", hint))


@dataclass(frozen=True)
class Studentised:
    """The scan of Gaussian noise over its own σ̂. With a `rule`, that pools a cut of its own."""

    shape: Shape
    lengths: Shape
    edges: tuple[int, ...]
    sigma: str | None = None
    spans: tuple[tuple[int, ...], ...] | None = None
    rule: CutRule | None = None

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        edges = np.array(self.edges)
        scan = BatchScanner(self.shape, [self.lengths], edges)
        stacks = (GAUSSIAN.draw(rng, stack) for stack in chunks(count, self.shape))
        return np.concatenate([scan(stack)[:, 0] / self.estimate(stack, edges) for stack in stacks])

    def estimate(self, stack: Floats, edges: Ints) -> Floats | float:
        if self.sigma is None:
            return 1.0
        if self.rule is None:
            spans = None if self.spans is None else np.array(self.spans)
            return sigmas.estimate(self.sigma, stack, edges, spans)
        estimates = []
        for row in stack:
            z = standardise(row)[0]
            unit = sigmas.estimate("diff", z[None], edges)[0]
            bounds = np.union1d(edges, find_cuts(z, edges, self.rule, unit))
            estimates.append(sigmas.estimate("pooled", row[None], bounds))
        return np.concatenate(estimates)


@lru_cache(maxsize=32)
def exact_law(draw: Studentised, alpha: float, seed: int) -> tuple[Law, str]:
    wanted = _affordable(draw.shape, draw.lengths)
    count = replicates(alpha, wanted if draw.rule is None else min(wanted, 3999))
    maxima = simulate_maxima(draw, draw.shape, draw.lengths, count, seed)
    return SampleLaw(maxima), f"simulation of {count:,} Gaussian signals, σ̂ included"


@lru_cache(maxsize=8)
def _simulated_law(shape: Shape, eligible: Eligible, seed: int) -> tuple[Law, str]:
    count = _affordable(shape, eligible.lengths)
    draw = Studentised(shape, eligible.lengths, (0, shape[0]))
    maxima = simulate_maxima(draw, shape, eligible.lengths, count, seed)
    alphas = [alpha for alpha in ALPHAS if alpha * count >= 30 and (1 - alpha) * count >= 5]
    axes = [(length / side, side) for length, side in zip(eligible.lengths, shape, strict=True)]
    source = f"simulation of {count:,} Gaussian grids of {' × '.join(map(str, shape))}"
    return CurveLaw.simulated(maxima, alphas, axes), source


def known_sigma_law(
    shape: Shape, eligible: Eligible, alpha: float | None, seed: int, table: QuantileTable | None
) -> tuple[Law, str]:
    """The law of G_δ and its source: a table where one applies, a simulation elsewhere."""
    delta = eligible.deltas[0]
    if table is not None:
        check_within(table, eligible.deltas, alpha)
        return table_law(delta, shape, table), "given table"
    if not is_tabled(eligible.deltas):
        return _simulated_law(shape, eligible, seed)
    return table_law(max(delta, 1 / max(shape)), shape, None), "bundled table"
