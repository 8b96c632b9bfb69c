"""The units of benchmarks: times, times per operation, and rates."""

import re

from posir_cli.errors import DataError

_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0}
_SECONDS |= {"min": 60.0, "hr": 3600.0, "day": 86400.0}
_TIME = "|".join(_SECONDS)
_DURATION, _RATE = re.compile(rf"({_TIME})(/op|/iter)?"), re.compile(rf"(.+)/({_TIME})")
_NAMED_RATE = re.compile(r"[kmgt]?([fqrt]ps|ops|flops|bps|hz)", re.IGNORECASE)
_BYTES = {"B": 1.0, "kB": 1e3, "KB": 1e3, "MB": 1e6, "GB": 1e9}
_BYTES |= {"KiB": 2.0**10, "MiB": 2.0**20, "GiB": 2.0**30}


def is_rate(unit: str | None) -> bool:
    """Return whether `unit` is something per time, as "ops/s" is. Then higher is better."""
    return bool(unit and (_RATE.fullmatch(unit) or _NAMED_RATE.fullmatch(unit)))


def factor(unit: str, target: str, benchmark: str) -> float:
    """Return what turns a value in `unit` into one in `target`. An error names the `benchmark`.

    >>> factor("s/op", "ms/op", ""), factor("ops/ms", "ops/s", "")
    (1000.0, 1000.0)
    """
    if unit == target:
        return 1.0
    if unit in _BYTES and target in _BYTES:
        return _BYTES[unit] / _BYTES[target]
    if (one := _DURATION.fullmatch(unit)) and (other := _DURATION.fullmatch(target)):
        return _SECONDS[one[1]] / _SECONDS[other[1]]
    if (one := _RATE.fullmatch(unit)) and (other := _RATE.fullmatch(target)):
        return factor(one[1], other[1], benchmark) * _SECONDS[other[2]] / _SECONDS[one[2]]
    raise DataError(
        f'The benchmark "{benchmark}" is in "{unit}" and in "{target}", which cannot be compared. '
        "Give each a name of its own, or leave out the older values."
    )
