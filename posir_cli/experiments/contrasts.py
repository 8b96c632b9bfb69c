"""Simulates the bundled quantiles of the largest contrast of two adjacent windows.

python -m posir_cli.experiments.contrasts > posir_cli/methods/local/line/contrast_null.json
"""

import json
from functools import partial

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.methods.local.line.contrasts import window_pairs
from posir_cli.nulls.simulation import Plan, batch_size, collect
from posir_cli.nulls.table import ALPHAS
from posir_cli.regions.intervals.scales import penalty

_SIZES = (6, 8, 16, 32, 64, 256, 1024, 4096, 16384)  # By the last, q has all but settled.
_TRAJECTORIES = 20_000
_LEVELS = [alpha for alpha in ALPHAS if 0.005 <= alpha <= 0.995]  # 100 trajectories lie beyond.


def largest_contrasts(stack: Floats) -> Floats:
    """Return the largest |z| less its penalty, for each row of standard Gaussian noise.

    z is the standardised difference between the means of two adjacent windows.
    """
    n = stack.shape[1]
    sums = np.zeros((len(stack), n + 1))
    np.cumsum(stack, axis=1, out=sums[:, 1:])
    pairs, largest = window_pairs(n), np.full(len(stack), -np.inf)
    means = {
        length: ((sums[:, length:] - sums[:, :-length]) / length).astype(np.float32)
        for length in np.unique(pairs).tolist()
    }
    for left, right in pairs.tolist():
        differences = means[right][:, left:] - means[left][:, :-right]
        z = np.abs(differences, out=differences).max(axis=1) / np.sqrt(1 / left + 1 / right)
        largest = np.maximum(largest, z - penalty(left + right, n))
    return largest


def _draw(n: int, rng: np.random.Generator, count: int) -> Floats:
    return largest_contrasts(rng.standard_normal((count, n)))


def _quantiles(n: int) -> list[float]:
    plan = Plan(partial(_draw, n), _TRAJECTORIES, batch_size((n,), 1 + 2**16 // n), seed=n)
    return np.quantile(collect(plan), 1 - np.array(_LEVELS)).round(3).tolist()


if __name__ == "__main__":
    head = {"format": "posir-contrasts", "format_version": 1}
    run = {"command": f"python -m {__spec__.name}", "trajectories": _TRAJECTORIES, "seed": "n"}
    table = {"n": _SIZES, "alphas": _LEVELS, "q": list(map(_quantiles, _SIZES))}
    print(json.dumps(head | run | table, separators=(",", ":")))
