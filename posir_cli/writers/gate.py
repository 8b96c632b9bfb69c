"""A gate's verdicts: as rows, as JSON, and as a report that starts with the outcome."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from posir_cli.arrays import Label
from posir_cli.core.results import LEAST_HISTORY, UNJUDGED, VERDICTS, Ruling, Verdict
from posir_cli.errors import in_keywords
from posir_cli.plurals import counted
from posir_cli.writers.pages import Page, TerminalPage
from posir_cli.writers.phrases import printable

_COLUMNS = [field.name for field in fields(Verdict) if field.name != "levels"]
# GitHub takes 65,536 characters. Escaping may make a cell three times as long.
_MOST_ROWS, _LONGEST_NAME, _LONGEST_COMMIT, _MOST_WARNINGS, _LONGEST_WARNING = 50, 120, 40, 10, 400
_MOST_NAMED, _SHORT_NAME, _SHORT_HASH, _FULL_HASH = 3, 40, 10, 40
_MOST_IN_PASSING = 2  # Benchmarks that a passing comment says more of. It stays under 80 words.
_FEW_RUNS = 2  # Too few for a level.
_MOST_WORDS = 15  # In a list of names.
_VISIBLE_GAP, _WIDE_GAP = 0.001, 0.05  # Between the change and the medians' step, as shares.


def gate_rows(gate: Ruling) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Return the names of the columns, and a row for each benchmark."""
    return _COLUMNS, [tuple(getattr(one, name) for name in _COLUMNS) for one in gate.verdicts]


def gate_record(gate: Ruling) -> dict[str, Any]:
    """Return the fields of the JSON document, but for its version."""
    names, rows = gate_rows(gate)
    settings = {
        name: own for name, own in vars(gate).items() if name not in ("verdicts", "warnings")
    }
    results = [dict(zip(names, row, strict=True)) for row in rows]
    return {
        "results": results,
        "passed": gate.passed,
        **settings,
        "warnings": list(map(asdict, gate.warnings)),
    }


def _cut(text: object, longest: int) -> str:
    """Keep the end, which tells benchmarks apart."""
    text = printable(text)
    return text if len(text) <= longest else "…" + text[1 - longest :]


def _commit_text(commit: Label | None) -> str:
    text = "" if commit is None else str(commit)
    head, plus, run = text.partition("+")
    return (
        head[:_SHORT_HASH] + plus + run if len(head) == _FULL_HASH else _cut(text, _LONGEST_COMMIT)
    )


def _percent(share: float | None) -> str:
    if share is None:
        return "–"
    return f"{100 * share:+.1f}%" if abs(share) < 0.1 else f"{100 * share:+,.0f}%"


def _interval_text(one: Verdict) -> str:
    if one.relative_lower is None:
        return "–"
    return f"{_percent(one.relative_lower)} to {_percent(one.relative_upper)}"


def _change_text(one: Verdict) -> str:
    """Return as much of ", +5% (+2% to +8%)" as is known."""
    if one.relative_size is None:
        return ""
    interval = f" ({_interval_text(one)})" * (one.relative_lower is not None)
    return f", {_percent(one.relative_size)}{interval}"


def _value_text(one: Verdict, value: float | None) -> str:
    unit = f" {_cut(one.unit, _SHORT_HASH)}" if one.unit else ""
    return "–" if value is None else f"{float(f'{value:.4g}'):.10g}{unit}"


def _bisect_text(one: Verdict) -> str:
    ends = map(_commit_text, (one.last_good, one.commit_latest))
    return "" if one.commit is None else "..".join(ends)


def _least_text(gate: Ruling, times: int = 1) -> str:
    if gate.min_share:
        return f"{100 * times * gate.min_share:.10g}%"
    return f"{times * gate.min_change:g}"


def _names(verdicts: Sequence[Verdict]) -> str:
    """Return a few names."""
    named = [_cut(one.sample, _SHORT_NAME) for one in verdicts[:_MOST_NAMED]]
    while len(named) > 1 and len(" ".join(named).split()) > _MOST_WORDS:
        named.pop()
    return ", ".join(named) + ", …" * (len(verdicts) > len(named))


def headline(gate: Ruling) -> str:
    """Return the outcome in one line, which names the benchmarks that fail or are not judged."""
    having = {name: [one for one in gate.verdicts if one.verdict == name] for name in VERDICTS}
    counts = [
        f"{len(own):,} {name.replace('_', ' ')}"
        + f" ({_names(own)})" * (name not in ("improved", "recovered", "steady"))
        for name, own in having.items()
        if own
    ]
    if all(one.verdict in UNJUDGED for one in gate.verdicts):
        return f"Nothing could be judged: {', '.join(counts)}."
    return f"{'Passed' if gate.passed else 'Failed'}: {', '.join(counts)}."


def summary(one: Verdict) -> str:
    """Return a benchmark's verdict in one line, with any change and range to bisect."""
    text = f"{one.verdict}: {_cut(one.sample, _SHORT_NAME)}{_change_text(one)}"
    return text if one.commit is None else f"{text}, in {_bisect_text(one)}"


def levels_of(one: Verdict) -> dict[str, list[str]]:
    """Return the columns that describe a benchmark's baseline and its level now."""
    return {
        "level": [str(level.name) for level in one.levels],
        "from": [_commit_text(level.from_) for level in one.levels],
        "to": [_commit_text(level.to) for level in one.levels],
        "runs": [str(level.n) for level in one.levels],
        "median": [_value_text(one, level.mean) for level in one.levels],
        "lower": [_value_text(one, level.lower) for level in one.levels],
        "upper": [_value_text(one, level.upper) for level in one.levels],
    }


def table_of(verdicts: Sequence[Verdict]) -> dict[str, list[str]]:
    """Return the report's columns for `verdicts`."""
    return {
        "benchmark": [_cut(one.sample, _LONGEST_NAME) for one in verdicts],
        "verdict": [one.verdict.replace("_", " ") for one in verdicts],
        "change": [_percent(one.relative_size) for one in verdicts],
        "interval": list(map(_interval_text, verdicts)),
        "baseline": [_value_text(one, one.baseline) for one in verdicts],
        "now": [_value_text(one, one.now) for one in verdicts],
        "commit": [_commit_text(one.commit) for one in verdicts],
        "bisect": list(map(_bisect_text, verdicts)),
    }


def rule_text(gate: Ruling) -> str:
    """Return what a regression is, under the settings of `gate`."""
    when = f"{counted(gate.last, 'run')} ago"
    if gate.since is not None:
        when = f"before {_commit_text(gate.since)}, or {when} if that is later"
    confidence = f"{100 * (1 - gate.alpha):.10g}%"
    return (
        f"Regressed is surely over {_least_text(gate)} worse than {when}, or than a level since "
        f"({confidence} confidence in all)."
    )


def write_meanings(page: Page, gate: Ruling, verdicts: Sequence[Verdict]) -> None:
    """Explain those of the `verdicts` whose figures do not speak for themselves."""
    meanings = {
        "crashed": "Crashed: the newest run ended in an error, or took no time. See its log.",
        "suspect": "A suspect's newest runs lie far out, and are too few to tell a change.",
        "inconclusive": f"Inconclusive: a loss of {_least_text(gate, 2)} cannot be ruled out. "
        "Quieten the benchmark, or raise --min-change.",
    }
    for name, meaning in meanings.items():
        if any(one.verdict == name for one in verdicts):
            page.say(meaning)
    if fresh := [one for one in verdicts if _is_just_back(one)]:
        runs = "run" if all(one.levels[-1].n == 1 for one in fresh) else "one or two runs"
        page.say(f"Recovered rests on the newest {runs} alone, for {_names(fresh)}.")
    if apart := list(filter(_medians_disagree, verdicts)):
        page.say(
            f"The change is not that of the medians, for {_names(apart)}: it compares all pairs "
            "of runs, while a median jumps if runs scatter or have two modes."
        )


def _is_just_back(one: Verdict) -> bool:
    return one.verdict == "recovered" and bool(one.levels) and one.levels[-1].n <= _FEW_RUNS


def _medians_disagree(one: Verdict) -> bool:
    """Return whether the step between the medians is far from the change, or its interval."""
    if one.relative_size is None or one.now is None or not one.baseline:
        return False
    step = (one.now - one.baseline) / abs(one.baseline)
    gap = abs(step - one.relative_size) / max(1, 1 + one.relative_size)
    lower, upper = one.relative_lower, one.relative_upper
    is_outside = lower is not None and upper is not None and not lower <= step <= upper
    return gap > (_VISIBLE_GAP if is_outside else _WIDE_GAP)


def _write_missing(page: Page, gate: Ruling) -> None:
    if any(one.verdict == "missing" for one in gate.verdicts):
        page.say(
            "Missing: no recent value. To fail, add --fail-on missing."
            if "missing" not in gate.fail_on
            else "Missing: no recent value, which fails under --fail-on missing."
        )


def write_gate(page: Page, gate: Ruling) -> None:
    """Write the outcome, and the benchmarks that moved. A passing document is kept brief."""
    page.headline(headline(gate))
    moved = [one for one in gate.verdicts if one.verdict not in ("steady", *UNJUDGED)]
    is_brief = page.is_document and gate.passed
    if is_brief:
        for one in moved[:_MOST_IN_PASSING]:
            basis = f", on {counted(one.levels[-1].n, 'run')} alone" if _is_just_back(one) else ""
            page.say(f"{_names([one])}: {one.verdict}{_change_text(one)}{basis}.")
    elif listed := moved[: _MOST_ROWS if page.is_document else None] or [
        v for v in gate.verdicts[:_MOST_ROWS] if v.verdict == "steady"
    ]:
        columns = {
            name: cells for name, cells in table_of(listed).items() if set(cells) - {"", "–"}
        }
        page.say()
        page.columns(
            list(columns), list(zip(*columns.values(), strict=True)), ["benchmark", "verdict"]
        )
        page.say()
        if len(moved) > len(listed):
            page.say(f"{len(moved) - len(listed):,} more are not steady. The TSV lists all.")
        if "commit" in columns:
            page.say("The change most likely starts at the commit. To be sure, bisect good..bad.")
        for change in list(dict.fromkeys(v.also_changed for v in listed if v.also_changed))[:3]:
            page.say(f"The code may not be the cause: {_cut(change, _LONGEST_NAME)} changed there.")
        write_meanings(page, gate, listed)
    _write_missing(page, gate)
    if any(one.verdict not in ("crashed", *UNJUDGED) for one in gate.verdicts):
        page.say(rule_text(gate))
    elif any(one.verdict == "too_new" for one in gate.verdicts):
        page.say(f"A benchmark needs values at {LEAST_HISTORY} commits.")
    if is_brief and gate.warnings:
        page.say(
            f"See the log's warnings: {', '.join(dict.fromkeys(w.code for w in gate.warnings))}."
        )
    elif page.is_document:  # A terminal shows them on standard error.
        for notice in gate.warnings[:_MOST_WARNINGS]:
            page.say(f"Warning {notice.code}: {notice.message[:_LONGEST_WARNING]}")


def gate_text(gate: Ruling) -> str:
    """Return the report that the command writes to a file, with the warnings."""
    write_gate(page := TerminalPage(None, is_plain=True), gate)
    for notice in gate.warnings:
        page.say(f"Warning [{notice.code}]: {in_keywords(notice.message)}")
    return page.text().rstrip()
