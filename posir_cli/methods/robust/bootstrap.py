"""A block wild bootstrap: the scan's null distribution under the noise that residuals show.

Blocks of residuals get random signs. Each residual keeps its size and place, so outliers and
uneven variance carry over, and its neighbours, so dependence does.
"""

import math
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.nulls.simulation.plan import chunks
from posir_cli.regions.batch import scanner
from posir_cli.regions.boxes.masked import Boxes
from posir_cli.regions.boxes.scan import cumulative

_MOST_RHO = 0.999  # Keeps the best block finite.
_LEAST_BLOCKS = 8  # Along an axis. With fewer, the signs give too few different copies.
_LEAST_KEPT = 0.5  # The share of the variance that a fit is taken to leave, however fine it is.


def base_block(shape: Shape) -> Shape:
    """Return the least block length on each axis: side^(1/3), and at least 2."""
    return tuple(max(2, round(side ** (1 / 3))) for side in shape)


def choose_block(residuals: Floats) -> Shape:
    """Return the block length on each axis.

    It is `base_block`, or the longer one that is best for an AR(1) with the residuals' lag-1
    autocorrelation.
    """
    variance, block = np.mean(residuals**2), []
    for axis, least in enumerate(base_block(residuals.shape)):
        side = residuals.shape[axis]
        differences = np.diff(residuals, axis=axis)
        correlation = 1 - np.mean(differences**2) / (2 * variance) if variance else 0.0
        rho = min(_MOST_RHO, max(0.0, correlation))
        best = (6 * side * (rho / (1 - rho**2)) ** 2) ** (1 / 3)  # Least mean square error.
        block.append(max(least, min(round(best), side // _LEAST_BLOCKS)))
    return tuple(block)


def _block_variance(sums: Floats, block: Shape) -> float:
    """The mean square of all sums over a block, per cell."""
    for axis, length in enumerate(block):
        turned = np.moveaxis(sums, axis, 0)
        sums = np.moveaxis(turned[length:] - turned[:-length], 0, axis)
    return float(np.mean(sums**2)) / math.prod(block)


def lost_spread(residuals: Floats, block: Shape, fitted: float) -> float:
    """Return the factor by which the bootstrap understates the standard deviation of long sums.

    Random signs remove the covariance between blocks of shape `block`. That loss falls as 1 /
    length, so blocks of half the length measure it. Each of the `fitted` means takes the variance
    of about one block out of the `residuals`.
    """
    sums = cumulative(residuals)
    whole = _block_variance(sums, block)
    kept_by_fit = 1 - fitted * math.prod(block) / residuals.size
    factor = 1 / max(_LEAST_KEPT, kept_by_fit)
    for axis, length in enumerate(block if whole else ()):
        half = length // 2
        shorter = _block_variance(sums, (*block[:axis], half, *block[axis + 1 :]))
        lost_by_halving = max(0.0, 1 - shorter / whole)
        factor *= 1 + lost_by_halving * half / (length - half)
    return math.sqrt(factor)


@dataclass(frozen=True)
class WildBootstrap:
    """Draws scan statistics of `residuals` whose blocks have random signs.

    Regions have sides of at least `lengths`, within the groups that `edges` delimit. `block` is the
    length of a block on each axis. Each statistic is multiplied by `factor`, from `lost_spread`.
    """

    residuals: Floats
    edges: Ints
    lengths: Shape
    block: Shape
    factor: float
    weights: Floats | None = None  # If there are any, `residuals` are already multiplied by them.
    boxes: Boxes | None = None  # Of a mask, outside which `residuals` are 0.

    @classmethod
    def of(
        cls,
        residuals: Floats,
        edges: Ints,
        lengths: Shape,
        fitted: int,
        inside: Bools | None = None,
    ) -> "WildBootstrap":
        """Build it with `block` and `factor` chosen from the residuals of `fitted` means.

        `inside` is the mask of a grid, if it has one.
        """
        block, share = choose_block(residuals), 1 if inside is None else inside.mean()
        factor = lost_spread(residuals, block, fitted / share)
        boxes = None if inside is None else Boxes(inside, lengths)
        return cls(residuals, edges, lengths, block, factor, boxes=boxes)

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        """Return the scan statistics of `count` bootstrap replicates."""
        shape = self.residuals.shape
        scan = scanner(shape, [self.lengths], self.edges, weights=self.weights, boxes=self.boxes)
        maxima = [scan(self._flip(rng, stack[0]))[:, 0] for stack in chunks(count, shape)]
        return np.concatenate(maxima) * self.factor

    def _flip(self, rng: np.random.Generator, count: int) -> Floats:
        """Copies with random signs, on blocks that start at a random place."""
        from posir_cli.nulls.simulation.draw import flip_blocks

        shape = self.residuals.shape
        blocks = [side // length + 2 for side, length in zip(shape, self.block, strict=True)]
        signs = 2.0 * rng.integers(2, size=[count, *blocks], dtype=np.int8) - 1
        starts = rng.integers(self.block, size=(len(signs), len(shape))).T.copy()
        for axis, side in enumerate(shape[:-1]):  # The kernel does the last axis.
            index = (starts[axis, :, None] + np.arange(side)) // self.block[axis]
            others = [other + 1 for other in range(len(shape)) if other != axis]
            signs = np.take_along_axis(signs, np.expand_dims(index, others), axis + 1)
        lines = np.ascontiguousarray(self.residuals).reshape(-1, shape[-1])
        copies = np.empty((count, *lines.shape))
        flip_blocks(lines, signs.reshape(count, len(lines), -1), starts[-1], self.block[-1], copies)
        return copies.reshape(count, *shape)
