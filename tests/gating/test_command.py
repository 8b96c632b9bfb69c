"""posir gate: the tools' files, the report and the exit codes.

The documents have the fields that pytest-benchmark 5.3, Google Benchmark 1.9 and hyperfine 1.15
write, and those of JMH's JSONResultFormat.
"""

import hashlib
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SECONDS = np.repeat([1.0, 1.3], [35, 5]) * (1 + 0.02 * np.random.default_rng(0).normal(size=40))
HASHES = [hashlib.sha1(str(i).encode()).hexdigest() for i in range(40)]


def moment(i):
    return f"2025-01-01T00:{i:02}:00+00:00"


def of_pytest(i, seconds):
    benchmarks = [{"name": "f", "fullname": "t.py::f", "stats": {"median": seconds, "mean": 9}}]
    commit = {"id": HASHES[i], "time": moment(i), "dirty": False}
    return {
        "machine_info": {},
        "commit_info": commit,
        "benchmarks": benchmarks,
        "datetime": moment(59 - i),
    }


def of_google(i, seconds):
    unit, value = ("ms", seconds * 1e3) if i % 2 else ("ns", seconds * 1e9)
    run = {
        "name": "f",
        "run_name": "f",
        "run_type": "iteration",
        "real_time": value,
        "time_unit": unit,
    }
    spread = run | {
        "name": "f_cv",
        "run_type": "aggregate",
        "aggregate_name": "cv",
        "real_time": 0.1,
    }
    return {"context": {"date": moment(i)}, "benchmarks": [run, run, spread]}


def of_hyperfine(i, seconds):
    return {"results": [{"command": "f", "mean": 9, "median": seconds, "exit_codes": [0]}]}


def of_jmh(i, seconds):
    unit, score = ("ops/s", 1 / seconds) if i % 2 else ("ops/min", 60 / seconds)
    metric = {"score": score, "scoreUnit": unit}
    return [{"benchmark": "f", "mode": "thrpt", "threads": 1, "primaryMetric": metric}]


def saved(tool, names):
    Path("runs/Linux").mkdir(parents=True)
    for i, name in enumerate(names):
        Path(f"runs/Linux/{name}.json").write_text(json.dumps(tool(i, SECONDS[i])))


@pytest.mark.parametrize(
    ("tool", "names", "now"),
    [
        (of_pytest, HASHES, SECONDS),
        (of_google, HASHES, SECONDS * 1e3),
        (of_hyperfine, [f"run{i}" for i in range(40)], SECONDS),
        (of_jmh, [f"{i}_{name}" for i, name in enumerate(HASHES)], 1 / SECONDS),
    ],
)
def test_each_tools_folder_is_read_in_order_and_in_one_unit(posir, tool, names, now):
    saved(tool, names)
    done = posir.run("gate", "runs")
    (row,) = pd.read_csv(io.StringIO(done.stdout), sep="\t").to_dict("records")
    assert (done.exit_code, row["verdict"], row["commit"]) == (3, "regressed", names[35])
    assert row["now"] == pytest.approx(np.median(now[35:]))
    assert " ".join(list(row)[:9]) == (
        "sample verdict relative_size relative_lower relative_upper baseline now commit last_good"
    )


def test_hashes_give_no_order_but_the_arguments_do(posir):
    saved(of_hyperfine, HASHES)
    posir.refuses(1, "alphabetical order", "gate", "runs")
    assert posir.run("gate", *(f"runs/Linux/{name}.json" for name in HASHES)).exit_code == 3


def test_a_crash_is_no_fast_run(posir):
    def crashing(i, seconds):
        return {
            "results": [
                {"command": "f", "mean": seconds if i < 35 else 0.0, "exit_codes": [int(i >= 35)]}
            ]
        }

    saved(crashing, range(40))
    done = posir.run("gate", "runs", "-f", "md")
    assert (done.exit_code, done.stdout[:23]) == (3, "**Failed: 1 crashed (f)")


@pytest.mark.parametrize("text", ["", '{"results": [', '{"a": 1}', "[1]", "3"])
def test_other_json_is_an_error(posir, write, text):
    done = posir.run("gate", write(text, "a.json"))
    assert done.exit_code == 1
    assert "a.json" in done.stderr
    assert "unexpectedly" not in done.stderr


def suite(count, factors, name="a very long name *_` " * 20):
    noise = 1 + 0.01 * np.random.default_rng(0).normal(size=(count, 40))
    values = noise * np.where(np.arange(40) >= 35, np.resize(factors, count)[:, None], 1)
    names = np.repeat([f"{name}{i}" for i in range(count)], 40)
    return pd.DataFrame(
        {"commit": HASHES * count, "benchmark": names, "value": values.ravel()}
    ).to_csv(index=False)


def test_a_passing_comment_is_short_and_a_failing_one_fits(posir):
    passing = posir("gate", "-f", "md", stdin=suite(40, [1, 0.5, np.nan]))
    assert passing.startswith("**Passed: 13 improved, 14 steady, 13 missing")
    assert len(passing.split()) < 80
    failing = posir.run("gate", "-f", "md", stdin=suite(200, [2]))
    assert (failing.exit_code, failing.stdout[:23]) == (3, "**Failed: 200 regressed")
    assert len(failing.stdout) < 65_536


def test_a_suspect_fails_only_on_request(posir):
    text = "ms\n" + "\n".join(map(str, [*SECONDS[:35], 10]))
    assert posir.run("gate", stdin=text).exit_code == 0
    assert posir.run("gate", "--fail-on", "suspect", stdin=text).exit_code == 3


def test_columns_are_benchmarks_and_the_newest_may_come_first(posir):
    table = pd.DataFrame({"build": range(40), "a": SECONDS, "b": 1 / SECONDS})[::-1]
    found = json.loads(posir.run("gate", "-f", "json", stdin=table.to_csv(index=False)).stdout)
    assert [(r["sample"], r["verdict"]) for r in found["results"]] == [
        ("a", "regressed"),
        ("b", "improved"),
    ]
    assert (found["format_version"], found["passed"]) == (1, False)


def test_a_plot_names_the_verdict(posir):
    posir.run("gate", "--plot", "gate.svg", stdin=suite(2, [1, 2], "b"))
    assert "regressed: b1" in Path("gate.svg").read_text()


def verdicts(posir, table):
    done = posir.run("gate", stdin=table.to_csv(index=False))
    return dict(pd.read_csv(io.StringIO(done.stdout), sep="\t")[["sample", "verdict"]].to_numpy())


def test_no_column_of_a_wide_table_is_lost(posir):
    table = pd.DataFrame({"commit": HASHES, "time": SECONDS, "size": (1000 * SECONDS).astype(int)})
    assert verdicts(posir, table) == {"time": "regressed", "size": "regressed"}
    long = table.rename(columns={"time": "time_ms", "size": "mb"}).assign(benchmark="f")
    posir.refuses(2, "Which column", "gate", stdin=long.to_csv(index=False))


def test_dates_show_that_the_newest_commit_comes_first(posir):
    table = pd.DataFrame({"date": list(map(moment, range(40))), "commit": HASHES, "value": SECONDS})
    assert verdicts(posir, table[::-1]) == {"value": "regressed"}


def test_units_part_the_runs_of_a_commit_and_give_their_direction(posir):
    parts = [
        pd.DataFrame({"commit": HASHES, "name": "f", "value": SECONDS, "unit": u})
        for u in ("ms", "fps")
    ]
    assert verdicts(posir, pd.concat(parts)) == {"f/ms": "regressed", "f/fps": "improved"}


def test_values_with_no_commit_are_refused(posir):
    posir.refuses(1, "has no commit", "gate", stdin="commit,name,value\n,f,1\n,f,2\n")
