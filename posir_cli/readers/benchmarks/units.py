"""The units of benchmarks: how they convert, and whether they say that higher is better."""

import re
import unicodedata

from posir_cli.errors import DataError

_SECONDS = {  # By the spellings of each unit of time.
    "ps|picosec(ond)?s?": 1e-12,
    "ns|nsecs?|nanos|nanosec(ond)?s?": 1e-9,
    "[uµμ]s|[uµμ]secs?|micros|microsec(ond)?s?": 1e-6,
    "ms|msecs?|millis|millisec(ond)?s?": 1e-3,
    "s|sec(ond)?s?": 1.0,
    "min(ute)?s?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "days?": 86400.0,
}
_BYTES = {"B|(?i:bytes?)": 1.0, "[kK]B|kb|(?i:kilobytes?)": 1e3, "MB|mb|(?i:megabytes?)": 1e6}
_BYTES |= {"GB|gb|(?i:gigabytes?)": 1e9, "(?i:KiB)": 2.0**10, "(?i:MiB)": 2.0**20}
_BYTES |= {"(?i:GiB)": 2.0**30}
_PER = re.compile(r"\s*/\s*|[_ -]per[_ -]|(?<=[a-z])Per(?=[A-Z])|^per[_ -]|(?i:[_ ]per[_ ])")
_ONE_CALL = re.compile(r"ops?|operations?|it|iters?|iterations?|calls?|runs?|loops?", re.IGNORECASE)
_NAMED_RATE = re.compile(r"[kmgt]?([fqrt]ps|i?ops|flops|bps|hz)", re.IGNORECASE)
_IN_BRACKETS = re.compile(r".*[(\[](.+)[)\]]")
# What one wants less of, even per second.
_COST = re.compile(r"alloc(ation)?s?|gc|errors?|failures?|faults?|miss|misses|drops?|retries")
_ALLOCATION_RATE = re.compile(r"gc\.(alloc\.rate|churn)")  # Of JMH's profiler.
_DURATION = re.compile(r"time|duration|elapsed|latency")
_GAIN = re.compile(r"throughput|thrpt|bandwidth|speed(up)?|score|accuracy|points|rate|[fqrt]ps")


def _words(text: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-zµμ]+|[A-Z]+", text)]


def _size(unit: str) -> tuple[str, float]:
    """Return what a plain `unit` measures, and its size. An unknown one measures itself."""
    for spellings, seconds in _SECONDS.items():
        if re.fullmatch(spellings, unit, re.IGNORECASE):
            return "time", seconds
    for spellings, count in _BYTES.items():
        if re.fullmatch(spellings, unit):
            return "bytes", count
    return "calls" if _ONE_CALL.fullmatch(unit) else unit, 1.0


def _measure(unit: str) -> tuple[str, str, float]:
    """Return what `unit` measures, per what, and its size. With no "per", it is per call."""
    above, *below = _PER.split(unicodedata.normalize("NFKC", unit).strip(" ."), maxsplit=1)
    (what, size), (per, divisor) = _size(above), _size(below[0] if below else "call")
    return what, per, size / divisor


def factor(unit: str, target: str, benchmark: str) -> float:
    """Return what turns a value in `unit` into one in `target`. An error names the `benchmark`.

    >>> factor("s/op", "milliseconds", ""), factor("ops/ms", "ops per second", "")
    (1000.0, 1000.0)
    """
    if unit == target:
        return 1.0
    own, other = _measure(unit), _measure(target)
    if own[:2] != other[:2]:
        raise DataError(
            f'The benchmark "{benchmark}" is in "{unit}" and in "{target}", which cannot be '
            "compared. Give each a name of its own, or leave out the older values."
        )
    return own[2] / other[2]


def is_rate(unit: str) -> bool:
    """Return whether `unit` is something per time, as "ops/s" and "fps" are."""
    what, per, _ = _measure(unit)
    return (per == "time" and what != "time") or bool(_NAMED_RATE.fullmatch(unit))


def is_time(unit: str) -> bool:
    """Return whether `unit` is a duration, as "ms" and "ns/op" are."""
    return _measure(unit)[:2] == ("time", "calls")


def _is_time_or_size(unit: str) -> bool:
    what, per, _ = _measure(unit)
    return what in ("time", "bytes") and per != "time"


def unit_in(heading: str) -> str:
    """Return the unit that a column's `heading` states, or "".

    >>> [unit_in(one) for one in ("Time (ms)", "items_per_second", "render_fps", "min")]
    ['ms', 'items_per_second', 'fps', '']
    """
    if found := _IN_BRACKETS.fullmatch(heading):
        return found[1] if is_rate(found[1]) or _is_time_or_size(found[1]) else ""
    last = re.split(r"[_ ,]", heading)[-1]
    if is_rate(last) and last.lower() != "ops":  # Alone, that may be a count.
        return last
    return heading if is_rate(heading) and _PER.search(heading) else ""


def higher_is_better(unit: str, name: str, heading: str = "") -> bool | None:
    """Return the direction of the benchmark `name` under its column's `heading`. None is doubt.

    >>> [higher_is_better(*one) for one in [("MB/s", "read"), ("ms", "fps"), ("", "throughput")]]
    [True, False, None]
    """
    if _is_time_or_size(unit) or _ALLOCATION_RATE.search(name):
        return False
    words = _words(f"{name} {heading} {unit}")
    is_cost = any(map(_COST.fullmatch, words))
    if is_rate(unit):
        return None if is_cost and _measure(unit)[0] != "calls" else True
    if any(map(_says_time_or_size, (heading, name))):
        return False
    if is_rate(name):
        return None
    return (
        None if not is_cost and (unit in ("%", "x") or any(map(_GAIN.fullmatch, words))) else False
    )


def _says_time_or_size(name: str) -> bool:
    """Return whether `name` ends as "parse_ms" and "wall time" do."""
    last = "".join(_words(name)[-1:])
    return not is_rate(name) and (_is_time_or_size(last) or bool(_DURATION.fullmatch(last)))
