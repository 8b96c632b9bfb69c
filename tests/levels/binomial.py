"""Tell an error rate that is at most nominal from one that is too high, by the binomial law."""

from scipy.stats import binom

import posir_cli

NOMINAL, TOO_HIGH = 0.05, 0.09
FALSE_ALARM = 0.001  # The most chance of rejecting a rate that is nominal.
POWER = 0.95  # The least chance of rejecting one that is too high.


def design(nominal=NOMINAL, too_high=TOO_HIGH):
    """Return the fewest runs that tell the two rates apart, and the most errors allowed in them."""
    runs = 1
    while True:
        allowed = int(binom.isf(FALSE_ALARM, runs, nominal))
        if binom.sf(allowed, runs, too_high) >= POWER:
            return runs, allowed
        runs += 1


RUNS, ALLOWED = design()


def assert_holds(error_level):
    """Fail if `error_level`, the share of `RUNS` runs that erred, is too high for a nominal 5%."""
    errors = round(error_level * RUNS)
    print(f"{errors} errors in {RUNS} runs ({error_level:.1%})")  # `pytest -rP` shows it.
    assert errors <= ALLOWED, f"{errors} errors in {RUNS} runs, where {ALLOWED} are allowed"


def measured(**options):
    """Return the one row of `posir_cli.coverage` with these options, from `RUNS` runs."""
    (row,) = posir_cli.coverage(trajectories=RUNS, jobs=1, **options).records()
    return row
