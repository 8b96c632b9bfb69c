"""Clocks and test signals."""

import os
import resource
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

ROOT = Path(__file__).parents[1]
POSIR = str(Path(sys.executable).with_name("posir"))
TABLE = ("--method", "table")
METHODS = {"default": (), "table": TABLE}  # The flags of each.
# A child's peak memory starts from its parent's, so a small process stands between.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Timed:
    """The `seconds` on the clock, and the `cpu_seconds` summed over all cores."""

    seconds: float
    answer: Any
    cpu_seconds: float


def _cpu_seconds() -> float:
    """Return the time on a core so far, of this process and of its finished children."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(call: Callable[[], Any]) -> Timed:
    start, cpu_start = time.perf_counter(), _cpu_seconds()
    answer = call()
    return Timed(time.perf_counter() - start, answer, _cpu_seconds() - cpu_start)


def in_turn(calls: Sequence[Callable[[], Any]], rounds: int = 5) -> list[Timed]:
    """Median times after a warm-up. The calls alternate, so a busy spell slows them all."""
    runs = [[timed(call) for call in calls] for _ in range(rounds + 1)][1:]
    return [
        Timed(
            statistics.median(run.seconds for run in own),
            own[0].answer,
            statistics.median(run.cpu_seconds for run in own),
        )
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


def unpacked(commit: str, folder: Path) -> Path | None:
    """Return a new folder within `folder` that holds the package as of `commit`, if git has it."""
    archive = subprocess.run(["git", "archive", commit, "posir_cli"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Release {commit} is not in this history: skipped.")
        return None
    (home := folder / commit).mkdir(exist_ok=True)
    subprocess.run(["tar", "-x", "-C", home], input=archive.stdout, check=True)
    return home


def python_at(home: Path, *words: object, **environment: str) -> Callable[[], str]:
    """A call that runs Python on the package in `home`, with its bytecode kept as if installed."""
    environment |= {"PYTHONPATH": str(home), "PYTHONDONTWRITEBYTECODE": ""}
    return process(sys.executable, "-P", *words, timeout=None, code=0, **environment)


def peak_gigabytes(*words: object) -> float:
    peak = int(process(sys.executable, "-c", _PEAK, *words)().split()[-1])
    return peak / 1e9 * (1 if sys.platform == "darwin" else 1024)


def stepped(n: int, breakpoints: int = 20) -> Floats:
    """Unit noise on levels that move by 1 to 3, up and down in turn, at random places."""
    rng = np.random.default_rng(0)
    places, means = rng.choice(n // 20 - 1, breakpoints, replace=False) * 20 + 20, np.zeros(n)
    means[np.sort(places)] = rng.uniform(1, 3, breakpoints) * (-1) ** np.arange(breakpoints)
    return means.cumsum() + rng.normal(size=n)


def awkward_signals(n: int = 10**6) -> dict[str, dict[str, Any]]:
    """Return the columns of tables that strain a cut in different ways. `g` is a row's group."""
    rng = np.random.default_rng(0)
    noise = rng.normal(size=n)
    return {
        "20 steps": {"y": stepped(n)},
        "ramp": {"y": np.arange(n) / 1000},
        "noisy ramp": {"y": np.arange(n) / 1e4 + noise},
        "random walk": {"y": noise.cumsum()},
        "10,000 steps": {"y": stepped(n, 10_000)},
        "flat stretches": {"y": np.repeat(rng.integers(5, size=50), n // 50)},
        "5,000 groups": {"y": stepped(n), "g": np.arange(n) // 200},
    }


def saved(path: Path, **columns: Any) -> Path:
    import pandas as pd

    pd.DataFrame(columns).round(5).to_csv(path, index=False)
    return path
