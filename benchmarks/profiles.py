"""Error on whole profiles drawn from annotated states: python -m benchmarks.profiles FILE

Each segment has the noise of its own state, where `posir coverage` pools that of all states.
"""

import sys

import numpy as np

import posir_cli
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals

_PROFILES = 400

if __name__ == "__main__":
    data = read_signals(sys.argv[1], Overrides(), guess_by=True)
    (values,) = data.samples.values()
    made = [
        posir_cli.example(resample=values, states=data.groups, seed=seed)
        for seed in range(_PROFILES)
    ]
    noises = (posir_cli.test(one.values - one.means, mu0=0, sigma=1) for one in made)
    maxima = np.array([result.global_test.statistic for result in noises])
    for method in ("table", "exact", "robust"):
        results = [posir_cli.test(one.values, method=method) for one in made]
        widths = np.array([result.k * result.sigma for result in results])
        print(
            f"{method}: error {np.mean(maxima > widths):.1%}, "
            f"width {np.median(widths) / np.quantile(maxima, 0.95):.2f}, "
            f"warnings on {np.mean([bool(result.warnings) for result in results]):.0%}"
        )
