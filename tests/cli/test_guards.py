"""Outputs that lose nothing, and inputs that would hang or crash a careless program."""

import bz2
import gzip
import lzma
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import posir_cli
from posir_cli.readers import source
from tests.helpers import COMMAND, NILE, lines, started, steps, svg_text

SIGNAL = lines(steps([0, 5], 30))


def test_standard_output_by_name_appends(posir, write):
    log = write("before\n", "log")
    with log.open("a") as stream:
        subprocess.run([*COMMAND, "ci", NILE, "-o", "/dev/stdout"], stdout=stream, check=True)
    assert log.read_text() == "before\n" + posir("ci", NILE)


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_suffix_compresses(suffix, module, posir, tmp_path):
    posir("ci", NILE, "-o", f"x.csv.{suffix}")
    text = module.decompress((tmp_path / f"x.csv.{suffix}").read_bytes()).decode()
    assert text == posir("ci", NILE, "-f", "csv")
    posir.refuses(2, "does not write .bgz", "ci", NILE, "-o", "x.tsv.bgz")


@pytest.mark.parametrize("level", range(1, 10))
def test_every_bzip2_level(level, posir):
    assert posir("ci", stdin=bz2.compress(SIGNAL.encode(), level)) == posir("ci", stdin=SIGNAL)


def test_a_closed_pipe_leaves_the_plot_and_the_warnings(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = [*COMMAND, "ci", "--plot", tmp_path / "p.svg"]
    text = lines(np.r_[steps([0], 200), 1e6])
    done = subprocess.run(words, input=text, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert "extreme_values" in done.stderr
    assert "Error" not in done.stderr
    assert svg_text(tmp_path / "p.svg")


def test_control_characters_in_names(posir, write, tmp_path):
    groups = ["a\x07b"] * 3 + ["c"] * 397
    path = write(pd.DataFrame({"g": groups, "v\x1bw": steps([0], 400)}).to_csv(index=False))
    posir("ci", path, "--by", "g", "--plot", "p.svg")
    assert svg_text(tmp_path / "p.svg")
    posir.refuses(1, "BED cannot hold", "ci", path, "--by", "g", "-f", "bed")


@pytest.mark.parametrize("line", [b"1\n", b"\n"])
def test_an_archive_of_too_many_lines_is_refused_unread(line, posir, monkeypatch):
    monkeypatch.setattr(source, "MAX_LINES", 10_000)
    monkeypatch.setattr(source, "_decoder", None)  # To decode any of it would now fail.
    posir.refuses(1, "limit of 10,000 lines", "ci", stdin=gzip.compress(line * 20_000))


ANNOUNCED = """
import ruptures
from posir_cli.cli.main import main

predict = ruptures.KernelCPD.predict
ruptures.KernelCPD.predict = lambda *a, **k: print("searching", flush=True) or predict(*a, **k)
main()
"""


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="ruptures has no wheel there")
def test_ctrl_c_stops_ruptures(write):
    path = write(lines(steps([0], 400_000)))  # Minutes of work.
    words = ["-c", ANNOUNCED, "segment", path, "--engine", "ruptures", "--penalty", "50"]
    with started(sys.executable, *words) as process:
        assert process.stdout.readline() == "searching\n"
        time.sleep(0.3)  # Until it is within the C loop.
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
        assert process.returncode in (130, -signal.SIGINT)


def test_a_damaged_cache_is_rebuilt(tmp_path):
    words = [*COMMAND, "segment", "--penalty", "30"]
    more = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    text = lines(steps([0, 5], 150_000))
    first = subprocess.check_output(words, input=text, **more)
    files = [*tmp_path.rglob("*.nbc"), *tmp_path.rglob("*.nbi")]
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert subprocess.check_output(words, input=text, **more) == first == "150000\n"
    assert any(file.stat().st_size > 40 for file in files)


def test_absurd_trajectories(posir):
    for command in ("simulate", "coverage"):
        posir.refuses(2, "--trajectories", command, "--trajectories", 10**15)


def test_ci_against_a_level_ends_with_its_verdict(posir, write):
    regions = write("start,end,name\n0,30,a\n30,60,b\n", "r.csv")
    plain = posir.frame("ci", "--regions", regions, stdin=SIGNAL)
    found = posir.frame("ci", "--regions", regions, "--mu0", 0, stdin=SIGNAL)
    assert list(found) == [*plain, "p_value", "verdict"]
    assert list(found.verdict) == ["not_significant", "significant"]


def test_only_missing_rows_between_regions_keep_their_test():
    values = steps([0, 5], 30)
    regions = [(0, 29), (31, 60)]
    assert not posir_cli.ci(values, regions=regions).breakpoints
    values[29:31] = np.nan
    assert posir_cli.ci(values, regions=regions).breakpoints[0].verdict == "significant"


def test_what_pandas_users_pass():
    months = pd.period_range("2020-01", periods=60, freq="M")
    frame = pd.DataFrame({"sales": steps([0, 5], 30)}, index=months)
    result = posir_cli.ci(frame, positions=frame.index)
    assert (result.sample, result.segments[1].from_) == ("sales", "2022-07")
    with pytest.raises(posir_cli.DataError, match="flatnonzero"):
        posir_cli.ci(frame, breakpoints=np.arange(60) == 30)
