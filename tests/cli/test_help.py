"""-h fits one screen, and --help has everything."""

import os
import re
import subprocess
import sys

import pytest
import typer

from posir_cli.cli.main import app
from posir_cli.methods.registry import METHODS

COMMANDS = typer.main.get_command(app).commands
FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")


def flags_of(name):
    options = (p for p in COMMANDS[name].params if p.param_type_name == "option")
    return {flag for p in options for flag in (*p.opts, *p.secondary_opts) if FLAG.match(flag)}


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)], ids=" ".join)
def test_short_help_fits_one_screen_and_points_to_the_rest(words, posir):
    lines = posir(*words, "-h").splitlines()
    assert len(lines) < 24  # The next prompt takes a line too.
    assert max(map(len, lines)) <= 80
    assert lines[0].startswith(" ".join(["Usage: posir", *words]))
    assert lines[-1].endswith(f"posir {words[0] if words else 'COMMAND'} --help")


def test_short_help_lists_every_command(posir):
    assert re.findall(r"^  (\w+)  ", posir("-h"), re.MULTILINE) == list(COMMANDS)


def test_short_help_has_the_main_options_and_not_the_rare_ones(posir):
    shown = set(FLAG.findall(posir("ci", "-h")))
    assert {"--column", "--delta", "--regions", "--plot", "--output"} <= shown
    assert not {"--encoding", "--engine", "--fwhm"} & shown


@pytest.mark.parametrize("name", COMMANDS)
def test_long_help_has_every_option_uncut(name, posir):
    text = posir(name, "--help")
    assert flags_of(name) <= set(FLAG.findall(text))
    assert "…" not in text


@pytest.mark.parametrize("name", COMMANDS)
def test_help_mentions_only_options_that_exist(name, posir):
    known = {"--help"}.union(*map(flags_of, COMMANDS))
    assert set(FLAG.findall(posir(name, "--help", env={"COLUMNS": "400"}))) <= known


def test_short_help_comes_before_any_complaint(posir):
    assert posir("ci", "absent.csv", "--alpha", "x", "-h") == posir("ci", "-h")


def test_only_commands_that_write_a_page_offer_one(posir):
    offering = {name for name in COMMANDS if ".html" in posir(name, "--help")}
    assert offering == {"ci", "changes", "gate", "scan", "test"}


def test_short_help_on_a_terminal_without_unicode():
    command = [sys.executable, "-m", "posir_cli", "quantile", "-h"]
    text = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}).decode()
    assert "where sigma is" in " ".join(text.split())
    assert "?" not in text
    assert max(map(len, text.splitlines())) <= 80


def test_the_help_describes_every_method_that_is_accepted(posir):
    text = posir("ci", "--help", env={"COLUMNS": "800"})
    for name, entry in METHODS.items():
        assert re.search(rf"{name}(\. It)? {re.escape(entry.help)}", text)
