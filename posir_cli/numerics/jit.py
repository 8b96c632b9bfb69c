"""The one way in which kernels are compiled.

numba's private names make kernels start and run faster. Each is optional: where a release of numba
lacks one, its public interface does the work.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from posir_cli import progress

F = TypeVar("F", bound=Callable[..., Any])

_OURS = "posir_cli."
_NAME_IS_GONE = (ImportError, AttributeError)


def _announce_compiling() -> None:
    """Explain the pause of a first run. A kernel loaded from the cache raises no event."""
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, event: Any) -> None:
            if not self.announced and str(event.data["dispatcher"].__module__).startswith(_OURS):
                self.announced = True
                progress.note(
                    "Compiling for this machine. That takes a few seconds, and is cached."
                )

        def on_end(self, event: Any) -> None:
            """Nothing to say."""

    event.register("numba:compile", Announcer())


def _healing_cache() -> type:
    """Return a class of cache that compiles afresh if a crash or a full disk damaged a file."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    # Looked up now, so that a missing name is not taken for damage later.
    start_runtime, load = rtsys.initialize, FunctionCache._load_overload
    flush, save = FunctionCache.flush, FunctionCache.save_overload

    class HealingCache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            try:
                # numba's own method first imports all that a compilation might need, SciPy too.
                # That is most of a short run's time, and a cached kernel needs only the runtime.
                start_runtime(context)
                return load(self, signature, context)
            except Exception:  # Unpickling damaged bytes can raise nearly anything.
                with suppress(OSError):
                    flush(self)
                return None

        def save_overload(self, signature: Any, result: Any) -> None:
            with suppress(Exception):  # The kernel works without.
                save(self, signature, result)

    return HealingCache


def _without_reference_counts() -> dict[str, bool]:
    """Return the option that spares a helper the counting of references to its arrays."""
    from numba.core.cpu import CPUTargetOptions

    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


_cache_class: type | None = None
_helper_options: dict[str, bool] = {}
with suppress(*_NAME_IS_GONE):
    _announce_compiling()
with suppress(*_NAME_IS_GONE):
    _cache_class = _healing_cache()
with suppress(*_NAME_IS_GONE):
    _helper_options = _without_reference_counts()


def kernel(function: F) -> F:
    """Compile on first use, releasing the GIL, and cache the result where that is possible."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # A read-only install and a read-only home: compile on every run.
        if _cache_class is not None and hasattr(compiled, "_cache"):
            compiled._cache = _cache_class(function)
        else:
            compiled = numba.njit(cache=True, **options)(function)
    return cast(F, compiled)


def inlined(function: F, **options: Any) -> F:
    """Compile a helper into the kernels of its own file, so that it is cached with them."""
    options |= {"no_cfunc_wrapper": True, **_helper_options}
    return cast(F, numba.njit(error_model="numpy", forceinline=True, **options)(function))


def summing(function: F) -> F:
    """As `inlined`, for a helper whose sums may be taken in any order, so several terms at once."""
    return inlined(function, fastmath={"reassoc"})
