"""Kernels compile, and are cached, under a numba that lacks a private name."""

import subprocess
import sys

import pytest

# numba itself needs these names, so one is hidden only while posir looks for it.
SCRIPT = """
import numba.core.caching, numba.core.cpu, numba.core.options, numba.core.runtime
import numpy as np

owner, name = {owner}, "{name}"
hidden = getattr(owner, name)
delattr(owner, name)
from posir_cli.numerics.jit import inlined, kernel
setattr(owner, name, hidden)

@inlined
def first(values):
    return values[0]

@kernel
def doubled(values):
    return 2 * first(values)

print(first(np.array([21])), doubled(np.array([21])), sum(doubled.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        ("numba.core.caching", "FunctionCache"),
        ("numba.core.caching.Cache", "_load_overload"),
        ("numba.core.runtime", "rtsys"),
        ("numba.core.cpu", "CPUTargetOptions"),
    ],
)
def test_a_kernel_runs_and_is_cached_without_a_private_name(owner, name, write):
    command = [sys.executable, write(SCRIPT.format(owner=owner, name=name), "script.py")]
    outputs = [subprocess.check_output(command, text=True) for _ in range(2)]
    assert outputs == ["21 42 0\n", "21 42 1\n"]


def test_a_callers_function_with_no_module_still_compiles():
    import numba

    import posir_cli.numerics.jit  # noqa: F401

    assert numba.njit(eval("lambda x: 2 * x", {}))(21) == 42
