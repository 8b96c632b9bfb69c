"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from posir_cli import progress

F = TypeVar("F", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Explains the pause of a first run. A kernel loaded from the cache raises no event."""

    announced = False

    def on_start(self, event: Any) -> None:
        if not self.announced and event.data["dispatcher"].__module__.startswith(__package__):
            self.announced = True
            progress.note("Compiling for this machine. That takes a few seconds, and is cached.")

    def on_end(self, event: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())


class _HealingCache(FunctionCache):
    """A file of the cache that a crash or a full disk has damaged is compiled afresh."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own method first imports all that a compilation might need, SciPy included.
            # That is most of the time of a short run, and a cached kernel needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # The kernel works without.
            super().save_overload(signature, result)


def kernel(function: F) -> F:
    """Compile on first use, releasing the GIL, and cache the result where that is possible."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # A read-only install and a read-only home: compile on every run.
        compiled._cache = _HealingCache(function)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """Compile a helper into the kernels of its own file, so that it is cached with them."""
    return cast(F, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))
