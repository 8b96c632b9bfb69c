"""How often table warns of noise: python -m benchmarks.alarms [FILE of noise to resample]"""

import sys

import numpy as np

import posir_cli
from posir_cli.experiments.resampling import resampled, residuals_of
from posir_cli.nulls.noises import Noise, parse_noise, random_means
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals

_SIGNALS = 2000
_BAD = ("ar1:0.1", "ar1:0.3", "ar1:0.6", "ar1:0.5:4", "t:3", "pareto:3", "uneven:2.5")


def share(noise: Noise, shape: tuple[int, ...], jumps: int) -> float:
    rng = np.random.default_rng(0)
    means = (random_means(shape, jumps, rng) for _ in range(_SIGNALS))
    signals = (m + noise.draw(rng, (1, *shape))[0] for m in means)
    fits = (posir_cli.fit(signal, grid=len(shape) > 1, method="table") for signal in signals)
    return sum(bool(fit.noise.plain.warnings()) for fit in fits) / _SIGNALS


if __name__ == "__main__":
    shapes = [(100,), (1000,), (10_000,), (100, 100), (20, 20, 20)]
    cases = [(parse_noise("gaussian"), shape) for shape in shapes]
    cases += [(parse_noise(name), (10_000,)) for name in _BAD]
    for path in sys.argv[1:]:
        data = read_signals(path, Overrides(), guess_by=True)
        pool = residuals_of(next(iter(data.samples.values())), data.groups)
        cases.append((resampled(pool, block=1), (10_000,)))
    for law, shape in cases:
        jumps = 10 if len(shape) == 1 else 2
        plain, jumpy = share(law, shape, 0), share(law, shape, jumps)
        print(f"{law.name} {shape}: {plain:.1%}, and {jumpy:.1%} with {jumps} jumps")
