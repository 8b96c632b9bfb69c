"""The noise of a line as a whole: its variance at each point, and at each length.

The noise is measured between the steps, and a step is what stands out of the noise, so the two are
found in turn. A least-squares segmentation for independent noise gives too many candidates. The
noise between them rules some out, which lets longer windows be measured, and so on until all that
are left stand. A wave that recurs thus ends as noise. `docs/local.md` states the whole method.

Dense steps could end so too: those that fail their test raise the noise, so that more fail. But a
wave goes on moving between the candidates, and true steps leave the signal still.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.outliers import running_median
from posir_cli.core.settings import SegmentationRule
from posir_cli.methods.local.line.contrasts import (
    LONGEST_BURST,
    SHORTEST_WINDOW,
    StepTest,
    contrast_null,
)
from posir_cli.methods.local.line.variance import (
    AllanCurve,
    LocalVariance,
    Windows,
    allan_curve,
    local_variance,
    noise_pieces,
)
from posir_cli.numerics.values import standardise, union_of, without_means
from posir_cli.segmentation.search import find_breakpoints

_WINSOR_REACH = 3.0  # Standard deviations. Gaussian noise seldom gets there.


def winsorised(values: Floats, edges: Ints, deviations: Floats, run: int) -> Floats:
    """Return `values`, with each outlier pulled to within a few `deviations` of the running median.

    A jump stays as it is. So do `run` far points in a row or, at the end of a group, three. A
    shorter burst takes the median's value, as together its points would still stand out.
    """
    narrow = running_median(values, edges, 2 * SHORTEST_WINDOW - 1)
    medians = running_median(narrow, edges, 2 * run - 1)
    ends = (edges[:, None] + np.arange(1 - run, run - 1)).clip(0, values.size - 1)
    medians[ends] = narrow[ends]

    reach, distances = _WINSOR_REACH * deviations, values - medians
    np.maximum(reach, _unit_of_counts(values), out=reach)
    far = np.flatnonzero(np.abs(distances, out=distances) > reach)
    copy = values.copy()
    sides = np.sign(values[far] - medians[far])
    goes_on = (far[1:] == far[:-1] + 1) & (sides[1:] == sides[:-1])
    in_burst = np.zeros(far.size, bool)
    in_burst[1:] = goes_on
    in_burst[:-1] |= goes_on
    copy[far] = medians[far] + np.where(in_burst, 0, sides * reach[far])
    return copy


def _unit_of_counts(values: Floats) -> float:
    """Return the usual move of values that mostly repeat, or else 0. A one among zeros is data."""
    moves = values[1:] != values[:-1]
    if not 0 < np.count_nonzero(moves) < moves.size / 2:
        return 0.0
    return float(np.median(np.abs(np.diff(values)[moves])))


# Points in a window. A jump of 2 σ then stands out, and few windows hold two.
_DENSE_LENGTH = 8
# At that length, a wave that makes the noise rise as below leaves a factor of 1.4 or more between
# the candidates, since it goes on moving there. Steps leave about 1.
_FLAT = 1.2
_RISE = 2.0  # At twice that length. A smaller one leaves the plain steps standing.
# Standard errors of heavy tails. So many, since a wave that is taken for steps voids the guarantee.
_EVIDENCE = 5
# Steps are crowded if there are so many, and one in so many points. A wave that is quick enough to
# mimic them leaves a `restlessness` of about 1.2 or more, and true steps 1 ± 0.1 in 150 points.
_LEAST_CROWD, _CROWDED_SPACING = 6, 20
# So a guarantee may take them for steps up to the first, and a segmentation up to the second.
STILL, NEARLY_STILL = 1.05, 1.2


def restlessness(white: StepTest, local: LocalVariance, candidates: Ints, q: float) -> float:
    """Return the variance about crowded `candidates`, in units of the local one.

    It is infinite unless a crowd of them passes the test for `white` noise at `q`.
    """
    values = white.windows.values
    crowd = max(_LEAST_CROWD, values.size / _CROWDED_SPACING)
    if candidates.size < crowd or white.surviving(candidates, q).size < crowd:
        return math.inf
    bounds = union_of(white.edges, candidates)
    residuals = without_means(values, bounds) / local.deviations()
    return float(residuals @ residuals) / (values.size - bounds.size + 1)


def is_flat(between_candidates: AllanCurve) -> bool:
    """Return whether the signal stays still between its candidate steps, as no strong wave does."""
    return between_candidates.at(_DENSE_LENGTH) <= _FLAT


def hides_steps(between_candidates: AllanCurve, curve: AllanCurve, unrest: float) -> bool:
    """Return whether `curve`, the noise between the steps, consists of the candidates ruled out.

    `unrest` is their `restlessness`.
    """
    if curve.at(2 * _DENSE_LENGTH) < _RISE * between_candidates.at(2 * _DENSE_LENGTH):
        return False
    if unrest <= STILL:
        return True
    # A wave moves all contrasts a little. Steps that are not crowded move a few of them far.
    tails = curve.tails[_DENSE_LENGTH.bit_length() - 2]
    return is_flat(between_candidates) and bool(tails > _EVIDENCE)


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
    first : the test with the noise between all candidates, if that is at hand.
    """

    values: Floats
    local: LocalVariance
    test: StepTest
    of_copy: LocalVariance
    candidates: Ints
    cautious: AllanCurve
    has_dense_steps: bool
    unrest: float
    first: StepTest | None = None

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
        if _move_of_held(self.values):
            return self.curve
        first = self.first or _between(self.test, self.candidates)
        if not is_flat(first.curve):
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
            first=None,
        )


def noise_profile(
    values: Floats, edges: Ints, shortest: int, spreads: Floats | None = None
) -> Profile | None:
    """Return the profile of `values`, in groups that end at `edges`, unless each is constant.

    Fewer than `shortest` far points in a row count as outliers. Windows are laid, and ties broken,
    from the end at which the line starts with the smaller move. So its direction has no say.
    The noise may be known to follow some `spreads`, up to a factor.
    """
    if not _starts_with_larger_move(values):
        return _profile(values, edges, shortest, spreads)
    spreads = None if spreads is None else spreads[::-1]
    backwards = _profile(values[::-1].copy(), values.size - edges[::-1], shortest, spreads)
    return backwards and backwards.mirrored()


def _starts_with_larger_move(values: Floats) -> bool:
    """Compare the moves inward from both ends, up to the first two that differ beyond rounding."""
    for count in 2, values.size:  # The outermost moves mostly settle it.
        ends = np.array([values[:count], values[::-1][:count]])
        forward, backward = np.abs(ends[:, 1:] - ends[:, :-1])
        if (differ := np.abs(forward - backward) > math.ulp(1.0) ** 0.5 * forward).any():
            return bool((forward > backward)[differ.argmax()])
    return False


def _profile(values: Floats, edges: Ints, shortest: int, spreads: Floats | None) -> Profile | None:
    usual_move = _move_of_held(values)
    pieces = np.array([0, values.size]) if usual_move else noise_pieces(values, edges, spreads)
    if (rough := local_variance(values, edges, pieces, spreads)) is None:
        return None
    deviations = rough.deviations()
    copy = winsorised(values, edges, deviations, shortest)
    candidates = _candidates(copy, edges, deviations)

    jumps = candidates
    if usual_move:
        jumps = candidates[np.abs(copy[candidates] - copy[candidates - 1]) > _FAR_MOVE * usual_move]
    bounds = union_of(edges, jumps)  # A jump is no noise.
    local = local_variance(values, bounds, pieces, spreads) or rough
    of_copy = local_variance(copy, bounds, pieces, spreads) or local

    null = contrast_null(values.size)
    white = StepTest(Windows(copy, of_copy), _WHITE, edges, shortest)
    unrest = restlessness(white, of_copy, jumps, null.k(_CUT_ALPHA))
    first = _between(white, jumps)
    test, steps = _settled(first, jumps, q := null.k(_ALPHA))
    if hides_steps(first.curve, test.curve, unrest):
        return Profile(values, local, first, of_copy, candidates, first.curve, True, unrest)
    cautious = test.curve
    if (margin := min(1, math.log10(_LONG_SIGNAL / values.size))) > 0:
        strict = _settled(test, steps, q + margin)[0].curve
        cautious = replace(cautious, values=np.maximum(cautious.values, strict.values))
    return Profile(values, local, test, of_copy, candidates, cautious, False, unrest, first)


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
