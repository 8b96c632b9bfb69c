"""Error on profiles drawn from annotated states: python -m benchmarks.profiles FILE [N [RUNS]]

Each segment is drawn independently from its own state, where `posir coverage` pools all states.
"""

import sys

import numpy as np

import posir_cli
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals

_METHODS = ({"method": "table"}, {"multiscale": True}, {})


def main(file: str, n: str = "10000", runs: str = "400") -> None:
    data = read_signals(file, Overrides(), guess_by=True)
    (values,) = data.samples.values()
    made = [
        posir_cli.example(n=int(n), resample=values, states=data.groups, seed=seed)
        for seed in range(int(runs))
    ]
    noises = (posir_cli.test(one.values - one.means, mu0=0, sigma=1) for one in made)
    oracle = np.quantile([result.global_test.statistic for result in noises], 0.95)
    tenths = (np.arange(10)[:, None, None] + [[0], [1]]) * (int(n) // 10)
    for options in _METHODS:
        missed, widths = [], []
        for one in made:
            found = posir_cli.fit(one.values, **options).guarantee
            missed.append(found.errors.largest(one.values - one.means) > found.q)
            widths.append(np.median(found.ks(tenths) * found.errors.sigmas(tenths)))
        name = options or "the default"
        print(f"{name}: error {np.mean(missed):.1%}, width {np.median(widths) / oracle:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
