"""A worker that dies stops the run. Each case runs in a process of its own, in case it hangs."""

import subprocess
import sys

import pytest

SCRIPT = """
import os, signal
from posir_cli import parallel
from posir_cli import DataError

def work(item):
    if item == {doomed}:
        {death}
    return bytes(1 << 20)  # More than a pipe holds, so that the other workers stay alive.

parallel.count = lambda: 3
received = 0
try:
    for _ in parallel.in_processes(work, range(12)):
        received += 1
except DataError as error:
    print(received, error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere the workers are threads.")
@pytest.mark.parametrize("death", ["os._exit(0)", "os.kill(os.getpid(), signal.SIGKILL)"])
@pytest.mark.parametrize("doomed", [0, 1, 2, 7])
def test_the_death_of_any_worker_is_an_error(doomed, death):
    command = [sys.executable, "-c", SCRIPT.format(doomed=doomed, death=death)]
    output = subprocess.check_output(command, text=True, timeout=60)
    assert output.startswith(f"{doomed} A worker was killed")
