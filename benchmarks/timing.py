"""Clocks and test signals."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli.arrays import Floats

POSIR = str(Path(sys.executable).with_name("posir"))
# A child's peak memory starts from its parent's, so a small process stands between.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Timed:
    seconds: float
    answer: Any


def timed(call: Callable[[], Any]) -> Timed:
    start = time.perf_counter()
    answer = call()
    return Timed(time.perf_counter() - start, answer)


def in_turn(calls: Sequence[Callable[[], Any]], rounds: int = 5) -> list[Timed]:
    """Median times after a warm-up. The calls alternate, so a busy spell slows them all."""
    runs = [[timed(call) for call in calls] for _ in range(rounds + 1)][1:]
    return [
        Timed(statistics.median(run.seconds for run in own), own[0].answer)
        for own in zip(*runs, strict=True)
    ]


def compare(work: str, own: Timed, peer: Timed, agree: bool = True) -> None:
    if not agree:
        sys.exit(f"{work}: the answers differ.\n{own.answer}\n{peer.answer}")
    ratio = own.seconds / peer.seconds
    verdict = f"{1 / ratio:.4g} times faster" if ratio < 1 else f"{ratio:.3g} times its time"
    print(f"{work}: {own.seconds:.3g} s against {peer.seconds:.3g} s, {verdict}")


def process(
    *words: object, timeout: float | None = None, code: int = 0, **environment: str
) -> Callable[[], str]:
    """A call that runs a command, which must exit with `code`, and returns its output."""
    command, env = list(map(str, words)), os.environ | environment

    def run() -> str:
        done = subprocess.run(command, env=env, timeout=timeout, capture_output=True)
        if done.returncode != code:
            raise subprocess.CalledProcessError(done.returncode, command, done.stdout, done.stderr)
        return done.stdout.decode()

    return run


def peak_gigabytes(*words: object) -> float:
    peak = int(process(sys.executable, "-c", _PEAK, *words)().split()[-1])
    return peak / 1e9 * (1 if sys.platform == "darwin" else 1024)


def stepped(n: int, breakpoints: int = 20) -> Floats:
    """Unit noise on levels that move by 1 to 3, up and down in turn, at random places."""
    rng = np.random.default_rng(0)
    places, means = rng.choice(n // 20 - 1, breakpoints, replace=False) * 20 + 20, np.zeros(n)
    means[np.sort(places)] = rng.uniform(1, 3, breakpoints) * (-1) ** np.arange(breakpoints)
    return means.cumsum() + rng.normal(size=n)


def saved(path: Path, **columns: Any) -> Path:
    import pandas as pd

    pd.DataFrame(columns).round(5).to_csv(path, index=False)
    return path
