"""The noise of a line as a whole: its variance at each point, and at each length.

The noise is measured between the steps, and a step is what stands out of the noise, so the two are
found in turn. A least-squares segmentation for independent noise gives too many candidates. The
noise between them rules some out, which lets longer windows be measured, and so on until all that
are left stand. A wave that recurs thus ends as noise, and dense small steps stay steps.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from posir_cli.arrays import Floats, Ints
from posir_cli.core.rule import SegmentationRule
from posir_cli.methods.local.line.allan import AllanCurve, allan_curve
from posir_cli.methods.local.line.contrast_null import contrast_null
from posir_cli.methods.local.line.dense import hides_steps
from posir_cli.methods.local.line.local_variance import Differences, LocalVariance
from posir_cli.methods.local.line.pairs import LONGEST_BURST, SHORTEST_WINDOW
from posir_cli.methods.local.line.steps import StepTest
from posir_cli.methods.local.line.windows import Windows
from posir_cli.methods.local.line.winsorising import winsorised
from posir_cli.numerics.sums import tiered_sums
from posir_cli.numerics.values import standardise, union_of
from posir_cli.segmentation import pruned
from posir_cli.segmentation.search import find_breakpoints

# The error of the steps between which the noise is measured. It is not the user's α, so that
# p-values do not depend on that.
_ALPHA = 0.05
# Dense steps that just fail would raise the noise, which would hide more of them, and so on. For
# the segmentation, which claims nothing, a sharp step is kept out of the noise unless it fails by
# more than so many standard errors.
_SLACK = 2.0


@dataclass(frozen=True)
class Profile:
    """What is learnt of the noise in some `values`.

    Attributes
    ----------
    local : the variance of a point, along the line.
    test : the test of steps, on a copy whose outliers are winsorised.
    of_copy : the variance of a point in that copy.
    candidates : the breakpoints of a generous segmentation of the copy.
    lenient : the curve for the automatic segmentation, which takes fewer sharp steps for noise.
    has_dense_steps : whether what looked like a wave has proved to be steps.
    """

    values: Floats
    local: LocalVariance
    test: StepTest
    of_copy: LocalVariance
    candidates: Ints
    lenient: AllanCurve
    has_dense_steps: bool

    @property
    def curve(self) -> AllanCurve:
        """The factor on the local variance at each length."""
        return self.test.curve

    @cached_property
    def steps(self) -> Ints:
        """The breakpoints of the automatic segmentation."""
        return self.steps_by(self.test)

    def steps_by(self, test: StepTest) -> Ints:
        """Return the candidates that pass `test`, and those that complete their events."""
        q, test = contrast_null(self.values.size).k(_ALPHA), replace(test, curve=self.lenient)
        return test.completed(test.significant(self.candidates, q), self.candidates, q)

    def test_with(self, shortest: int) -> StepTest:
        """Return the test by windows of at least `shortest` points. Shorter bursts are outliers."""
        shortest, edges = max(shortest, SHORTEST_WINDOW), self.test.edges
        if shortest == self.test.shortest:
            return self.test
        run = min(shortest, LONGEST_BURST + 1)
        copy = winsorised(self.values, edges, self.local.deviations(), run)
        return StepTest(Windows(copy, self.of_copy), self.curve, edges, shortest)


def noise_profile(values: Floats, edges: Ints, shortest: int) -> Profile | None:
    """Return the profile of `values`, in groups that end at `edges`, unless each is constant.

    Fewer than `shortest` far points in a row count as outliers.
    """
    pruned.expect(values.size)  # The short search for pieces comes before the long one.
    differences = Differences(values, edges)
    rough = differences.local_variance(differences.pieces())
    if rough is None:
        return None
    deviations = rough.deviations()
    copy = winsorised(values, edges, deviations, shortest)
    candidates = _candidates(copy, edges, deviations)

    # The noise often changes where the mean does, and a jump is no noise.
    bounds, local = union_of(edges, candidates), rough
    if (places := union_of(rough.bounds, bounds)).size > 2:
        differences = Differences(values, bounds)
        local = differences.local_variance(differences.pieces(places)) or rough
    of_copy = Differences(copy, bounds).local_variance(local.bounds) or local

    windows = Windows(copy, of_copy)
    variance_sums = tiered_sums(of_copy.along(of_copy.variances / windows.unit**2), 1.0)
    q = contrast_null(values.size).k(_ALPHA)

    def test_between(steps: Ints) -> StepTest:
        curve = allan_curve(windows.sums, variance_sums, union_of(edges, steps))
        return StepTest(windows, curve, edges, shortest)

    def settled(test: StepTest, steps: Ints, slack: float) -> tuple[StepTest, Ints]:
        while (fewer := test.surviving(steps, q, slack)).size < steps.size:
            test, steps = test_between(fewer), fewer
        return test, steps

    first = test_between(candidates)
    lenient, steps = settled(first, candidates, _SLACK)
    test, steps = settled(lenient, steps, 0.0)
    kept = union_of(edges, steps)
    if is_dense := hides_steps(first.curve, test.curve, windows.sums, variance_sums, kept):
        lenient = test = first
    return Profile(values, local, test, of_copy, candidates, lenient.curve, is_dense)


def _candidates(copy: Floats, edges: Ints, deviations: Floats) -> Ints:
    """Return the breakpoints that BIC chooses for independent noise of these `deviations`."""
    standardised, _, scale = standardise(copy)
    least = float(deviations.min())
    weights = (least / deviations) ** 2 if least < deviations.max() else None
    rule = SegmentationRule(None, 2 * math.log(copy.size), SHORTEST_WINDOW, "pruned")
    return find_breakpoints(standardised, edges, rule, least / scale, weights)
