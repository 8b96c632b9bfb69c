"""Tell an error rate that is at most nominal from one that is too high, by the binomial law."""

from scipy.stats import binom

import posir_cli

NOMINAL, TOO_HIGH = 0.05, 0.09
FALSE_ALARM = 0.001  # The most chance of rejecting a rate that is nominal.
POWER = 0.95  # The least chance of rejecting one that is too high.
# Most methods err well under their level, which a first look at so many runs already shows.
FIRST_LOOK, PASSED_EARLY = 330, 0.005  # The most chance that a rate that is too high passes it.
EARLY_ALLOWED = int(binom.ppf(PASSED_EARLY, FIRST_LOOK, TOO_HIGH)) - 1


def design(nominal=NOMINAL, too_high=TOO_HIGH):
    """Return the fewest runs that tell the two rates apart, and the most errors allowed in them."""
    runs = 1
    while True:
        allowed = int(binom.isf(FALSE_ALARM, runs, nominal))
        if binom.sf(allowed, runs, too_high) >= POWER + PASSED_EARLY:
            return runs, allowed
        runs += 1


RUNS, ALLOWED = design()


def assert_holds(error_level):
    """Fail if `error_level`, the share of `RUNS` runs that erred, is too high for a nominal 5%."""
    errors = round(error_level * RUNS)
    print(f"{errors} errors in {RUNS} runs ({error_level:.1%})")  # `pytest -rP` shows it.
    assert errors <= ALLOWED, f"{errors} errors in {RUNS} runs, where {ALLOWED} are allowed"


def assert_holds_in_stages(error_level_in):
    """As `assert_holds`, for a function of the number of runs. A low rate passes on fewer."""
    if round(error_level_in(FIRST_LOOK) * FIRST_LOOK) > EARLY_ALLOWED:
        assert_holds(error_level_in(RUNS))


def measured(runs=RUNS, **options):
    """Return the one row of `posir_cli.coverage` with these options."""
    (row,) = posir_cli.coverage(trajectories=runs, jobs=1, **options).records()
    return row


def assert_covers(**options):
    """Fail if `posir_cli.coverage` errs too often with these options."""
    assert_holds_in_stages(lambda runs: measured(runs, **options)["error_level"])
