"""A gate that looks at a growing history after each run: python -m benchmarks.gate [YEARS]"""

import sys

import numpy as np

import posir_cli
from posir_cli.arrays import Floats
from posir_cli.montecarlo.noises import parse_noise

FIRST_LOOK, LAST_LOOK, WINDOW = 100, 350, 10
_JUMP_AT = 200
_NOISES = ("gaussian", "ar1:0.3", "ar1:0.6", "t:3")


def first_alarm(history: Floats, looks: range, **options: object) -> int | None:
    """Return the length of `history` at which the gate first fails, if it does."""
    for length in looks:
        if posir_cli.changes(history[:length], method="local", last=WINDOW, **options).changes:
            return length
    return None


def measure(name: str, years: int) -> str:
    noise = parse_noise(name).draw(np.random.default_rng(0), (years, LAST_LOOK))
    noise /= noise.std()
    looks = range(FIRST_LOOK, LAST_LOOK + 1)
    alarmed = [year for year in noise if first_alarm(year, looks)]
    large = sum(bool(first_alarm(year, looks, min_change=1.0)) for year in alarmed)
    text = f"{name}: false alarms {len(alarmed) / years:.1%}, {large / years:.1%} over 1 σ"
    for size in (2, 5, 10):
        jump = size * (np.arange(LAST_LOOK) >= _JUMP_AT)
        looks = range(_JUMP_AT + 1, _JUMP_AT + 2 * WINDOW)
        delays = [at - _JUMP_AT for year in noise if (at := first_alarm(year + jump, looks))]
        text += f"; {size} σ caught in {len(delays) / years:.0%}, after {np.median(delays):g}"
    return text


if __name__ == "__main__":
    for name in _NOISES:
        print(measure(name, int(sys.argv[1]) if sys.argv[1:] else 200), flush=True)
