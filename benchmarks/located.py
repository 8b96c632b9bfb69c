"""Changes located in the five signals of Fryzlewicz (2014): python -m benchmarks.located"""

import numpy as np

import posir_cli

_RUNS = 300
# n, σ, breakpoints and levels.
SIGNALS = {
    "blocks": (
        2048,
        10,
        [204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
    ),
    "fms": (
        497,
        0.3,
        [138, 225, 242, 299, 308, 332],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
    ),
    "mix": (
        560,
        4,
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490],
        [sign * height for height in range(7, 0, -1) for sign in (1, -1)],
    ),
    "teeth10": (140, 0.4, list(range(10, 140, 10)), [0, 1] * 7),
    "stairs10": (150, 0.3, list(range(10, 150, 10)), list(range(1, 16))),
}

_METHODS = {"--multiscale": {"multiscale": True}, "the default": {}}


def _summary(name: str, options: dict, rng: np.random.Generator) -> str:
    n, sigma, breakpoints, levels = SIGNALS[name]
    means, lengths, right = np.repeat(levels, np.diff([0, *breakpoints, n])), [], 0
    for _ in range(_RUNS):
        found = posir_cli.changes(means + sigma * rng.normal(size=n), **options).changes
        true = [c for c in found if any(c.earliest <= b <= c.latest for b in breakpoints)]
        lengths += [c.latest - c.earliest + 2 for c in true]
        right += len(true) == len(found)
    stretches = f", in stretches of {np.mean(lengths):.0f}" if lengths else ""
    return f"{len(lengths) / _RUNS:.1f} located{stretches}; all true in {right / _RUNS:.1%} of runs"


if __name__ == "__main__":
    for flags, options in _METHODS.items():
        rng = np.random.default_rng(0)
        for name in SIGNALS:
            print(f"{flags}, {name}: {_summary(name, options, rng)}")
