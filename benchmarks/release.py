"""Today's posir against an earlier release, in turn: python -m benchmarks.release [WORD ...]

It has the rows of the other parts, but for two: Tab runs no Python, and `-k` on a ramp with no
noise takes an hour. Replicates and regions of any shape have smaller inputs of their own. With
words, only the rows whose name holds one are run.
"""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.pipelines import cohort, genome, suite
from benchmarks.timing import (
    ROOT,
    Timed,
    awkward_signals,
    in_turn,
    python_at,
    saved,
    stepped,
    unpacked,
)

RELEASE = "650301a"
_TOLERANCE = 1.1  # A row may take so many times the release's time.
_EXOME_BINS = 19_000  # As in the .cnr files that CNVkit gives as examples.
_SHORT, _MEDIUM, _LONG, _LONGEST = 15, 5, 3, 1  # Rounds, by a run's length. Short ones vary most.
_SAMPLES = [f"{condition}{index}" for condition in "AB" for index in range(10)]

# Prints the wall and CPU seconds of one call, after another that loads the kernels.
_TIME_A_CALL = """
import sys, time, numpy as np, posir_cli
y, call = np.load(sys.argv[1]), compile(sys.argv[2], "call", "eval")
eval(call)
start, cpu_start = time.perf_counter(), time.process_time()
eval(call)
print([time.perf_counter() - start, time.process_time() - cpu_start])
"""


def _noise(path: Path, *shape: int) -> None:
    np.save(path, np.random.default_rng(0).normal(size=shape))


def _awkward(name: str, path: Path) -> None:
    saved(path, **awkward_signals()[name])


def _curves(path: Path, rows: int) -> None:
    """Write 10 against 10 samples of white noise, which differ by 1 σ on a twentieth."""
    curves = np.random.default_rng(0).normal(size=(len(_SAMPLES), rows))
    curves[:10, rows // 2 : rows // 2 + rows // 20] += 1
    saved(path, **dict(zip(_SAMPLES, curves, strict=True)))


def _design(path: Path) -> None:
    saved(path, sample=_SAMPLES, condition=[name[0] for name in _SAMPLES])


def _blob(path: Path, height: float, shape: tuple[int, ...], *samples: int) -> None:
    """Write a map of white noise, or a stack of `samples`, raised by `height` in a ball."""
    maps = np.random.default_rng(0).normal(size=(*shape, *samples))
    maps[np.sum((np.indices(shape) - 15) ** 2, axis=0) <= 8**2] += height
    np.save(path, maps)


# What writes each file that a command may name.
_INPUTS: dict[str, Callable[[Path], object]] = {
    "100.csv": lambda path: saved(path, y=stepped(100, 2)),
    "1e4.csv": lambda path: saved(path, y=stepped(10**4)),
    "1e6.csv": lambda path: saved(path, y=stepped(10**6)),
    "1e7.csv": lambda path: saved(path, y=stepped(10**7)),
    "jumps.csv": lambda path: saved(path, y=stepped(10**6, 1000)),
    "exome.cnr": lambda path: genome(path, _EXOME_BINS),
    "array.cnr": lambda path: genome(path, 240_000),
    "genome.cnr": lambda path: genome(path, 3_000_000),
    "tenfold.cnr": lambda path: genome(path, 30_000_000),
    "cohort.csv": lambda path: cohort(path, 2000),
    "tenfold.csv": lambda path: cohort(path, 20_000),
    "suite.csv": suite,
    "image.npy": lambda path: _noise(path, 1000, 1000),
    "volume.npy": lambda path: _noise(path, 64, 64, 64),
    "curves.csv": lambda path: _curves(path, 1000),
    "long-curves.csv": lambda path: _curves(path, 10**5),
    "design.csv": _design,
    "blob.npy": lambda path: _blob(path, 3, (128, 128)),
    "stack.npy": lambda path: _blob(path, 1, (32, 32, 32), 20),
    "dense.csv": partial(_awkward, "10,000 steps"),
    "flat.csv": partial(_awkward, "flat stretches"),
    "groups.csv": partial(_awkward, "5,000 groups"),
    "ramp.csv": partial(_awkward, "ramp"),
    "noisy.csv": partial(_awkward, "noisy ramp"),
    "walk.csv": partial(_awkward, "random walk"),
}
_REPORT = "--method table --min-length 100 -f table"
_COHORT = "--all-columns --method table"
_ANY_SHAPE = "--shape any --mu0 0"
_SUITE = "--each benchmark --position date --method local --min-change 1"
# A name, the rounds, and the words of the command. They name the method, so that both sides do the
# same work: the default is local, and in the release it is table.
_COMMANDS = (
    ("--help", _SHORT, "--help"),
    ("100 rows", _SHORT, "ci 100.csv --method table"),
    ("10^4 rows", _SHORT, "ci 1e4.csv --method table"),
    ("10^4 rows, given breakpoints", _SHORT, "ci 1e4.csv -b 120,5000 --method table"),
    ("10^4 rows, each one's default", _SHORT, "ci 1e4.csv"),
    ("10^6 rows, table", _MEDIUM, "ci 1e6.csv --method table"),
    ("10^6 rows, local", _MEDIUM, "ci 1e6.csv --method local"),
    ("10^7 rows", _LONG, "ci 1e7.csv --method table"),
    ("1,000 jumps, changes, table", _MEDIUM, "changes jumps.csv --method table"),
    ("1,000 jumps, changes, local", _MEDIUM, "changes jumps.csv --method local"),
    ("An exome, table", _SHORT, "ci exome.cnr --method table"),
    ("An exome, local", _SHORT, "ci exome.cnr --method local"),
    ("240,000 bins", _MEDIUM, "ci array.cnr --method table"),
    ("A genome, table", _MEDIUM, "ci genome.cnr --method table"),
    ("A genome, local", _MEDIUM, "ci genome.cnr --method local"),
    ("A genome, changes, local", _MEDIUM, "changes genome.cnr --method local"),
    ("A cohort of 2,000 samples", _LONG, f"ci cohort.csv {_COHORT}"),
    ("A cohort of 2,000 samples, --jobs 1", _LONG, f"ci cohort.csv {_COHORT} --jobs 1"),
    ("A suite of 1,000 dated series", _LONG, f"changes suite.csv {_SUITE}"),
    ("test --grid, 1,000²", _MEDIUM, "test --grid image.npy --delta 0.05 --method table"),
    ("test --grid, 64³", _LONG, "test --grid volume.npy --delta 0.25 --method table"),
    ("Replicates, 1,000 rows", _MEDIUM, "scan curves.csv --design design.csv"),
    ("Replicates, 1,000 rows, one group", _MEDIUM, "ci curves.csv --replicates"),
    ("Replicates, 10^5 rows", _LONG, "scan long-curves.csv --design design.csv"),
    ("Replicates, 20 maps of 32³", _LONGEST, "scan --grid stack.npy --replicates --mu0 0"),
    ("Any shape, 128²", _LONG, f"scan --grid blob.npy {_ANY_SHAPE} --method table"),
    ("Any shape, 128², local", _LONG, f"scan --grid blob.npy {_ANY_SHAPE} --method local"),
    ("A page of an exome", _MEDIUM, "ci exome.cnr --method local --plot page.html"),
    ("A page of a genome", _LONG, "ci genome.cnr --method local --plot page.html"),
    ("simulate, 1D", _LONG, "simulate --trajectories 5000 --jobs 1"),
    ("simulate, 1D, --jobs 2", _LONG, "simulate --trajectories 5000 --jobs 2"),
    ("simulate, 2D", _LONG, "simulate --dim 2 --n 400 --trajectories 200"),
    ("Report, 20 steps", _LONG, f"ci 1e6.csv {_REPORT}"),
    ("Report, 10,000 steps", _LONG, f"ci dense.csv {_REPORT}"),
    ("Report, flat stretches", _LONG, f"ci flat.csv {_REPORT}"),
    ("Report, 5,000 groups", _LONG, f"ci groups.csv --by g {_REPORT}"),
    ("Report, a ramp", _LONG, f"ci ramp.csv {_REPORT}"),
    ("Report, a noisy ramp", _LONG, f"ci noisy.csv {_REPORT}"),
    ("Report, a random walk", _LONG, f"ci walk.csv {_REPORT}"),
    ("-k 20, 20 steps", _LONG, f"ci 1e6.csv -k 20 {_REPORT}"),
    ("-k 20, 10,000 steps", _LONG, f"ci dense.csv -k 20 {_REPORT}"),
    ("-k 20, flat stretches", _LONG, f"ci flat.csv -k 20 {_REPORT}"),
    ("-k 20, 5,000 groups", _LONG, f"ci groups.csv --by g -k 20 {_REPORT}"),
    ("-k 20, a noisy ramp", _LONGEST, f"ci noisy.csv -k 20 {_REPORT}"),
    ("-k 20, a random walk", _LONGEST, f"ci walk.csv -k 20 {_REPORT}"),
    ("Tenfold, 3 × 10^7 bins", _LONGEST, "ci tenfold.cnr --method table"),
    ("Tenfold, 20,000 samples", _LONGEST, "ci tenfold.csv --all-columns --method table"),
)
# The same, with no kernel compiled yet.
_FIRST_RUNS = (
    ("First run, ci", _MEDIUM, "ci 1e4.csv --method table"),
    ("First run, test --grid", _LONG, "test --grid image.npy --delta 0.05 --method table"),
)
# A name, the number of points in `y`, and a call within one process.
_CALLS = (
    ("A cut with 20 breakpoints, 10^5", 10**5, "posir_cli.segment(y, n_bkps=20, method='table')"),
    ("A penalised cut, 10^6", 10**6, "posir_cli.segment(y, penalty=40, sigma=1, min_size=1)"),
)


@cache
def _input(folder: Path, name: str) -> Path:
    _INPUTS[name](path := folder / f"release-{name}")
    return path


def _run(home: Path, words: Sequence[object], is_first: bool) -> str:
    with tempfile.TemporaryDirectory() as empty:
        kernels = {"NUMBA_CACHE_DIR": empty} if is_first else {}
        return python_at(home, "-m", "posir_cli", *words, **kernels)()


def _of_command(
    homes: Sequence[Path], folder: Path, command: str, rounds: int, is_first: bool
) -> list[Timed]:
    """Return the median times of `command` with the package in each of `homes`, run in turn."""
    words = [_input(folder, word) if word in _INPUTS else word for word in command.split()]
    words = [folder / "release-page.html" if word == "page.html" else word for word in words]
    return in_turn([partial(_run, home, words, is_first) for home in homes], rounds)


def _of_call(homes: Sequence[Path], folder: Path, call: str, points: int) -> list[Timed]:
    """As `_of_command`, for a `call` on so many `points`, without the time to start."""
    np.save(values := folder / "release-values.npy", stepped(points))
    runs = [python_at(home, "-c", _TIME_A_CALL, values, call) for home in homes]
    times = [[json.loads(run()) for run in runs] for _ in range(_MEDIUM)]
    return [Timed(seconds, None, cpu_seconds) for seconds, cpu_seconds in np.median(times, axis=0)]


def _rows(homes: Sequence[Path], folder: Path) -> Iterator[tuple[str, Callable[[], list[Timed]]]]:
    """Yield the name of each row, and a function that times it."""
    for commands, is_first in ((_COMMANDS, False), (_FIRST_RUNS, True)):
        for name, rounds, command in commands:
            yield name, partial(_of_command, homes, folder, command, rounds, is_first)
    for name, points, call in _CALLS:
        yield name, partial(_of_call, homes, folder, call, points)


def release(folder: Path, chosen: Sequence[str] = ()) -> None:
    """Time every row or, if any words are `chosen`, those whose name holds one."""
    if (home := unpacked(RELEASE, folder)) is None:
        return
    ratios = {}
    for name, measure in _rows((ROOT, home), folder):
        if not chosen or any(word in name for word in chosen):
            own, old = measure()
            ratios[name] = own.seconds / old.seconds
            print(
                f"{name}: {own.seconds:.3g} s against {old.seconds:.3g} s, {ratios[name]:.2f} "
                f"times its time, {own.cpu_seconds / old.cpu_seconds:.2f} times its CPU time",
                flush=True,
            )
    if not ratios:
        sys.exit(f"No row's name holds {' or '.join(chosen)}. They are in benchmarks/release.py.")
    slow = [name for name, ratio in ratios.items() if ratio > _TOLERANCE]
    print(f"Over {_TOLERANCE} times the time of {RELEASE}: {'; '.join(slow) or 'no row'}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        release(Path(scratch), sys.argv[1:])
