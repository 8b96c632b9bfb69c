"""Progress, on a terminal and in a log."""

import os
import pty
import signal
import subprocess
from contextlib import suppress

from tests.helpers import COMMAND

LONG = [*COMMAND, "simulate", "--n", "20000", "--trajectories", "1000000"]


def test_a_terminal_shows_a_bar_until_ctrl_c():
    screen, terminal = pty.openpty()
    env = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(LONG, stderr=terminal, stdout=subprocess.DEVNULL, env=env) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # As the terminal closes.
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 130
    assert b"Simulating" in shown
    assert shown.rstrip().endswith(b"Interrupted.")


def test_a_log_gets_no_bar(posir):
    assert "%" not in posir.run("simulate", "--n", 5000, "--trajectories", 10_000).stderr
