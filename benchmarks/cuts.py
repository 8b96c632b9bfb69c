"""False cuts, and the warning of a trend: python -m benchmarks.cuts FILE

FILE holds annotated copy numbers, whose residuals, drawn independently, are one of the noises.
"""

import sys

import numpy as np

import posir_cli
from posir_cli.arrays import Floats
from posir_cli.experiments.resampling import resampled, residuals_of
from posir_cli.nulls.noises import parse_noise, random_means
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals

_LAWS = (
    "gaussian ar1:0.1 ar1:0.3 ar1:0.6 ar1:0.5:4 t:3 pareto:3 uneven:2.5 patch:10 drift:4 "
    "poisson:0.5 spikes:30 wander:0.9:0.3 wander:0.95:0.5 wander:0.99:0.3 wander:0.99:1"
)
_METHODS = ("table", "local")
_RUNS, _WALKS, _LONG, _SHORT = 400, 100, 10_000, 500


def _share_with_trend(signals: Floats, method: str) -> float:
    codes = [[notice.code for notice in posir_cli.test(y, method=method).warnings] for y in signals]
    return float(np.mean(["trend" in some for some in codes]))


def _share_misled(n: int, travel: float) -> float:
    """Return how often a walk under white noise gives a change, and no warning of a trend.

    The walk's last point has the standard deviation `travel`, in those of the noise.
    """
    rng, misled = np.random.default_rng(0), 0
    for _ in range(_WALKS):
        values = rng.normal(size=n) + rng.normal(size=n).cumsum() * travel / n**0.5
        result = posir_cli.changes(values)
        misled += bool(result.changes) and all(w.code != "trend" for w in result.warnings)
    return misled / _WALKS


if __name__ == "__main__":
    data, rng = read_signals(sys.argv[1], Overrides(), guess_by=True), np.random.default_rng(0)
    (values,) = data.samples.values()
    of_file = resampled(residuals_of(values, data.groups), block=1)
    for law in (*map(parse_noise, _LAWS.split()), of_file):
        noise = law.draw(rng, (_RUNS, _LONG))
        for method in _METHODS:
            cut = [bool(posir_cli.fit(y, method=method).segment()) for y in noise]
            print(f"{law.name}, {method}: {np.mean(cut):.1%} are cut")
    for name in ("gaussian", "ar1:0.3"):
        noise = parse_noise(name).draw(rng, (_RUNS, _SHORT))
        shapes = {
            "random walks": noise.cumsum(axis=1),
            "lines that rise 5 σ": noise + np.linspace(0, 5, _SHORT),
            "ten jumps": noise + [random_means((_SHORT,), 10, rng) for _ in noise],
        }
        for shape, signals in shapes.items():
            for method in _METHODS:
                share = _share_with_trend(signals, method)
                print(f"{name}, {shape}, {method}: trend on {share:.1%}")
    for n in (200, 1_000, _LONG):
        for travel in (1, 2, 4, 10, 30):
            share = _share_misled(n, travel)
            print(f"{n:,} points, a walk of {travel} σ: a change and no warning on {share:.0%}")
