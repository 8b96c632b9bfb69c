"""How long work reports on itself without knowing who listens.

The library is silent until a listener is installed. Only the outermost task of the installing
thread is shown, so a scan inside a simulation does not draw a bar of its own.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Protocol

Advance = Callable[[float], None]


class Listener(Protocol):
    """What shows progress: it receives the calls of this module's `task` and `note`."""

    def task(self, label: str, total: float, hint: str) -> AbstractContextManager[Advance]: ...

    def note(self, message: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_busy: ContextVar[bool] = ContextVar("busy", default=False)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the progress of the work within the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def task(label: str, total: float, hint: str = "") -> Iterator[Advance]:
    """Yield a function to call with each amount of work done, out of `total`.

    `label` names the work, and `hint` a faster way to do it.
    """
    listener = _listener.get()
    if listener is None or _busy.get():
        yield lambda step: None
        return
    token = _busy.set(True)
    try:
        with listener.task(label, total, hint) as advance:
            yield advance
    finally:
        _busy.reset(token)


def note(message: str) -> None:
    """Pass a one-line message to the listener, if there is one."""
    listener = _listener.get()
    if listener is not None:
        listener.note(message)


def is_heard() -> bool:
    """Return whether a command is running, rather than a caller's own program."""
    return _listener.get() is not None


class _Notebook:
    def __init__(self) -> None:
        self.notes: list[str] = []

    def task(self, label: str, total: float, hint: str) -> AbstractContextManager[Advance]:
        return nullcontext(lambda step: None)

    def note(self, message: str) -> None:
        self.notes.append(message)


@contextmanager
def noted() -> Iterator[list[str]]:
    """Yield a list that collects the block's notes, for another process to pass on."""
    with listening(notebook := _Notebook()):
        yield notebook.notes
