"""A gate that looks at a growing history after each commit: python -m benchmarks.gate [YEARS]"""

import sys
from collections.abc import Iterable

import numpy as np

import posir_cli
from posir_cli.arrays import Floats
from posir_cli.nulls.noises import parse_noise

FIRST_LOOK, LAST_LOOK = 100, 350  # A year has 250 commits.
_NOISE, _NOISES = 0.02, ("gaussian", "t:3", "ar1:0.3", "ar1:0.6")
_AFTER = np.maximum(np.arange(LAST_LOOK) - 199, 0)  # How many commits have had the regression.
# Each with its factor on the time, and the runs within which it should fail.
_REGRESSIONS = {
    "15%": (1 + 0.15 * (_AFTER > 0), 5),
    "10%": (1 + 0.10 * (_AFTER > 0), 20),
    "1% a commit": (1.01**_AFTER, 15),
}


def first_failure(history: Floats, looks: Iterable[int]) -> int | None:
    """Return the length of `history` at which the gate first fails, if it does."""
    return next((n for n in looks if not posir_cli.gate(history[:n]).passed), None)


def years_of(name: str, count: int) -> Floats:
    """Return a row of timings for each year, about 1, with no change."""
    noise = parse_noise(name).draw(np.random.default_rng(0), (count, LAST_LOOK))
    return 1 + _NOISE * noise / noise.std()


def caught(years: Floats) -> str:
    figures = []
    for name, (factors, runs) in _REGRESSIONS.items():
        looks = (np.flatnonzero((_AFTER > 0) & (runs >= _AFTER)) + 1).tolist()
        delays = [_AFTER[n - 1] for year in years if (n := first_failure(year * factors, looks))]
        share, median = len(delays) / len(years), np.median(delays or [np.nan])
        figures.append(f"{name} within {runs}: {share:.0%} (median {median:g})")
    return "; ".join(figures)


def false_alarms(years: Floats) -> str:
    alarms = sum(bool(first_failure(year, range(FIRST_LOOK, LAST_LOOK + 1))) for year in years)
    return f"a false alarm in {alarms} of {len(years)} years"


def suite_alarms(years: int, size: int = 100) -> str:
    """Return in how many years a steady suite fails, of which a fifth has noise of 10%."""
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(years):
        noises = [parse_noise(_NOISES[i % 4]).draw(rng, (1, LAST_LOOK))[0] for i in range(size)]
        suite = [np.exp((0.1 if i % 5 == 0 else _NOISE) * one) for i, one in enumerate(noises)]
        looks = range(FIRST_LOOK, LAST_LOOK + 1, 5)
        gates = (posir_cli.gate({str(i): y[:n] for i, y in enumerate(suite)}) for n in looks)
        alarms += not all(gate.passed for gate in gates)
    return f"A suite of {size}, looked at every fifth commit: an alarm in {alarms} of {years} years"


if __name__ == "__main__":
    for measure in caught, false_alarms:
        for name in _NOISES:
            years = years_of(name, int(sys.argv[1]) if sys.argv[1:] else 100)
            print(f"{name}: {measure(years)}", flush=True)
    print(suite_alarms(10))
