"""What only a real process shows: pipes, signals, start-up and a cluster on loopback."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

from tests.helpers import COMMAND, NILE, PROFILE, started, steps

TRAJECTORIES = 20_000  # Seconds of work, in about 200 batches: time enough to stop it midway.
RUN = ["simulate", "--n", "20000", "--trajectories", str(TRAJECTORIES), "--delta", "0.01,0.5"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


@pytest.fixture(scope="module")
def local_table():
    return subprocess.check_output([*COMMAND, *RUN], text=True)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_the_same_table(how, local_table, posir, tmp_path):
    checkpoint = tmp_path / "t.tsv.checkpoint"
    with started(*COMMAND, *RUN, "-o", "t.tsv", "--jobs", "1") as process:
        wait_for(checkpoint.exists)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == (130 if how == signal.SIGINT else -how)
    assert not (tmp_path / "t.tsv").exists()
    assert "Resuming" in posir.run(*RUN, "-o", "t.tsv").stderr
    assert (tmp_path / "t.tsv").read_text() == local_table
    assert not checkpoint.exists()


def test_a_cluster_that_loses_a_worker_gives_the_same_table(local_table, tmp_path):
    from distributed import Client

    dask, card, checkpoint = [sys.executable, "-m", "dask"], tmp_path / "card", tmp_path / "c"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(
            started(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", card)
        )
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        words = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        doomed, _ = (stack.enter_context(started(*words)) for _ in range(2))
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        with started(*COMMAND, *RUN, "--scheduler", address, "--checkpoint", checkpoint) as run:
            wait_for(checkpoint.exists)
            doomed.kill()
            with np.load(checkpoint) as saved:
                assert saved["counts"].sum() < 2 * TRAJECTORIES  # The kill came mid-run.
            assert run.communicate(timeout=200)[0] == local_table


@pytest.mark.parametrize("listening", [False, True])
def test_a_silent_scheduler_is_a_clear_error(listening, posir):
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listening:
            mute.listen()
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        posir.refuses(1, "No Dask scheduler answers", *RUN, "--scheduler", address)


def test_a_closed_pipe_ends_quietly():
    with started(*COMMAND, "example", "--n", "200000") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, "")


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy"}),
        (["ci", NILE, "-b", "28", "--method", "table"], {"pandas", "matplotlib"}),
        (["quantile"], {"numba", "pandas", "scipy", "matplotlib"}),
        (["ci", NILE, "-b", "28"], {"pandas", "matplotlib"}),
    ],
)
def test_common_commands_load_nothing_heavy(words, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "posir_cli", *words]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert loaded & {"typer", *unwanted} == {"typer"}


def test_numba_with_nowhere_to_cache_is_not_fatal(posir):
    code = (
        "from numba.core.caching import CacheImpl; CacheImpl._locator_classes = []\n"
        "from posir_cli.cli.main import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "changes", PROFILE], capture_output=True, text=True
    )
    assert done.stdout == posir("changes", PROFILE)
    assert "Compiling" in done.stderr


@pytest.mark.parametrize("command", ["ci", "test", "scan --mu0 0", "changes"])
def test_any_number_of_jobs_gives_one_output(command, write):
    columns = {f"s{i}": steps([0, i % 3, 0], 4000, i).round(4) for i in range(20)}
    frame = pd.DataFrame(columns).assign(g=np.repeat(["a", "b"], 6000))
    frame.loc[7, "s9"] = 1e4
    words = [*COMMAND, *command.split(), write(frame.to_csv(index=False)), "--by", "g"]
    for chosen in (["--all-columns"], ["-c", "s1"]):
        one, two = (
            subprocess.run([*words, *chosen, "-f", "json", "-j", jobs], capture_output=True)
            for jobs in "12"
        )
        assert (one.returncode, one.stdout) == (0, two.stdout)


def test_a_sample_that_fails_in_a_worker_is_named_and_the_others_are_reported(write):
    frame = pd.DataFrame({f"s{i}": steps([0], 200, i) for i in range(100)}).assign(s57=1.5)
    words = [*COMMAND, "ci", write(frame.to_csv(index=False)), "--all-columns"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0
    (warning,) = (line for line in done.stderr.splitlines() if "not_analysed" in line)
    assert "s57" in warning
    assert "The signal is constant" in warning
    assert {line.split("\t")[0] for line in done.stdout.splitlines()} >= set(frame) - {"s57"}


def test_a_page_is_the_same_whether_or_not_workers_pack_it(write, tmp_path):
    frame = pd.DataFrame({f"s{i}": steps([0, 3], 50, i) for i in range(80)}).assign(s57=1.5)
    page = tmp_path / "page.html"
    words = [*COMMAND, "ci", write(frame.to_csv(index=False)), "--all-columns", "--plot", page]
    pages = []
    for jobs in "12":
        subprocess.run([*words, "-j", jobs], capture_output=True, check=True)
        pages.append([line for line in page.read_text().splitlines() if 'class="sample"' in line])
    assert len(pages[0]) == 80
    assert pages[0] == pages[1]
