"""An option with nothing to do is accepted and changes nothing. Elsewhere it has its effect."""

import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
import typer

from posir_cli.cli.main import app
from posir_cli.cli.refusals import REFUSALS
from tests.helpers import lines, steps

COVERAGE = "coverage --n 60 --trajectories 3"
TEXT = "--sep ';' | --decimal , | --no-header | --skip 2"
INPUT = f"{TEXT} | -c 2 | --by g | --encoding cp1251 | --na 1 | --input-format bed | --sheet 2"
SEARCH = "--min-size 40 | --min-size 2 | --engine pruned"

# A command, and options that each do nothing in it.
IDLE = {
    "split -L 5 --c 1": "--min-size 2 | --engine auto | --method table | --sigma diff | --skip 0",
    COVERAGE: f"{INPUT}",
    "example --n 50": INPUT,
    "ci grid.npy --grid": f"{TEXT} | --input-format bed | --sheet 2 | --encoding cp1251 | {SEARCH}",
    "ci grid.npy --grid --method table": "--seed 5",
    "ci table.parquet": "--sep ';' | --no-header | --encoding cp1251",
    "ci book.xlsx": "--sep ';' | --encoding cp1251",
    "ci track.wig": "--sep ';' | --header",
    "ci track.bw": f"{TEXT} | --encoding cp1251",
    "segment table.csv -c y": "--position t",
    "ci line.txt -b 30,60": f"{SEARCH} | --regions-format bed | --sample s | --seed 5",
    "ci line.txt --regions apart.tsv": f"{SEARCH} | --sample s | --min-change 1",
    "ci bins.tsv -c depth -f seg": "--sample s",
    "ci line.txt -k 0": f"{SEARCH} | --prune | --min-change 1",
    "split line.txt -k 0": "--min-size 3 | --seed 5",
    "ci table.csv -c y --weights t": "--engine pruned",
    "segment line.txt": "--alpha 0.5 | --delta 0.3 | --min-length 30 | --method exact | --seed 5 | "
    "--multiscale | --sigma 100 | --min-change 0",
    "segment line.txt --penalty 2": "--sigma pooled",
    "segment line.txt -k 9 --prune": "--seed 5",
    "test line.txt --method local": "--multiscale | --sigma diff | --seed 5",
    f"{COVERAGE} --method local": "--multiscale | --sigma diff",
    "simulate --n 20 --trajectories 100 --method local": "--multiscale",
    "quantile --method local": "--multiscale | --seed 5",
    "quantile --delta 0.1": "--seed 5 | --n 1000",
    "pvalue 4 --delta 0.1 --dim 2": "--seed 5 | --n 100",
    "example --scene history": "-k 10 | --noise gaussian | --dim 1",
    "example --grid --n 10": "-k 3 | --dim 1",
    "example --dim 2 --n 10": "-k 3 | --grid",
}

# The same options, where they change the output.
ACTIVE = {
    "ci line.txt -k 2": "--min-size 40 | --min-change 2 | --sigma 100 | --multiscale | --skip 2",
    "ci line.txt --method local --delta 0.1": "--multiscale",
    "ci line.txt -k 9": "--prune",
    "ci line.txt -k 9 --prune": "--min-change 50",
    "changes line.txt": "--sigma 100",
    "ci line.txt --method exact": "--seed 5",
    "ci line.txt --penalty 20": "--sigma 100",
    "ci line.txt --regions apart.tsv --mu0 0": "--min-change 1",
    "ci line.txt --regions touching.tsv": "--min-change 1",
    "ci line.txt --regions samples.tsv": "--sample other",
    "ci line.txt -f bed": "--sample s",
    "ci bins.tsv -c log2 -f seg": "--sample s",
    "ci book.xlsx": "--skip 5",
    "ci grid.npy --grid": "--min-change 50 | --seed 5",
    "ci grid.txt --grid": "--skip 2",
    "test grid.npy --grid --delta 0.5,0.6": "--seed 5",
    "segment line.txt --penalty 20": "--sigma 100",
    "segment line.txt -k 9 --prune": "--alpha 1e-200 | --sigma 100 | --min-change 50",
    "split line.txt": "--sigma 100",
    "split -L 5 --c 1": "--alpha 0.1",
    f"{COVERAGE} --noise line.txt": "--skip 50",
    "quantile --delta 0.1": "--n 1000000 | --multiscale",
    "quantile --delta 0.001": "--n 10",
    "quantile --multiscale": "--n 100",
    "quantile --delta 0.5,0.6 --n 10": "--seed 5",
    "example --n 50": "-k 3 | --grid | --dim 2 | --seed 5",
    "example --n 50 --resample bins.tsv -c log2": "--na 0.5",
}


def pairs(table):
    return [(command, option) for command, text in table.items() for option in text.split(" | ")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, values = tmp_path_factory.mktemp("inputs"), steps([0, 4, 0, 0], 30)
    grid = np.random.default_rng(0).normal(size=(20, 20))
    grid[:10, :10] += 3
    np.save(folder / "grid.npy", grid)
    np.savetxt(folder / "grid.txt", grid)
    texts = {
        "line.txt": lines(values),
        "track.wig": "fixedStep chrom=chr1 start=1 step=10\n" + lines(values),
        "apart.tsv": "start\tend\n0\t20\n30\t60\n",
        "touching.tsv": "start\tend\n0\t30\n30\t60\n",
        "samples.tsv": "sample\tstart\tend\nline\t0\t30\nother\t30\t60\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    rows = np.arange(values.size)
    pd.DataFrame({"t": rows + 1, "y": values}).to_csv(folder / "table.csv", index=False)
    pd.DataFrame({"y": values}).to_parquet(folder / "table.parquet")
    bins = {
        "chromosome": np.repeat(["chr1", "chr2"], 60),
        "start": rows * 10,
        "end": rows * 10 + 10,
    }
    bins |= {"depth": values + 10, "log2": np.where(rows % 9, values, 0.5)}
    pd.DataFrame(bins).to_csv(folder / "bins.tsv", sep="\t", index=False)
    book = openpyxl.Workbook()
    for value in values.tolist():
        book.active.append([value])
    book.save(folder / "book.xlsx")
    return folder


@pytest.fixture
def run(posir, folder, monkeypatch):
    monkeypatch.chdir(folder)

    def run(command):
        if "track.bw" in command:
            bins = [("chr1", i, i + 1, value) for i, value in enumerate(steps([0, 4], 30).tolist())]
            pytest.importorskip("pybigtools").open("track.bw", "w").write({"chr1": 60}, bins)
        result = posir.run(*shlex.split(command))
        assert result.exit_code == 0, result.stderr
        return result.stdout

    return run


@pytest.mark.parametrize(("command", "option"), pairs(IDLE))
def test_an_idle_option_changes_nothing(command, option, run):
    assert run(f"{command} {option}") == run(command)


@pytest.mark.parametrize(("command", "option"), pairs(ACTIVE))
def test_elsewhere_it_changes_the_output(command, option, run):
    assert run(f"{command} {option}") != run(command)


def test_rules_name_real_commands_and_options():
    commands = typer.main.get_command(app).commands
    for rule in REFUSALS:
        names = {one.name for name in rule.commands.split() for one in commands[name].params}
        assert set(rule.options.split()) <= names
