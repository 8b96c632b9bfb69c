"""The commands that the manual shows run as shown, but that simulations are cut short."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install, start a cluster, or are a formula or a drawing.
RUNNABLE = re.compile(r"(posir|printf|tail|ALL=)(?!.*--scheduler)")
PREAMBLE = """
set -eo pipefail
posir() {
    case $1 in
        simulate) command posir "$@" --trajectories 1000 --n 100 ;;
        coverage) command posir "$@" --trajectories 4 ;;
        ci | scan | changes | gate)  # As on a terminal, unless a file or format is named.
            if [[ " $* " =~ " -"[of]" " ]]; then command posir "$@"
            else COLUMNS=80 command posir "$@" -f table; fi ;;
        *) command posir "$@" ;;
    esac
}
"""


def commands(page):
    lines = re.findall(r"^    (\S.*)", page.read_text().replace("\\\n", ""), re.MULTILINE)
    for line in filter(RUNNABLE.match, lines):
        command, _, code = line.partition("  # exits with ")
        yield f"code=0; {command} || code=$?; test $code = {code}" if code else line


def run(page, folder):
    (folder / "data").symlink_to(ROOT / "data")
    states = np.repeat([1, 2, 3], 100)
    values = states + np.random.default_rng(0).normal(size=300)
    frame = pd.DataFrame({"value": values, "state": [f"state {s}" for s in states]})
    frame.to_csv(folder / "states.csv", index=False)
    frame["value"].to_csv(folder / "signal.csv", index=False)
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for code in blocks(page, "python"):  # A guide may make up its own data.
        subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
    script = PREAMBLE + "\n".join(commands(page))
    done = subprocess.run(["bash", "-c", script], cwd=folder, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if any(commands(p))], ids=lambda p: p.stem)
def test_the_commands_of_a_page_run(page, tmp_path):
    printed = run(page, tmp_path).splitlines()
    for shown in "".join(blocks(page, "text")).splitlines():
        # A page may leave out the last columns.
        assert any(line.startswith(shown.rstrip()) for line in printed), shown
    if page.stem == "copy-number":
        calls = [line.split()[:3] for line in (tmp_path / "calls.bed").read_text().splitlines()]
        assert calls == [
            ["chr2", "94500000", "180000000"],
            ["chr3", "36000000", "99000000"],
            ["chr5", "72000000", "73800000"],
        ]


def test_the_python_examples_print_what_is_shown(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page = ROOT / "docs/python.md"
    for code, shown in zip(blocks(page, "python"), blocks(page, "text"), strict=True):
        exec(code, {})
        assert capsys.readouterr().out.strip() == shown.strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
