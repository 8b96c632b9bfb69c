"""The gate on tools' files: crashes, series, order, and github-action-benchmark's history."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import posir_cli
from posir_cli.errors import DataError
from tests.gating.test_command import HASHES, SECONDS, moment

STEADY = 1 + 0.01 * np.random.default_rng(1).normal(size=40)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, document):
    path = Path("runs", f"{name}.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document))


def verdicts(history="runs"):
    return {one.sample: one.verdict for one in posir_cli.gate(history).verdicts}


def hyperfine(*results):
    keys = "command", "mean", "exit_codes"
    return {"results": [dict(zip(keys, one, strict=True)) for one in results]}


def google(i, value, name="f", context=(), **fields):
    row = {"name": name, "real_time": value, "time_unit": "ns", **fields}
    return {"context": {"date": moment(i), **dict(context)}, "benchmarks": [row]}


def of_pytest(i, value, committed, branch="main"):
    return {
        "machine_info": {"system": "Linux", "python_implementation": "CPython"},
        "commit_info": {"id": HASHES[i], "time": moment(committed), "branch": branch},
        "benchmarks": [{"name": "f", "stats": {"median": value}}],
        "datetime": moment(i),
    }


@pytest.mark.parametrize(
    ("usual", "newest", "verdict"),
    [
        ([0], [1], "crashed"),
        ([0], [0, 1], "crashed"),
        ([0], [None], "crashed"),
        ([1], [1], "regressed"),
        ([1], [2], "crashed"),
        ([127], [127], "crashed"),
    ],
)
def test_an_exit_code_is_a_crash_unless_it_is_the_commands_answer(usual, newest, verdict):
    for i in range(40):
        save(i, hyperfine(("f", SECONDS[i], newest if i == 39 else usual)))
    assert verdicts() == {"f": verdict}


def test_a_crash_is_over_once_it_is_mended_or_removed():
    for i in range(40):
        removed = [("removed", STEADY[i], [int(i == 38)])] * (i < 39)
        save(i, hyperfine(("mended", STEADY[i], [int(i == 38)]), *removed))
    assert verdicts() == {"mended": "steady", "removed": "missing"}


@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({"skipped": 12.0}, "regressed"),
        ({"error_occurred": True}, "crashed"),
        ({"skipped": True}, "missing"),
    ],
)
def test_google_benchmarks_errors_and_skips_are_no_counters(fields, verdict):
    for i in range(40):
        save(f"{i}-f", google(i, SECONDS[i], **(fields if i >= 35 else {})))
        save(f"{i}-g", google(i, STEADY[i], "g"))
    assert verdicts() == {"f": verdict, "g": "steady"}


@pytest.mark.parametrize(
    ("unit", "level", "verdict"),
    [
        ("ms", 50 * STEADY, "crashed"),
        ("", 50 * STEADY, "crashed"),
        ("B/op", 4096, "improved"),
        ("", 3, "improved"),
    ],
)
def test_a_time_of_zero_is_a_crash_and_a_count_of_zero_is_not(unit, level, verdict):
    values = np.where(np.arange(40) < 32, level, 0)
    table = pd.DataFrame({"commit": HASHES, "name": "f", "value": values, "unit": unit})
    assert verdicts(table) == {"f": verdict}


def test_an_entry_that_is_listed_twice_is_two_series():
    for i in range(40):
        save(i, hyperfine(("f", SECONDS[i], [0]), ("f", 50 * STEADY[i], [0])))
    assert verdicts() == {"f": "regressed", "f #2": "steady"}


@pytest.mark.parametrize("layout", ["{job}/{i}", "{hash}/{job}", "{hash}-{job}", "{job}_{i}"])
@pytest.mark.parametrize("are_namesakes", [False, True])
def test_jobs_share_a_history_and_its_commits(layout, are_namesakes):
    for i in range(40):
        for job, value in ("cli", SECONDS[i]), ("lib", 50 * STEADY[i]):
            name = layout.format(job=job, i=i, hash=HASHES[i])
            save(name, google(i, value, "f" if are_namesakes else job))
    slow, other = posir_cli.gate("runs").verdicts
    assert (slow.sample[-3:], slow.verdict, other.verdict) == ("cli", "regressed", "steady")
    assert slow.commit == (HASHES[35] if "hash" in layout else "35")


@pytest.mark.parametrize("key", ["executable", "host_name"])
def test_executables_and_lasting_hosts_are_series(key):
    for i in range(40):
        for j, (own, value) in enumerate([("a", SECONDS[i]), ("b", 50 * STEADY[i])]):
            save(2 * i + j, google(i, value, context={key: own, "commit": HASHES[i]}))
    assert verdicts() == {"f a": "regressed", "f b": "steady"}


def test_reruns_on_passing_hosts_are_averaged():
    for i in range(40):
        for j in 1, 2:
            context = {"host_name": f"vm{i}-{j}"}
            save(f"{HASHES[i]}/run{j}", google(i, j * SECONDS[i], context=context))
    (found,) = posir_cli.gate("runs").verdicts
    assert found.now == pytest.approx(1.5 * np.median(SECONDS[35:]))


def behind_main(branch):
    for i in range(40):
        own = (i, "main") if i < 35 else (i - 20, branch)
        save(i, of_pytest(i, SECONDS[i], *own))


def test_the_run_just_made_is_now_though_its_branch_is_older():
    behind_main("feature")
    (found,) = posir_cli.gate("runs").verdicts
    assert (found.verdict, found.commit) == ("regressed", HASHES[35])


def test_old_commits_of_the_same_branch_that_ran_last_are_refused():
    behind_main("main")
    with pytest.raises(DataError, match="unclear which is now"):
        verdicts()


def test_a_run_saved_outside_the_store_continues_it():
    for i in range(39):
        save(f"Linux-CPython-3.11-64bit/{i}", of_pytest(i, STEADY[i], i))
    save("new", of_pytest(39, 2, 39))
    assert verdicts() == {"f": "suspect"}


def test_dates_against_the_order_are_refused_if_a_file_has_none():
    for i in range(39):
        save(i, google(39 - i, STEADY[i]))
    save(39, hyperfine(("f", 1, [0])))
    with pytest.raises(DataError, match=r"39\.json has none"):
        verdicts()


@pytest.mark.parametrize(
    ("tool", "unit", "verdict"),
    [
        ("cargo", "ns/iter", "regressed"),
        ("go", "ns/op\t  {} B/op", "regressed"),
        ("pytest", "iter/sec", "improved"),
        ("jmh", "ops/s", "improved"),
        ("customBiggerIsBetter", "widgets", "improved"),
        ("customSmallerIsBetter", "MB/s", "regressed"),
    ],
)
def test_the_history_of_github_action_benchmark(tool, unit, verdict):
    """The fields are those of DataJson, in the action's src/write.ts."""

    def suite(values):
        return [
            {
                "commit": {"id": HASHES[i], "timestamp": moment(0)},
                "date": 1_700_000_000_000 + 1000 * i,
                "tool": tool,
                "benches": [{"name": "f", "value": value, "unit": unit.format(i)}],
            }
            for i, value in enumerate(values)
        ]

    document = {"lastUpdate": 0, "entries": {"Linux": suite(SECONDS), "macOS": suite(STEADY)}}
    Path("data.js").write_text("window.BENCHMARK_DATA = " + json.dumps(document))
    Path("chart.js").write_text("draw()")
    changed, other = posir_cli.gate(".").verdicts
    assert (changed.sample, changed.verdict, changed.commit) == ("f Linux", verdict, HASHES[35])
    assert (other.sample, other.verdict) == ("f macOS", "steady")


def test_jobs_may_take_turns_in_a_table():
    values = np.column_stack([SECONDS, STEADY]).ravel()
    builds = [f"b{i}" for i in range(80)]
    table = pd.DataFrame({"build": builds, "name": ["cli", "lib"] * 40, "value": values})
    assert verdicts(table) == {"cli": "regressed", "lib": "steady"}


def test_a_short_lived_benchmark_stays_in_the_past():
    names = np.where((np.arange(40) >= 5) & (np.arange(40) < 8), "trial", "main")
    table = pd.DataFrame({"commit": HASHES, "name": names, "value": SECONDS})
    assert verdicts(table) == {"main": "regressed", "trial": "missing"}


def test_jobs_may_number_their_own_runs():
    for i in range(40):
        save(f"cli/{i}", google(i, SECONDS[i], "cli"))
        save(f"lib/{i + 15}", google(i, STEADY[i], "lib"))
    assert verdicts() == {"cli": "regressed", "lib": "steady"}
