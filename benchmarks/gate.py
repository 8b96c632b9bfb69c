"""A gate that looks at a growing history after each run: python -m benchmarks.gate [YEARS]"""

import sys

import numpy as np

import posir_cli
from posir_cli.arrays import Floats
from posir_cli.nulls.simulation.noises import parse_noise

FIRST_LOOK, LAST_LOOK = 100, 350
_JUMP_AT = 200
_JUMPS = ((2, 10), (2, 30), (5, 10), (10, 10))  # The size in σ, and the value of --last.
_NOISES = ("gaussian", "t:3", "ar1:0.3", "ar1:0.6")


def first_alarm(history: Floats, looks: range, last: int = 10) -> int | None:
    """Return the length of `history` at which the gate first fails, if it does."""
    for length in looks:
        if posir_cli.changes(history[:length], method="local", last=last).changes:
            return length
    return None


def measure(name: str, years: int) -> str:
    noise = parse_noise(name).draw(np.random.default_rng(0), (years, LAST_LOOK))
    noise /= noise.std()
    alarms = sum(bool(first_alarm(year, range(FIRST_LOOK, LAST_LOOK + 1))) for year in noise)
    text = f"{name}: a false alarm in {alarms / years:.1%} of {years} years"
    for size, last in _JUMPS:
        jump = size * (np.arange(LAST_LOOK) >= _JUMP_AT)
        looks = range(_JUMP_AT + 1, _JUMP_AT + last + 1)
        delays = [at - _JUMP_AT for year in noise if (at := first_alarm(year + jump, looks, last))]
        text += f"\n  {size} σ, --last {last}: caught in {len(delays) / years:.0%}"
        text += f", after a median of {np.median(delays):g}" if delays else ""
    return text


if __name__ == "__main__":
    for name in _NOISES:
        print(measure(name, int(sys.argv[1]) if sys.argv[1:] else 200), flush=True)
