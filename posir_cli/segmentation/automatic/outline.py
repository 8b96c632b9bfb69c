"""The cut of a line that has a trend: its sharp jumps, and a few steps that outline the rest.

Steps could follow a trend as closely as one likes, so there the noise cannot choose their number.
"""

import itertools

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.core.rule import SegmentationRule
from posir_cli.numerics.values import means_of, standardise, union_of, with_neighbours
from posir_cli.segmentation.automatic.steps import StepFit, automatic_penalty
from posir_cli.segmentation.automatic.trend import sharp_jumps
from posir_cli.segmentation.search import find_breakpoints

_BLOCKS = 250  # Their means stand for a longer line, whose outline then has no more steps.
_DIGITS = 10  # An exact ramp has tied cuts, among which the rounding of its unit must not choose.


def outline(steps: StepFit, trend: str, min_size: int) -> Ints:
    """Return the breakpoints of `steps` that are sharp jumps, and an outline between those.

    A step of the outline pays the usual penalty, in the variance of the whole line.
    """
    copy, at = steps.copy, steps.breakpoints
    firsts, jumps, lasts = with_neighbours(np.setdiff1d(steps.jumps, at), steps.bounds).T
    has_room = np.minimum(jumps - firsts, lasts - jumps) >= min_size
    sharp = union_of(at[sharp_jumps(steps, trend, at)], jumps[has_room])
    bounds, width = union_of(steps.edges, sharp), max(copy.size // _BLOCKS, 1)
    starts = [np.arange(a, max(b - width, a) + 1, width) for a, b in itertools.pairwise(bounds)]
    blocks = union_of(*starts, bounds)
    means = standardise(means_of(copy, blocks))[0].round(_DIGITS)
    rule = SegmentationRule(None, automatic_penalty(means.size), -(-min_size // width), "pruned")
    cuts = find_breakpoints(means, blocks.searchsorted(bounds), rule, float(means.std()))
    return union_of(sharp, blocks[cuts])
