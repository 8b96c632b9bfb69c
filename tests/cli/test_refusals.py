"""Bad input gets one clear error and the right exit code, and nothing is overwritten."""

import shlex
import shutil

import pytest

from tests.helpers import NILE

BAD_DATA = {
    "ci absent.csv": "Cannot open absent.csv",
    "ci . ": "Cannot open .",
    "ci nile.csv -b 101": "outside the signal",
    "ci nile.csv -b -3": "outside the signal",
    "ci nile.csv -b 27.5": "not a whole number",
    "ci nile.csv -b 20,x": "not a breakpoint",
    "ci nile.csv -b nile.csv": "several columns",
    "ci nile.csv -k 50": "do not fit",
    "ci nile.csv --min-length 101": "Lower it",
    "ci nile.csv --regions nile.csv": "needs the columns start and end",
    "ci nile.csv -o absent/out.tsv": "no folder",
    "ci nile.csv --table nile.csv": "damaged",
    "test nile.csv --by year --sigma 1": "No group has",
}
BAD_USAGE = {
    "ci nile.csv --delta 0": "--delta is 0",
    "ci nile.csv --delta 50": "--min-length",
    "ci nile.csv --delta nan": "--delta is nan",
    "ci nile.csv --delta 0.1,0.2": "2 values",
    "ci nile.csv --alpha 1": "--alpha is 1",
    "ci nile.csv --alpha 1e-9 --method exact": "too small to simulate",
    "ci nile.csv --mu0 inf": "finite",
    "ci nile.csv --sigma -1": "--sigma",
    "ci nile.csv --sigma mad": "--sigma",
    "ci nile.csv --method best": "choose one of",
    "ci nile.csv --seed -1": "--seed",
    "ci nile.csv -k -1": "--n-bkps",
    "ci nile.csv --penalty 0": "--penalty",
    "ci nile.csv -k 2 -b 30": "exclude each other",
    "ci nile.csv -k 0 --penalty 5": "exclude each other",
    "ci nile.csv --delta 0.1 --min-length 5": "exclude each other",
    "ci nile.csv -c volume --all-columns": "exclude each other",
    "ci nile.csv --prune --sigma segment": "exclude each other",
    "ci nile.csv --grid -k 2": "exclude each other",
    "ci nile.csv -c flow": '"year", "volume"',
    "ci nile.csv --encoding klingon": "--encoding",
    "ci nile.csv -f xml": "--format",
    "ci nile.csv -o out.xlsx": "--format",
    "ci nile.csv --plot p.gif": ".png",
    "ci nile.csv -o nile.csv": "already an input",
    "ci nile.csv -o p.png -f tsv --plot p.png": "already an input or output",
    "ci -b -": "standard input",
    "scan nile.csv": "--mu0",
    "quantile --alpha 0": "--alpha",
    "quantile --dim 0 --delta 0.1": "--dim",
    "quantile --dim 3 --delta 0.5": "--n",
    "pvalue nan": "statistic",
    "simulate --trajectories 0": "--trajectories",
    "simulate --alpha 0.001 --trajectories 100": "--trajectories 10000",
    "simulate --dim 3 --n 5000": "too large",
    "simulate --jobs 0": "--jobs",
    "coverage --noise pareto:2": "no finite variance",
    "coverage --noise t:1": "no finite variance",
    "coverage --noise ar1:1": "no finite variance",
    "coverage --noise cauchy": "choose one of",
    "coverage --n 10.5": "whole number",
    "split --c 2": "--c",
    "split -k 3": "need a signal",
    "example --n 5": "do not fit",
    "example --dim 3": "volume.npy",
    "completions tcsh": "bash, zsh, fish",
}


@pytest.mark.parametrize("command", BAD_DATA | BAD_USAGE)
def test_bad_commands(command, posir, tmp_path):
    shutil.copy(NILE, tmp_path)
    code, phrase = (1, BAD_DATA[command]) if command in BAD_DATA else (2, BAD_USAGE[command])
    posir.refuses(code, phrase, *shlex.split(command))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [NILE.read_bytes()]


@pytest.mark.parametrize(
    ("text", "phrase", "words"),
    [
        ("", "empty", ""),
        ("1.5\n", "Too few", ""),
        ("1\n2\n4\n", "Too few", "--method table"),
        ("0.1\n" * 50, "constant", ""),
    ],
)
def test_unusable_signals_leave_the_old_output(text, phrase, words, posir, write):
    old = write("precious", "out.tsv")
    posir.refuses(1, phrase, "ci", *words.split(), "-o", old, stdin=text)
    assert old.read_text() == "precious"


def test_a_constant_signal_works_with_a_known_sigma(posir):
    found = posir.frame("ci", "--sigma", 1, stdin="0.1\n" * 50)
    assert (list(found["mean"]), list(found.global_p)) == ([0.1], [1])
