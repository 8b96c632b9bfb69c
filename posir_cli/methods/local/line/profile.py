"""The noise of a line as a whole: its variance at each point, and at each length.

The noise is measured between the steps, and a step is what stands out of the noise, so the two are
found in turn. A least-squares segmentation for independent noise gives too many candidates. The
noise between them rules some out, which lets longer windows be measured, and so on until all that
are left stand. A wave that recurs thus ends as noise. `docs/local.md` states the whole method.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.rule import SegmentationRule
from posir_cli.methods.local.line.allan import AllanCurve, allan_curve
from posir_cli.methods.local.line.contrast_null import contrast_null
from posir_cli.methods.local.line.dense import NEARLY_STILL, hides_steps, is_flat, restlessness
from posir_cli.methods.local.line.local_variance import LocalVariance, local_variance, noise_pieces
from posir_cli.methods.local.line.pairs import LONGEST_BURST, SHORTEST_WINDOW
from posir_cli.methods.local.line.steps import StepTest
from posir_cli.methods.local.line.windows import Windows
from posir_cli.methods.local.line.winsorising import winsorised
from posir_cli.numerics.values import standardise, union_of
from posir_cli.segmentation import pruned
from posir_cli.segmentation.search import find_breakpoints

# The error of the steps between which the noise is measured. It is low, since a wave that is taken
# for steps voids the guarantee. It is not the user's α, so that p-values do not depend on that.
_ALPHA = 0.01
# The automatic segmentation claims nothing, so its steps have the usual error, and if the signal
# is flat between them, a sharp one is no noise unless it fails by so many standard errors.
_CUT_ALPHA, _SLACK = 0.05, 2.0
# A shorter signal shows too few swings of a wave to tell each from a step. For the intervals, its
# steps must pass by a margin, which grows to one standard error at a tenth of this length.
_LONG_SIGNAL = 10_000
# Values are held if they make so many moves, turn at this share, and leave under that at once. A
# move of over so many usual ones is then a step.
_LEAST_MOVES, _TURNS, _BRIEF, _FAR_MOVE = 10, 1 / 4, 0.4, 3
_WHITE = AllanCurve(np.ones(1))


@dataclass(frozen=True)
class Profile:
    """What is learnt of the noise in some `values`.

    Attributes
    ----------
    local : the variance of a point, along the line.
    test : the test of steps, on a copy whose outliers are winsorised.
    of_copy : the variance of a point in that copy.
    candidates : the breakpoints of a generous segmentation of the copy.
    cautious : the curve for the intervals of regions, in which a borderline step is noise.
    has_dense_steps : whether what looked like a wave has proved to be steps.
    unrest : the `restlessness` of the candidates.
    """

    values: Floats
    local: LocalVariance
    test: StepTest
    of_copy: LocalVariance
    candidates: Ints
    cautious: AllanCurve
    has_dense_steps: bool
    unrest: float

    @property
    def curve(self) -> AllanCurve:
        """The factor on the local variance at each length."""
        return self.test.curve

    @cached_property
    def lenient(self) -> AllanCurve:
        """The curve for the automatic segmentation, which takes fewer sharp steps for noise."""
        if self.unrest <= NEARLY_STILL:
            return _WHITE
        if self.has_dense_steps or not self.candidates.size:
            return self.curve
        if _move_of_held(self.values) or not is_flat(
            (first := _between(self.test, self.candidates)).curve
        ):
            return self.curve
        q = contrast_null(self.values.size).k(_CUT_ALPHA)
        return _settled(first, self.candidates, q, _SLACK)[0].curve

    @cached_property
    def steps(self) -> Ints:
        """The breakpoints of the automatic segmentation."""
        return self.steps_by(self.test)

    def steps_by(self, test: StepTest) -> Ints:
        """Return the candidates that pass `test`, and those that complete their events."""
        q, test = contrast_null(self.values.size).k(_CUT_ALPHA), replace(test, curve=self.lenient)
        return test.completed(test.significant(self.candidates, q), self.candidates, q)

    def test_with(self, shortest: int) -> StepTest:
        """Return the test by windows of at least `shortest` points. Shorter bursts are outliers."""
        shortest, edges = max(shortest, SHORTEST_WINDOW), self.test.edges
        if shortest == self.test.shortest:
            return self.test
        run = min(shortest, LONGEST_BURST + 1)
        copy = winsorised(self.values, edges, self.local.deviations(), run)
        return StepTest(Windows(copy, self.of_copy), self.curve, edges, shortest)

    def mirrored(self) -> "Profile":
        """Return the same profile, for the line read from its other end."""
        n, of_copy = self.values.size, self.of_copy.mirrored()
        windows = Windows(self.test.windows.values[::-1].copy(), of_copy)
        test = replace(self.test, windows=windows, edges=n - self.test.edges[::-1])
        return replace(
            self,
            values=self.values[::-1].copy(),
            local=self.local.mirrored(),
            test=test,
            of_copy=of_copy,
            candidates=n - self.candidates[::-1],
        )


def noise_profile(values: Floats, edges: Ints, shortest: int) -> Profile | None:
    """Return the profile of `values`, in groups that end at `edges`, unless each is constant.

    Fewer than `shortest` far points in a row count as outliers. Windows are laid, and ties broken,
    from the end at which the line starts with the smaller move. So its direction has no say.
    """
    if not _starts_with_larger_move(values):
        return _profile(values, edges, shortest)
    backwards = _profile(values[::-1].copy(), values.size - edges[::-1], shortest)
    return backwards and backwards.mirrored()


def _starts_with_larger_move(values: Floats) -> bool:
    """Compare the moves inward from both ends, up to the first two that differ beyond rounding."""
    moves = np.abs(values[1:] - values[:-1])
    differ = np.abs(moves - moves[::-1]) > math.ulp(1.0) ** 0.5 * moves
    first = differ.argmax()
    return bool(differ[first] and moves[first] > moves[-1 - first])


def _profile(values: Floats, edges: Ints, shortest: int) -> Profile | None:
    pruned.expect(values.size)  # The short search for pieces comes before the long one.
    usual_move = _move_of_held(values)
    pieces = np.array([0, values.size]) if usual_move else noise_pieces(values, edges)
    if (rough := local_variance(values, edges, pieces)) is None:
        return None
    deviations = rough.deviations()
    copy = winsorised(values, edges, deviations, shortest)
    candidates = _candidates(copy, edges, deviations)

    jumps = candidates
    if usual_move:
        jumps = candidates[np.abs(copy[candidates] - copy[candidates - 1]) > _FAR_MOVE * usual_move]
    bounds = union_of(edges, jumps)  # A jump is no noise.
    local = local_variance(values, bounds, pieces) or rough
    of_copy = local_variance(copy, bounds, pieces) or local

    null = contrast_null(values.size)
    white = StepTest(Windows(copy, of_copy), _WHITE, edges, shortest)
    unrest = restlessness(white, of_copy, jumps, null.k(_CUT_ALPHA))
    first = _between(white, jumps)
    test, steps = _settled(first, jumps, q := null.k(_ALPHA))
    if hides_steps(first.curve, test.curve, test.windows, union_of(edges, steps), unrest):
        return Profile(values, local, first, of_copy, candidates, first.curve, True, unrest)
    cautious = test.curve
    if (margin := min(1, math.log10(_LONG_SIGNAL / values.size))) > 0:
        strict = _settled(test, steps, q + margin)[0].curve
        cautious = replace(cautious, values=np.maximum(cautious.values, strict.values))
    return Profile(values, local, test, of_copy, candidates, cautious, False, unrest)


def _move_of_held(values: Floats) -> float:
    """Return the usual move of values that are held a while and then move, or else 0.

    Coarse rounding holds dependent noise so, and so does filling forward. The signal is then still
    between its candidate steps, which says nothing of its noise: the moves are the noise.
    """
    moves = values[1:] - values[:-1]
    count = np.count_nonzero(moves)
    if not _LEAST_MOVES <= count < values.size / 2:
        return 0.0
    moves, lengths = moves[moves != 0], np.diff(np.flatnonzero(moves))
    turns = moves[1:] * moves[:-1] < 0
    # Rare events among equal values, as in counts, turn back at once.
    is_held = np.mean(turns) > _TURNS and np.mean(lengths == 1) < _BRIEF
    return float(np.median(np.abs(moves))) if is_held else 0.0


def _between(test: StepTest, steps: Ints) -> StepTest:
    """Return `test`, with the noise that is measured between `steps`."""
    return replace(test, curve=allan_curve(test.windows, union_of(test.edges, steps)))


def _settled(test: StepTest, steps: Ints, q: float, slack: float = 0.0) -> tuple[StepTest, Ints]:
    """Return the test whose noise lies between the steps that pass it, and those of `steps`."""
    while (fewer := test.surviving(steps, q, slack)).size < steps.size:
        test, steps = _between(test, fewer), fewer
    return test, steps


def _candidates(copy: Floats, edges: Ints, deviations: Floats) -> Ints:
    """Return the breakpoints that BIC chooses for independent noise of these `deviations`."""
    standardised, _, scale = standardise(copy)
    least = float(deviations.min())
    weights = (least / deviations) ** 2 if least < deviations.max() else None
    rule = SegmentationRule(None, 2 * math.log(copy.size), SHORTEST_WINDOW, "pruned")
    return find_breakpoints(standardised, edges, rule, least / scale, weights)
