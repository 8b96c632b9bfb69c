"""A worker that dies stops the run. Each case runs in a process of its own, in case it hangs."""

import os
import signal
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
    received, message = output.split(" ", 1)
    assert int(received) <= doomed  # Results still on their way are lost with the pool.
    assert message.startswith("A worker was killed")


WAITING = """
import os, sys, time
from posir_cli import parallel

def work(item):
    os.write(1, b"at work\\n")
    time.sleep(600)

parallel.count = lambda: 2
sys.setswitchinterval(1e-6)  # This, and a long queue, bring out races with the pool's thread.
try:
    list(parallel.in_processes(work, range(100)))
except KeyboardInterrupt:
    raise SystemExit(130)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere the workers are threads.")
@pytest.mark.parametrize(
    ("send", "how", "code"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -signal.SIGKILL)],
)
def test_workers_end_with_the_run(send, how, code):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WAITING], process_group=0, **pipes) as run:
        assert [run.stdout.readline(), run.stdout.readline()] == ["at work\n"] * 2
        send(run.pid, how)
        assert run.communicate(timeout=60) == ("", "")  # The pipes close with the last worker.
    assert run.returncode == code
