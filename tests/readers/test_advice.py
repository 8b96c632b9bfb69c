"""A warning names flags, and adding just those flags gives the right answer."""

import shlex

import numpy as np
import pandas as pd
import pytest

from tests.helpers import steps

RISE = steps([120, 150], 60).round(2)
TIMES = pd.date_range("2024-03-01", periods=120, freq="h")
BINS = pd.DataFrame({"chromosome": "chr1", "start": np.arange(120), "end": np.arange(1, 121)})


@pytest.fixture
def advised(posir, write):
    def advised(frame, code, *words):
        path = write(frame.to_csv(index=False))
        warnings = posir.results("ci", path, *words)[0]["warnings"]
        message = next(warning["message"] for warning in warnings if warning["code"] == code)
        flags = shlex.split(message[message.lower().rindex("add --") + 4 :])
        return message, posir.frame("ci", path, *words, *flags)

    return advised


@pytest.mark.parametrize("code", [-77.7, -1, 0, 8888])
def test_a_code_for_missing(code, advised):
    values = RISE.copy()
    values[[20, 77, 90]] = code
    message, found = advised(pd.DataFrame({"v": values}), "missing_code")
    assert "rows 20, 77, 90" in message
    assert list(found.n) == [59, 58]
    assert found["mean"][0] == pytest.approx(np.delete(RISE[:60], 20).mean())


@pytest.mark.parametrize("code", [-99.99, -999, 9999])
@pytest.mark.parametrize("command", ["ci", "segment", "split"])
def test_a_code_of_nines_is_refused_until_it_is_settled(code, command, posir, write):
    values = RISE.copy()
    values[[20, 77, 90]] = code
    path = write(pd.DataFrame({"v": values}).to_csv(index=False))
    posir.refuses(1, f"--na {code}", command, path)
    assert posir.run(command, path, "--as-is").exit_code == 0
    assert list(posir.frame("ci", path, "--na", code).n) == [59, 58]


def test_zeros_among_counts_are_no_code(posir):
    counts = np.random.default_rng(0).poisson(4, 500)
    (result,) = posir.results("ci", stdin="\n".join(map(str, counts)))
    assert "missing_code" not in [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize("word", ["-Inf", "fail"])
def test_a_bad_cell_names_the_flag_that_skips_it(word, posir):
    text = "\n".join(["v", *map(str, RISE[:50]), word, *map(str, RISE[50:])])
    posir.refuses(1, f"--na {word}", "ci", stdin=text)
    assert posir.results("ci", "--na", word, stdin=text)[0]["n"] == 120


def test_low_coverage_as_cnvkit_defines_it(posir, write):
    frame = BINS.assign(log2=RISE, depth=30.0)
    frame.loc[5, "log2"], frame.loc[70, "depth"] = -20, 0
    found = posir.frame("ci", write(frame.to_csv(index=False)))
    assert list(found.n) == [59, 59]


def test_dates_out_of_order(advised):
    shuffled = pd.DataFrame({"Time": TIMES, "v": RISE}).sample(frac=1, random_state=0)
    _, found = advised(shuffled, "unused_column")
    assert list(found["mean"].round()) == [120, 150]
    assert found["from"][0] == "2024-03-01 00:00:00"


def test_interleaved_series(advised, posir):
    hosts = [pd.DataFrame({"host": "a", "v": RISE}), pd.DataFrame({"host": "b", "v": RISE[::-1]})]
    _, found = advised(pd.concat(hosts).sort_index(kind="stable"), "unused_column")
    alone = posir.frame("ci", stdin=hosts[1].v.to_csv(index=False))
    assert list(found["sample"]) == ["a", "a", "b", "b"]
    assert list(found.upper[2:]) == list(alone.upper)


def test_an_unused_chromosome(advised, posir, write):
    frame = pd.DataFrame({"chr": np.repeat([1, 2], 60), "bp": np.tile(np.arange(60) ** 2, 2)})
    frame["v"] = steps([0], 120)
    _, found = advised(frame, "unused_column", "-c", "v")
    assert list(found.group) == [1, 2]
    cohort = write(frame.assign(w=RISE).to_csv(index=False))
    assert set(posir.frame("ci", cohort, "--all-columns")["sample"]) == {"v", "w"}


def test_sorting_keeps_to_the_groups(posir, write):
    frame = pd.concat([BINS.assign(log2=RISE), BINS.assign(chromosome="chr2", log2=-RISE)])
    shuffled = frame.iloc[np.r_[0, np.random.default_rng(0).permutation(np.arange(1, 240))]]
    expected = posir("ci", write(frame.to_csv(index=False)))
    assert posir("ci", write(shuffled.to_csv(index=False)), "--sort") == expected


def thrice_a_day(rows=(), code=-999):
    values = RISE.copy()
    values[list(rows)] = code
    return pd.DataFrame({"day": pd.date_range("2024-03-01", periods=40).repeat(3), "v": values})


@pytest.mark.parametrize("command", ["changes", "segment"])
def test_a_code_is_refused_before_rows_are_averaged(command, posir, write):
    words = command, write(thrice_a_day([20, 77]).to_csv(index=False)), "--position", "day"
    posir.refuses(1, "--na -999", *words)
    run = posir.run(*words, "--as-is")
    assert run.exit_code == 0
    assert "missing_code" not in run.stderr


def test_a_lone_code_is_named_as_the_file_has_it(advised, posir, write):
    frame, words = thrice_a_day([20]), ("--position", "day", "-b", "2024-03-21")
    message, found = advised(frame, "missing_code", *words)
    assert "-999" in message
    assert found["mean"][0] == pytest.approx(120, abs=1)
    assert "extreme_values" not in posir.run("ci", write(frame.to_csv(index=False)), *words).stderr


@pytest.mark.parametrize("header", ["from,to", "start,end"])
def test_regions_by_date_name_the_column_of_dates(header, posir, write, tmp_path):
    path, regions = write(thrice_a_day().to_csv(index=False)), tmp_path / "regions.csv"
    regions.write_text(f"name,{header}\na,3/1/2024,3/20/2024\nb,3/21/2024,4/9/2024\n")
    for given in (("--regions", regions), ("-b", "2024-03-21")):
        posir.refuses(2, "Add --position day", "ci", path, *given)
        found = posir.frame("ci", path, *given, "--position", "day")
        assert list(found["mean"]) == pytest.approx([RISE[:60].mean(), RISE[60:].mean()])
