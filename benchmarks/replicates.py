"""Replicates, as whole commands: python -m benchmarks.replicates [VALUES SHEET]

The two files, if given, are a paired study to use in the place of the made-up one: a CSV file of
positions and then a column per sample, and its sheet of sample, condition and pair.
"""

import json
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import POSIR, Timed, compare, in_turn, peak_gigabytes, process, saved, timed
from posir_cli.nulls.noises import parse_noise

_PYTHON = [sys.executable, "-c"]
_READ = "import sys, pandas as pd; pd.read_csv(sys.argv[1])"
_CLUSTER_TEST = """
import sys, pandas as pd
from mne.stats import permutation_cluster_1samp_test
values, sheet = pd.read_csv(sys.argv[1]), pd.read_csv(sys.argv[2])
pairs = sheet.pivot(index="pair", columns="condition", values="sample")
first, second = (values[pairs[name]].to_numpy().T for name in pairs)
_, clusters, p, _ = permutation_cluster_1samp_test(
    first - second, n_permutations=int(sys.argv[3]), seed=0, verbose=False
)
print(sum(p < 0.05))
"""
_BUMPS = 5


def _study(stem: Path, first: np.ndarray, second: np.ndarray, paired: bool) -> list[Path]:
    """Write two conditions, each with a row per sample. Return the values' file and the sheet."""
    count, n = first.shape
    names = [f"{condition}{index}" for condition in "AB" for index in range(count)]
    sheet = {"sample": names, "condition": [name[0] for name in names]}
    sheet |= {"pair": [name[1:] for name in names]} if paired else {}
    columns = dict(zip(names, [*first, *second], strict=True))
    return [
        saved(stem.with_suffix(".csv"), position=np.arange(n), **columns),
        saved(stem.with_suffix(".samples.csv"), **sheet),
    ]


def _long_study(folder: Path, n: int) -> list[Path]:
    """10 against 10 samples of white noise, which differ by 1 σ on a few stretches of 500."""
    first, second = np.random.default_rng(0).normal(size=(2, 10, n))
    for start in np.arange(1, _BUMPS + 1) * n // (_BUMPS + 1):
        first[:, start : start + 500] += 1
    return _study(folder / f"long{n}", first, second, paired=False)


def _paired_study(folder: Path) -> list[Path]:
    """15 pairs of smooth curves of 819 points, as in an EEG experiment, which differ by a peak."""
    curves = parse_noise("smooth:10").draw(np.random.default_rng(0), (30, 819))
    first, second = np.split(curves, 2)
    peak = 3 * np.exp(-0.5 * ((np.arange(819) - 350) / 25) ** 2)
    return _study(folder / "paired", first + peak, second, paired=True)


def _scan(values: Path, sheet: Path) -> list[object]:
    return [POSIR, "scan", values, "--design", sheet, "-f", "json"]


def _compare(work: str, own: Timed, peer: Timed) -> None:
    compare(work, own, peer)
    print(f"  In CPU time: {own.cpu_seconds:.3g} s against {peer.cpu_seconds:.3g} s")


def _result(output: str) -> dict:
    return json.loads(output)["results"][0]


def _against_reading(folder: Path) -> None:
    long, short = _long_study(folder, 10**6), _long_study(folder, 10**5)
    commands = _scan(*long), [*_PYTHON, _READ, long[0]], _scan(*short)
    own, reading, tenth = in_turn([process(*words) for words in commands], 1)
    _compare("scan, 10 against 10 samples, 10^6 rows, read_csv", own, reading)
    _compare("The same, 10^6 rows against 10^5", own, tenth)
    finds = len(_result(own.answer)["segments"])
    print(f"10^6 rows: {peak_gigabytes(*commands[0]):.2f} GB, {finds} finds for {_BUMPS} bumps")


def _against_mne(values: Path, sheet: Path) -> None:
    result = _result(process(*_scan(values, sheet))())
    draws = re.findall(r"\d+", result["calibration"].replace(",", ""))[0]
    commands = _scan(values, sheet), [*_PYTHON, _CLUSTER_TEST, values, sheet, draws]
    own, peer = in_turn([process(*words) for words in commands], 3)
    _compare(f"scan, pairs, {result['n']:,} rows, MNE's cluster test, {draws} draws", own, peer)
    print(f"Finds: {len(result['segments'])}. MNE's clusters: {peer.answer.split()[-1]}.")


def _in_memory(folder: Path) -> None:
    """Small files of many samples or many positions, whose memory must follow their size."""
    rng, path = np.random.default_rng(0), folder / "noise.csv"
    tables = [(2_000, 100, False), (4_000, 100, False)]
    tables += [(20, 100_000, True), (10_000, 100, True), (20_000, 100, True)]
    for samples, positions, transpose in tables:
        values = rng.normal(size=(samples, positions))
        if transpose:
            header = "id," + ",".join(map(str, range(positions)))
            table = np.column_stack([np.arange(samples), values])
            np.savetxt(path, table, ["%d"] + ["%.3f"] * positions, ",", header=header, comments="")
        else:
            np.savetxt(path, values.T, "%.3f", ",")
        flags = ["--transpose"] * transpose
        run = timed(
            partial(peak_gigabytes, POSIR, "scan", path, "--replicates", "--mu0", 0, *flags)
        )
        print(
            f"{' '.join(['scan', *flags])}, {samples:,} samples of {positions:,} positions, "
            f"{path.stat().st_size / 1e6:.1f} MB: {run.seconds:.1f} s, {run.answer:.2f} GB"
        )


def replicates(folder: Path) -> None:
    _against_mne(*_paired_study(folder))
    _against_reading(folder)
    _in_memory(folder)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        _against_mne(*map(Path, sys.argv[1:]))
    elif len(sys.argv) == 1:
        with tempfile.TemporaryDirectory() as scratch:
            replicates(Path(scratch))
    else:
        sys.exit(__doc__)
