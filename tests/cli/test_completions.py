import os
import re
import shlex
import shutil
import subprocess

import pytest

from tests.helpers import COMMAND, ROOT

FOLDER = ROOT / "completions"
FILES = {"bash": "posir.bash", "zsh": "_posir", "fish": "posir.fish"}
CASES = {"posir cov": "coverage", "posir ci --pru": "--prune", "posir scan --method e": "exact"}
WITH_FILES = CASES | {"posir ci sig": "signal.csv"}  # bash completes files by itself.


@pytest.fixture(autouse=True)
def on_the_path(tmp_path, monkeypatch):
    """The scripts ask the program `posir` what to offer."""
    (tmp_path / "posir").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (tmp_path / "posir").chmod(0o755)
    (tmp_path / "signal.csv").touch()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)


def run(shell, script):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    return subprocess.check_output([shell, "-c", script], text=True, timeout=60)


@pytest.mark.parametrize("shell", FILES)
def test_scripts_are_current(shell, posir):
    assert (FOLDER / FILES[shell]).read_text() == posir("completions", shell), "make completions"


@pytest.mark.parametrize("line", CASES)
def test_bash(line):
    typed = f"COMP_WORDS=({line}); COMP_CWORD={line.count(' ')}"
    script = f"source '{FOLDER}/posir.bash'; {typed}; _posir_completion posir"
    script += "; echo ${COMPREPLY[@]}"
    assert run("bash", script).split() == [CASES[line]]


@pytest.mark.parametrize("line", WITH_FILES)
def test_fish(line):
    offered = run("fish", f"source '{FOLDER}/posir.fish'; complete -C '{line}'")
    assert [row.split("\t")[0] for row in offered.splitlines()] == [WITH_FILES[line]]


@pytest.mark.parametrize("line", WITH_FILES)
def test_zsh(line):
    script = f"""
        zmodload zsh/zpty; zpty shell zsh -fi
        zpty -w shell 'fpath=({FOLDER} $fpath); autoload compinit; compinit -uD'
        zpty -w shell 'show() {{ echo "<<$@[-1]>>" END$((1+1)) }}; bindkey -e; echo READY$((1+1))'
        zpty -r shell out '*READY2*'
        zpty -w shell $'{line}\\t\\C-ashow '
        zpty -r shell out '*END2*'; print -r -- $out
    """
    assert f"<<{WITH_FILES[line]}>>" in run("zsh", script)


def test_no_help_shows_a_python_type(posir):
    for command in ([], ["ci"], ["pvalue"], ["completions"]):
        assert not re.search(r"<\w+>", posir(*command, "--help"))
