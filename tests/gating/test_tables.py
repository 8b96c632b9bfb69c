"""Tables of benchmarks: their series, their order, their units and their direction."""

import json

import numpy as np
import pandas as pd
import pytest

import posir_cli
from posir_cli.errors import DataError, UsageError

NOISE = 1 + 0.01 * np.random.default_rng(0).normal(size=(2, 60))
STEADY, SLOWER = NOISE[0], NOISE[1] * np.repeat([1, 1.5], [54, 6])
COMMITS = [f"c{i}" for i in range(60)]
DAYS = pd.date_range("2024-11-20", periods=60)


def table(value=SLOWER, **more):
    return pd.DataFrame({"commit": COMMITS, "benchmark": "f", "value": value, **more})


@pytest.fixture
def gate(posir):
    def results(frame, *flags):
        text = "" if frame is None else frame.to_csv(index=False)
        done = posir.run("gate", "-f", "json", *flags, stdin=text)
        assert done.exit_code in (0, 3), done.stderr
        return {row["sample"]: row for row in json.loads(done.stdout)["results"]}

    return results


def verdicts(results):
    return {name: row["verdict"] for name, row in results.items()}


@pytest.mark.parametrize(
    ("column", "cells"),
    [("runner", "ab"), ("Branch", "ab"), ("executable", "ab"), ("flavour", "ab"), ("n", (1, 9))],
)
def test_things_that_differ_at_a_commit_are_series(gate, column, cells):
    both = pd.concat([table(**{column: cells[0]}), table(50 * STEADY, **{column: cells[1]})])
    expected = {f"f/{cells[0]}": "regressed", f"f/{cells[1]}": "steady"}
    assert verdicts(gate(both)) == expected
    assert {one.sample: one.verdict for one in posir_cli.gate(both).verdicts} == expected


def test_runners_that_take_turns_are_series_and_authors_are_not(gate):
    turns = np.arange(60) % 2
    frame = table(STEADY * (1 + turns), runner=np.array(["a", "b"])[turns])
    assert set(gate(frame)) == {"f/a", "f/b"}
    assert set(gate(frame.rename(columns={"runner": "author"}))) == {"f"}


@pytest.mark.parametrize("column", ["attempt", "log", "peak", None])
def test_reruns_are_averaged(gate, column):
    frame = pd.concat([table(), table(SLOWER * STEADY)])
    cells = {"attempt": np.repeat([1, 2], 60), "log": [f"x{i}" for i in range(120)]}
    if column:
        frame[column] = cells.get(column, NOISE.ravel())
    (row,) = gate(frame).values()
    assert row["now"] == pytest.approx(np.median((SLOWER * (1 + STEADY) / 2)[54:]))


def test_repeated_entries_are_series(gate):
    found = gate(pd.concat([table(50 * STEADY), table()]))
    assert verdicts(found) == {"f": "steady", "f #2": "regressed"}


def test_each_may_be_repeated(gate):
    both = pd.concat([table(seed=1), table(STEADY, seed=2)])
    found = gate(both, "--each", "benchmark", "--each", "seed")
    assert verdicts(found) == {"f/1": "regressed", "f/2": "steady"}


def test_jmhs_parameters_and_allocation_rates(gate, write):
    head = "Benchmark,Mode,Threads,Samples,Score,Score Error (99.9%),Unit,Param: size\n"
    files = [
        write(
            f"{head}f,avgt,1,5,{SLOWER[i]},0.1,us/op,10\n"
            + f"f,avgt,1,5,{900 * STEADY[i]},9,us/op,1000\n" * (i > 9)
            + f"g:gc.alloc.rate,avgt,1,5,{1 / SLOWER[i]},0.2,MB/sec,\n",
            f"run{i}.csv",
        )
        for i in range(60)
    ]
    assert verdicts(gate(None, *files)) == {
        "f/size=10": "regressed",
        "f/size=1000": "steady",
        "g:gc.alloc.rate": "improved",
    }


ORDERS = {
    "reversed": np.arange(60)[::-1],
    "two exports": np.roll(np.arange(60), 20),
    "shuffled": np.random.default_rng(0).permutation(60),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "dates",
    [{"when": DAYS}, {"timestamp": 1.7e9 + np.arange(60)}, {"on": DAYS.strftime("%d.%m.%Y")}],
)
def test_any_dates_order_the_runs_and_commits_label_them(gate, order, dates):
    frame = table(**dates).iloc[ORDERS[order]]
    row = gate(frame)["f"]
    assert (row["verdict"], row["last_good"], row["commit"]) == ("regressed", "c53", "c54")
    assert posir_cli.gate(frame).verdicts[0].commit == "c54"


def test_a_gap_in_the_dates_is_no_harm_unless_rows_must_be_sorted(gate):
    frame = table(date=DAYS.where(np.arange(60) != 30))
    assert gate(frame[::-1])["f"]["commit"] == "c54"
    with pytest.raises(DataError, match="have no date"):
        posir_cli.gate(frame.iloc[ORDERS["two exports"]])


def test_dates_with_no_year_may_cross_new_year(gate):
    frame = table(date=DAYS.strftime("%d-%b")).drop(columns="commit")
    assert gate(frame)["f"]["commit"] == gate(frame[::-1])["f"]["commit"] == "13-Jan"


def test_last_rows_that_are_dated_in_the_past_stop_the_gate():
    with pytest.raises(DataError, match="unclear which run is now"):
        posir_cli.gate(table(date=DAYS[:54].append(DAYS[20:26] + pd.Timedelta("1h"))))


def test_a_rerun_does_not_move_its_commit(gate):
    frame = table(date=DAYS)
    reruns = frame[:5].assign(date=pd.Timestamp("2026-01-01"))
    assert gate(pd.concat([frame, reruns]))["f"]["commit"] == "c54"


def test_dates_overrule_a_counter_that_began_anew(gate):
    frame = table(date=DAYS, commit=np.r_[100:150, 1:11]).rename(columns={"commit": "build"})
    assert gate(frame)["f"]["commit"] == "5"


@pytest.mark.parametrize("rate", ["ops/s", "items_per_second", "MB / sec", "requests per minute"])
def test_a_rate_in_a_heading_or_a_cell_gives_the_direction(gate, rate):
    falling = table(1 / SLOWER)
    for heading in rate, f"Speed ({rate})":
        assert verdicts(gate(falling.rename(columns={"value": heading}))) == {"f": "regressed"}
    assert verdicts(gate(falling.assign(unit=rate))) == {"f": "regressed"}


@pytest.mark.parametrize(
    "frame",
    [
        table(benchmark="throughput"),
        table(unit="points"),
        table(unit="errors/s"),
        table().rename(columns={"value": "score"}),
    ],
)
def test_a_direction_in_doubt_is_asked_for(gate, frame):
    with pytest.raises(UsageError, match=r"higher.is.better or .*lower.is.better"):
        posir_cli.gate(frame)
    assert not posir_cli.gate(frame, lower_is_better=True).passed
    for flag, verdict in ("--higher-is-better", "improved"), ("--lower-is-better", "regressed"):
        assert list(verdicts(gate(frame, flag, "*")).values()) == [verdict]


@pytest.mark.parametrize("heading", ["time", "wall_ms", "Cost (s)"])
def test_a_heading_of_times_leaves_no_doubt(gate, heading):
    frame = table(benchmark="score").rename(columns={"value": heading})
    assert verdicts(gate(frame)) == {"score": "regressed"}


@pytest.mark.parametrize("small", ["us", "microseconds", "µsec", "Microsecond", "usec."])
def test_units_are_converted_in_any_spelling(gate, small):
    frame = table(STEADY * np.repeat([1e3, 1], 30), Units=np.repeat([small, "milliseconds"], 30))
    row = gate(frame)["f"]
    assert (row["verdict"], row["baseline"]) == ("steady", pytest.approx(1, abs=0.01))


def test_a_unit_is_that_of_the_value_alone(gate):
    frame = table(STEADY, unit="ops/s", rss=SLOWER)
    assert verdicts(gate(frame, "-c", "value", "-c", "rss"))["f/rss"] == "regressed"
    assert verdicts(gate(frame, "-c", "rss")) == {"f": "regressed"}


def test_the_report_names_what_else_changed_there(gate, posir):
    frame = table(cpu=np.repeat(["A", "B"], [54, 6]), kernel=np.repeat(["x", "y"], 30))
    assert gate(frame)["f"]["also_changed"] == "cpu (A to B)"
    report = posir.run("gate", "-f", "table", stdin=frame.to_csv(index=False)).stdout
    assert "cpu (A to B) changed there" in report
