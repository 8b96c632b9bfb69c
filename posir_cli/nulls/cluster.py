"""Batches on a Dask cluster. The scheduler reruns those of a worker that dies."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from posir_cli import progress
from posir_cli.errors import DataError, UsageError
from posir_cli.version import __version__

_AHEAD, _LEAST_AHEAD = 4, 64  # Batches under way per thread, and in all: workers may join later.
_POLL_SECONDS = 3  # Between checks that the cluster is still there.
_CONNECT_SECONDS = 4  # A wrong address should fail at once.
_PATIENCE_SECONDS = 60  # For a cluster that has no worker, or has fallen silent.
_RESUME = "Check the cluster, then run the command again; with a checkpoint, it resumes."


def _threads(client: Any) -> int:
    return sum(client.nthreads(callback_timeout=_PATIENCE_SECONDS).values())


async def _greet(address: str) -> None:
    """Fail at once on a peer that accepts and says nothing, which a Client's timeout misses."""
    from distributed.comm import connect

    comm = await asyncio.wait_for(connect(address), _CONNECT_SECONDS)
    await comm.close()


def _wait(client: Any, future: Any) -> Any:
    staffed = time.monotonic()
    while True:
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            if client.status != "running":
                raise ConnectionError("the connection was lost") from None
            if _threads(client):
                staffed = time.monotonic()
            elif time.monotonic() > staffed + _PATIENCE_SECONDS:
                raise DataError(
                    f"The cluster has had no worker for {_PATIENCE_SECONDS} s. "
                    "Start one with dask worker, and run the command again."
                ) from None


def _check_workers(client: Any) -> None:
    """Refuse a worker with another release, which might draw other numbers from a seed."""

    def version() -> str | None:  # Local, so that it travels to a worker that lacks posir.
        try:
            return import_module("posir_cli").__version__
        except ImportError:
            return None

    for worker, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            raise DataError(
                f"The worker {worker} has {f'posir {found}' if found else 'no posir'}. "
                f"Install posir {__version__} on every worker and on the scheduler."
            )


@contextmanager
def connect(address: str) -> Iterator[tuple[Callable[..., Any], int]]:
    """Yield a function that submits a batch, and how many batches to keep under way.

    `address` is that of a Dask scheduler. One that is absent or stops answering raises a DataError.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask. Install posir with its cluster extra: "
            "pip install '.[cluster]'."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with ThreadPoolExecutor(1) as thread:  # In a notebook, this thread has a loop running.
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise DataError(
            f"No Dask scheduler answers at {address}. Start one with dask scheduler, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error

    def submit(call: Callable[[], Any]) -> Callable[[], Any]:
        return partial(_wait, client, client.submit(call, pure=False))

    try:
        _check_workers(client)
        if not _threads(client):
            progress.note(f"Waiting for a worker. Start one with: dask worker {address}")
        yield submit, max(_LEAST_AHEAD, _AHEAD * _threads(client))
    except (OSError, CancelledError, KilledWorker) as error:
        raise DataError(f"The cluster at {address} stopped answering. {_RESUME}") from error
    finally:
        if client.status == "running":
            client.close(timeout=_CONNECT_SECONDS)
