"""posir against each peer, in turn and on the same data: python -m benchmarks.speed [PART ...]"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pandas as pd

import posir_cli
from benchmarks.pipelines import cohorts, genomes, growth, page, suites
from benchmarks.release import release
from benchmarks.replicates import replicates
from benchmarks.shapes import shapes
from benchmarks.timing import (
    METHODS,
    POSIR,
    TABLE,
    Timed,
    awkward_signals,
    compare,
    in_turn,
    peak_gigabytes,
    process,
    saved,
    stepped,
    timed,
)
from posir_cli.arrays import Floats, Shape
from posir_cli.nulls.noises import GAUSSIAN
from posir_cli.regions.batch import BatchScanner
from posir_cli.regions.boxes.scan import cumulative


@numba.njit(fastmath=True)
def _exhaustive_by_length(sums: Floats) -> Floats:
    """The largest |sum| / √length for each length, visiting all as the R package's C++ does."""
    best = np.zeros(sums.size)
    for length in range(1, sums.size):
        later, largest = sums[length:], 0.0
        for start in range(later.size):
            largest = max(largest, abs(later[start] - sums[start]))
        best[length] = largest / np.sqrt(length)
    return best


@numba.njit(fastmath=True)
def _exhaustive_by_shorter_side(sums: Floats, least: int) -> Floats:
    """The largest |sum| / √cells for each shorter side, from `least` up, on a square grid."""
    best = np.zeros(len(sums))
    for height in range(least, len(sums)):
        for top in range(len(sums) - height):
            strip = sums[top + height] - sums[top]
            for width in range(least, strip.size):
                later, largest, side = strip[width:], 0.0, min(height, width)
                for start in range(later.size):
                    largest = max(largest, abs(later[start] - strip[start]))
                best[side] = max(best[side], largest / np.sqrt(height * width))
    return best


_PEER_SCRIPT = """
import sys, numpy as np, pandas as pd
from skchange.detectors import FPOP
y = pd.read_csv(sys.argv[1]).to_numpy()
print(*np.ravel(FPOP(penalty=3 * np.log(len(y))).fit(y).predict(y)))
"""
_PATIENCE = 60
_TRAJECTORIES = 200


def cuts(folder: Path) -> None:
    import ruptures
    from skchange.detectors import FPOP

    y, long = stepped(10**5), stepped(10**6)
    (own,) = in_turn([lambda: list(posir_cli.segment(y, n_bkps=20))])
    peer = timed(lambda: ruptures.KernelCPD("linear").fit(y).predict(n_bkps=20)[:-1])
    compare("20 breakpoints, 10^5, ruptures", own, peer, own.answer == peer.answer)
    own, peer = in_turn(
        [
            lambda: list(posir_cli.segment(long, penalty=40, sigma=1, min_size=1)),
            lambda: np.ravel(FPOP(penalty=40.0).fit(long[:, None]).predict(long[:, None])).tolist(),
        ]
    )
    compare("Penalised cut, 10^6, skchange", own, peer, own.answer == peer.answer)


def _generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(0))


def _trajectories(shape: Shape, sides: range) -> Callable[[], Floats]:
    """A run of many trajectories. Its answer is the first one's."""
    scan = BatchScanner(shape, [(side,) * len(shape) for side in sides])

    def run() -> Floats:
        rng = _generator()
        maxima = [scan(GAUSSIAN.draw(rng, (1, *shape)))[0] for _ in range(_TRAJECTORIES)]
        return maxima[0]

    return run


def _each(run: Timed) -> Timed:
    return Timed(run.seconds / _TRAJECTORIES, run.answer, run.cpu_seconds / _TRAJECTORIES)


def _against_exhaustive(
    own: Timed, shape: Shape, sides: range, scan: Callable[[Floats], Floats]
) -> None:
    sums = cumulative(GAUSSIAN.draw(_generator(), (1, *shape))[0])
    (peer,) = in_turn([lambda: scan(sums)], 1)
    agree = np.allclose(own.answer, [peer.answer[side:].max() for side in sides], rtol=1e-10)
    compare(f"{len(shape)}D trajectory, exhaustive scan", own, peer, agree)


def scans(folder: Path) -> None:
    rng, line, lengths = np.random.default_rng(0), (50_000,), range(250, 50_001, 250)
    calls = [
        _trajectories(line, lengths),
        lambda: [rng.standard_normal(line)[0] for _ in range(_TRAJECTORIES)],
    ]
    own, draws = map(_each, in_turn(calls))
    compare("1D trajectory, NumPy's draws", own, draws)
    _against_exhaustive(own, line, lengths, _exhaustive_by_length)

    grid, sides = (400, 400), range(4, 401, 4)
    (own,) = map(_each, in_turn([_trajectories(grid, sides)]))
    scan = partial(_exhaustive_by_shorter_side, least=sides[0])
    _against_exhaustive(own, grid, sides, scan)


def cores(folder: Path) -> None:
    words = [POSIR, "simulate", "--trajectories", 50_000, "--jobs"]
    own, peer = in_turn([process(*words, 2), process(*words, 1)], 1)
    compare("simulate, 2 jobs against 1", own, peer, own.answer == peer.answer)


def commands(folder: Path) -> None:
    small, large, huge = (saved(folder / f"{p}.csv", y=stepped(10**p)) for p in (4, 6, 7))
    python = [sys.executable, "-c"]
    for method, flags in METHODS.items():
        ci = [POSIR, "ci", *flags]
        pair = in_turn([process(*ci, small, "-b", "120,5000"), process(*python, "import pandas")])
        compare(f"ci, {method}, 10^4 rows, import pandas", *pair)
        calls = [process(*ci, large, "-f", "json"), process(*python, _PEER_SCRIPT, large)]
        own, peer = in_turn(calls)
        found = [cut["position"] for cut in json.loads(own.answer)["results"][0]["breakpoints"]]
        theirs = list(map(int, peer.answer.split()))
        # posir's automatic cut looks at a clipped copy, so a breakpoint may move by a few points.
        agree = len(found) == len(theirs) and np.allclose(found, theirs, rtol=0, atol=20)
        compare(f"ci, {method}, 10^6 rows, pandas and skchange", own, peer, agree)
        compare(f"ci, {method}, 10^7 rows against 10^6", in_turn([process(*ci, huge)], 1)[0], own)
        print(f"ci, {method}, 10^7 rows: {peak_gigabytes(*ci, huge):.2f} GB")
    local, table = [POSIR, "ci", large], [POSIR, "ci", large, *TABLE]
    compare("The default against table, 10^6 rows", *in_turn([process(*local), process(*table)]))
    print(f"Their memory: {peak_gigabytes(*local):.2f} GB, {peak_gigabytes(*table):.2f} GB")
    dense = saved(folder / "dense.csv", y=stepped(10**6, 1000))
    for method, flags in METHODS.items():
        pair = in_turn([process(POSIR, c, dense, *flags) for c in ("changes", "ci")])
        compare(f"changes against ci, 10^6 rows, 1,000 jumps, {method}", *pair)
    script = Path(__file__).parents[1] / "completions" / "posir.bash"
    tab = f"source '{script}'; COMP_WORDS=(posir ci --pr); COMP_CWORD=2; _posir; echo $COMPREPLY"
    calls = [process(POSIR, "--help"), process("bash", "-c", tab)]
    helped, tabbed, peer = in_turn([*calls, process(*python, "import typer, rich.console")], 15)
    compare("--help, import typer and rich", helped, peer)
    compare("Tab, import typer and rich", tabbed, peer, tabbed.answer.strip() == "--prune")


def image_test(folder: Path) -> None:
    np.save(image := folder / "image.npy", _generator().normal(size=(256, 256)))
    words = [POSIR, "test", "--grid", image, "--mu0", 0]
    compare("test, 256², default, table", *in_turn([process(*words), process(*words, *TABLE)]))


def cycles(folder: Path) -> None:
    """A year of minutes with a day and a week in it, with and without the search for them."""
    times = pd.date_range("2023-01-01", periods=365 * 1440, freq="min")
    day = 5 * np.sin(2 * np.pi * np.arange(times.size) / 1440)
    values = stepped(times.size) + day - 2 * (times.day_of_week > 4)
    pd.Series(values, times.rename("time"), name="y").to_csv(path := folder / "minutes.csv")
    words = [POSIR, "changes", path, "--position", "time"]
    pair = in_turn([process(*words), process(*words, "--period", "none")])
    compare("changes on a year of minutes, against --period none", *pair)


def waits(folder: Path) -> None:
    """Whole commands, in seconds. They have no peer."""
    small = saved(folder / "small.csv", y=stepped(10**4))
    np.save(image := folder / "image.npy", np.random.default_rng(0).normal(size=(1000, 1000)))
    grid = ["test", "--grid", image, "--delta", 0.05]
    for name, first in (("ci", ["ci", small]), ("test --grid", grid)):
        for method, flags in METHODS.items():
            cold = process(POSIR, *first, *flags, NUMBA_CACHE_DIR=str(folder / first[0] / method))
            print(f"First {name}, {method}, compiling: {timed(cold).seconds:.1f} s")
    runs = {f"10^4, {method}": ["ci", small, *flags] for method, flags in METHODS.items()}
    runs |= {"1000², δ = 0.05, table": [*grid, *TABLE], "1000², δ = 0.05": grid}
    for name, columns in awkward_signals().items():
        words = ["ci", saved(folder / f"{name}.csv", **columns), "--min-length", 100, "-f", "table"]
        words += ["--by", "g"] * ("g" in columns)
        runs |= {f"10^6, {name}": words, f"10^6, {name}, table": [*words, *TABLE]}
        runs[f"10^6, {name}, table, -k 20"] = [*words, *TABLE, "-k", 20]
    for name, words in runs.items():
        try:
            print(f"{name}: {timed(process(POSIR, *words, timeout=_PATIENCE)).seconds:.1f} s")
        except subprocess.TimeoutExpired as late:
            shown = (late.stderr or b"nothing").decode().splitlines()
            print(f"{name}: stopped after {_PATIENCE} s, showing {shown[:1] + shown[-1:]}")


PARTS = {part.__name__: part for part in (cuts, scans, cores, commands, cycles, waits)}
PARTS |= {part.__name__: part for part in (genomes, cohorts, suites, growth)}
PARTS |= {part.__name__: part for part in (replicates, image_test, shapes, page, release)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. Choose from {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or PARTS:
            PARTS[chosen](Path(scratch))
