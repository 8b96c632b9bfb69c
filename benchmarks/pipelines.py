"""Whole commands on the files of a pipeline, against reading those files or against a peer."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import (
    METHODS,
    POSIR,
    TABLE,
    compare,
    in_turn,
    peak_gigabytes,
    process,
    saved,
    stepped,
    timed,
)
from posir_cli.cli.options import FOUND

PYTHON = [sys.executable, "-c"]
_READ_GENOME = (
    "import sys, pandas as pd;"
    "pd.read_csv(sys.argv[1], sep='\\t', usecols=['chromosome', 'start', 'end', 'log2'])"
)
_READ = "import sys, pandas as pd; pd.read_csv(sys.argv[1])"
_DNACOPY = (
    "suppressMessages(library(DNAcopy)); set.seed(1); d <- read.delim(commandArgs(TRUE)[1]);"
    "cat(nrow(segment(CNA(d$log2, d$chromosome, d$start), verbose = 0)$output))"
)


def genome(path: Path, bins: int) -> Path:
    """A .cnr of 24 chromosomes and 100 breakpoints."""
    rng, each = np.random.default_rng(0), bins // 24
    starts = np.tile(np.arange(each) * 1000, 24)
    columns = {
        "chromosome": np.repeat([f"chr{name}" for name in (*range(1, 23), "X", "Y")], each),
        "start": starts,
        "end": starts + 1000,
        "gene": pd.Categorical.from_codes(
            np.arange(starts.size) * 20_000 // starts.size, [f"G{i}" for i in range(20_000)]
        ),
        "depth": rng.gamma(20, 5, starts.size).round(3),
        "log2": (0.2 * stepped(starts.size, 100)).round(5),
        "weight": rng.uniform(0.5, 1, starts.size).round(5),
    }
    pd.DataFrame(columns).to_csv(path, sep="\t", index=False)
    return path


def cohort(path: Path, samples: int, rows: int = 5000) -> Path:
    """Each sample has up to five jumps."""
    rng, values = np.random.default_rng(0), np.zeros((samples, rows))
    for row in values:
        places = rng.integers(rows, size=rng.integers(6))
        row[places] = rng.uniform(1, 3, places.size) * rng.choice([-1, 1], places.size)
    values = values.cumsum(axis=1) + rng.normal(size=values.shape)
    return saved(path, **{f"s{i}": row for i, row in enumerate(values)})


def suite(path: Path, series: int = 1000, runs: int = 500) -> Path:
    """A long table of daily timings with 2% of noise. One series in 50 slows down by 10%."""
    rng = np.random.default_rng(0)
    shares = 1 + 0.02 * rng.normal(size=(series, runs))
    for row in shares[::50]:
        row[rng.integers(runs // 10, runs - runs // 10) :] += 0.1
    columns = {
        "date": np.repeat(np.datetime64("2024-01-01") + np.arange(runs), series),
        "benchmark": np.tile([f"bench_{i}" for i in range(series)], runs),
        "ms": (shares.T * rng.uniform(20, 200, series)).ravel().round(3),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def genomes(folder: Path) -> None:
    large = genome(folder / "large.cnr", 3_000_000)
    table, local = [POSIR, "ci", large, *TABLE], [POSIR, "ci", large]
    calls = [table, local, [POSIR, "changes", *local[2:]], [*PYTHON, _READ_GENOME, large]]
    *own, changes, peer = in_turn([process(*words) for words in calls])
    for name, words, run in zip(("table", "default"), (table, local), own, strict=True):
        compare(f"3 × 10^6 bins, {name}, {peak_gigabytes(*words):.2f} GB, read_csv", run, peer)
    compare("3 × 10^6 bins, changes, ci, both by default", changes, own[1])
    typed = folder / "large.parquet"
    pd.read_csv(large, sep="\t").to_parquet(typed)
    stored, text = in_turn([process(POSIR, "ci", typed), process(*local)])
    compare("3 × 10^6 bins, Parquet, the same .cnr", stored, text, stored.answer == text.answer)
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(DNAcopy)"]).returncode
    ):
        print("DNAcopy is not installed: skipped.")
        return
    small = genome(folder / "small.cnr", 240_000)
    calls = [process(POSIR, "ci", small, *flags) for flags in METHODS.values()]
    *own, peer = in_turn([*calls, process("Rscript", "-e", _DNACOPY, small)], 3)
    for method, run in zip(METHODS, own, strict=True):
        compare(f"240,000 bins, {method}, DNAcopy", run, peer)


def cohorts(folder: Path) -> None:
    wide = cohort(folder / "cohort.csv", 2000)
    for method, flags in METHODS.items():
        words = [POSIR, "ci", wide, "--all-columns", *flags]
        calls = [process(*words), process(*words, "--jobs", 1), process(*PYTHON, _READ, wide)]
        own, alone, peer = in_turn(calls, 3)
        compare(f"2,000 samples, {method}, read_csv", own, peer)
        compare(f"2,000 samples, {method}, --jobs 1", own, alone, own.answer == alone.answer)
        for rows in (100, 10**4):
            small = saved(folder / "small.csv", y=stepped(rows, 2 if rows == 100 else 20))
            calls = [process(POSIR, "ci", small, *flags), process(*PYTHON, "import pandas")]
            compare(f"{rows:,} rows, {method}, automatic cut, import pandas", *in_turn(calls, 15))


def suites(folder: Path) -> None:
    dated = suite(folder / "dated.csv")
    pd.read_csv(dated).drop(columns="date").to_csv(plain := folder / "plain.csv", index=False)
    flags = ["--each", "benchmark", "--min-change", 1, "--exit-code"]
    calls = [
        process(POSIR, "changes", dated, "--position", "date", *flags, code=FOUND),
        process(POSIR, "changes", plain, *flags, code=FOUND),
        process(*PYTHON, "import pandas"),
    ]
    *own, peer = in_turn(calls)
    for name, run in zip(("with dates", "without dates"), own, strict=True):
        compare(f"1,000 series of 500 points, {name}, import pandas", run, peer)
    compare(
        "The same with dates, gate, changes", *in_turn([process(POSIR, "gate", dated), calls[0]], 3)
    )


def growth(folder: Path) -> None:
    """Ten times the sizes above. It needs 3 GB of disk, and 5 GB of memory."""
    for make, size, flags in ((genome, 3_000_000, []), (cohort, 2000, ["--all-columns"])):
        paths = [make(folder / f"{factor}.txt", factor * size) for factor in (10, 1)]
        for method, named in METHODS.items():
            commands = [[POSIR, "ci", path, *flags, *named] for path in paths]
            peaks = " against ".join(f"{peak_gigabytes(*words):.2f}" for words in commands)
            runs = [timed(process(*words)) for words in commands]
            compare(f"A {make.__name__} ten times as large, {method}, {peaks} GB", *runs)


def page(folder: Path) -> None:
    large, small = genome(folder / "large.cnr", 3_000_000), genome(folder / "small.cnr", 2400)
    command, pages = [POSIR, "ci"], [folder / "large.html", folder / "small.html"]
    process(*command, small, "--plot", pages[1])()
    calls = [process(*command, large, "--plot", pages[0]), process(*command, large)]
    runs, size = in_turn(calls, 3), pages[0].stat().st_size / 1e6
    compare(f"3 × 10^6 bins, a page of {size:.1f} MB, no page", *runs)
    if not (chromium := shutil.which("chromium")):
        print("Chromium is not installed: skipped.")
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def show(path: Path) -> None:
            with browser.new_page() as tab:
                tab.goto(path.as_uri())
                tab.wait_for_selector("body[aria-busy=false]")

        opened = in_turn([lambda: show(pages[0]), lambda: show(pages[1])])
    compare("Opening that page, one of 2,400 bins", *opened)
