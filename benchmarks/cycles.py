"""How often posir errs on a cycle, or sees one that is not there: python -m benchmarks.cycles"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import posir_cli
from posir_cli.arrays import Floats

NOISES = ("gaussian", "t3", "ar1", "by phase")
STEPS = {7: "1D", 24: "1h", 96: "15min"}  # By the points of a cycle.
_LEVEL, _RHO = 50.0, 0.6


def _noise(name: str, phases: Floats, rng: np.random.Generator) -> Floats:
    """Noise of about 1. That "by phase" is four times as loud at the peak as at the trough."""
    if name == "t3":
        return rng.standard_t(3, phases.size) / np.sqrt(3)
    white = rng.normal(size=phases.size + 20)
    if name == "ar1":
        return np.asarray(lfilter([np.sqrt(1 - _RHO**2)], [1, -_RHO], white)[20:])
    return white[20:] * (1.25 + 0.75 * np.sin(phases) if name == "by phase" else 1)


def _dated(values: Floats, points: int) -> pd.Series:
    return pd.Series(values, pd.date_range("2024-01-01", periods=values.size, freq=STEPS[points]))


def errors(points: int, cycles: int, noise: str, runs: int) -> float:
    """The share of signals with a cycle and no change that have a false change or a missed mean.

    The cycle is a sine of 8 with a shelf of 4. The global test rejects the true level if any
    region's interval misses it.
    """
    rng, phases = np.random.default_rng(0), 2 * np.pi * np.arange(points * cycles) / points
    cycle, wrong = 8 * np.sin(phases) + 4 * (np.cos(phases) > 0.5), 0
    for _ in range(runs):
        values = _LEVEL + cycle - cycle.mean() + _noise(noise, phases, rng)
        found = posir_cli.fit(_dated(values, points), period="auto", mu0=_LEVEL).changes()
        wrong += bool(found.changes) or found.global_test.p_value <= 0.05
    return wrong / runs


def false_cycles(points: int, cycles: int, noise: str, runs: int) -> float:
    """The share of signals with no cycle in which one is found. Every second has a step."""
    rng, phases = np.random.default_rng(0), np.zeros(points * cycles)
    step, found = 3.0 * (np.arange(phases.size) > 0.4 * phases.size), 0
    for run in range(runs):
        values = _LEVEL + run % 2 * step + _noise(noise, phases, rng)
        found += posir_cli.changes(_dated(values, points)).cycle is not None
    return found / runs


if __name__ == "__main__":
    print("Points, cycles:", *NOISES, "false cycles", sep=" | ")
    for points in STEPS:
        for cycles in (4, 12):
            shares = [errors(points, cycles, noise, 200) for noise in NOISES]
            shares.append(np.mean([false_cycles(points, cycles, one, 50) for one in NOISES[:3]]))
            print(f"{points}, {cycles}", *(f"{share:.1%}" for share in shares), sep=" | ")
