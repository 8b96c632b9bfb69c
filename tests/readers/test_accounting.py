"""No line is lost: what was written comes back, or the file is refused."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from posir_cli.errors import PosirError
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals
from posir_cli.readers.text import arrow, body
from tests.helpers import steps

NAMES = ["#1", "a|b", "x;y", "1,5", 'say "hi"', "10", "NA", "é", "a b", "//", "%", "@RG", "chrX"]
NAMES += ["track", "2024-01-01", "two\nlines", "1e5", "-", "'", "value"]


@st.composite
def tables(draw, rows=(6, 40)):
    """A file, what to say about it, and its groups and values."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    labels = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    groups = np.repeat(labels, draw(st.integers(*rows))).tolist()
    values = rng.normal(size=len(groups)).round(draw(st.sampled_from([2, 4, 9])))
    values[1:][rng.random(values.size - 1) < draw(st.sampled_from([0, 0.1]))] = np.nan
    mark, absent = draw(st.sampled_from(".,")), draw(st.sampled_from(["", "NA", "#N/A"]))
    cells = [absent if v != v else f"{v}".replace(".", mark) for v in values.tolist()]
    columns = {"well": groups, "v": cells, "note": rng.choice(NAMES, len(groups)).tolist()}
    order = draw(st.permutations(list(columns)[: draw(st.integers(2, 3))]))
    text, header = io.StringIO(), draw(st.booleans())
    writer = csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
    )
    writer.writerows([order] * header + list(zip(*map(columns.get, order), strict=True)))
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    by, value = ("well", "v") if header else (str(order.index(n) + 1) for n in ("well", "v"))
    return content, Overrides(header=None if header else False), by, value, groups, values


def read_back(folder, content, overrides, by, value, groups, values):
    """Whether the file was read. If it was, it was read right."""
    path = folder / "table.txt"
    path.write_bytes(content)
    try:
        found = read_signals(path, overrides, [value], by=by)
    except PosirError:
        return False
    np.testing.assert_array_equal(found.values, values, repr(content[:200]))
    assert [found.groups.labels[code] for code in found.groups.codes] == groups, content[:200]
    return True


def test_every_value_comes_back_or_the_file_is_refused(tmp_path):
    outcomes = []

    @settings(max_examples=400)
    @given(tables())
    def check(case):
        outcomes.append(read_back(tmp_path, *case))

    check()
    assert np.mean(outcomes) > 0.8  # Refusing everything would be no reader.


def test_the_quick_parser_keeps_that_promise(tmp_path, monkeypatch):
    taken, read_block = [], arrow.read_block
    monkeypatch.setattr(body, "_PIECE", 200)
    monkeypatch.setattr(arrow, "read_block", lambda *a: taken.append(read_block(*a)) or taken[-1])

    @settings(max_examples=200)
    @given(tables(rows=(40, 80)))
    def check(case):
        read_back(tmp_path, *case)

    check()
    assert taken.count(True) > 50


def test_a_long_file_names_the_line_of_a_bad_cell(posir, write):
    rows = [f"chr1,{value:.4f}\n" for value in steps([0], 60_000)]
    rows[50_000] = "chr1,0.3x\n"
    posir.refuses(1, 'line 50002, column "v"', "ci", write("".join(["g,v\n", *rows])))
    rows[50_000] = "# a remark\n"
    result = posir.run("ci", write("".join(["g,v\n", *rows])))
    assert "skipped line 50002 as comments" in result.stderr
    assert "\t59999\t" in result.stdout


VALUES = steps([120, 150], 30).round(1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gene,v\n" + "".join(f"G{i}|70{i},{v}\n" for i, v in enumerate(VALUES)), []),
        ('"flow\n(m3/s)"\n' + "".join(f"{v}\n" for v in VALUES), ["-c", "flow (m3/s)"]),
        ("latency\n" + "".join(f"{v} ms\n" for v in VALUES), []),
        ("share\n" + "".join(f"{v}%\n" for v in VALUES), []),
        ("id,cost\n" + "".join(f'{i},"${v}"\n' for i, v in enumerate(VALUES)), ["-c", "cost"]),
    ],
    ids=["bar", "line break", "ms", "percent", "dollars"],
)
def test_awkward_cells(text, words, posir, write):
    found = posir.frame("ci", write(text), *words)
    assert list(found["mean"]) == pytest.approx([VALUES[:30].mean(), VALUES[30:].mean()])


def test_what_can_be_read_in_two_ways_is_refused(posir, write):
    timed = [f"{v} ms" for v in VALUES]
    mixed = "t\n" + "\n".join([*timed, "1.2 s"])
    posir.refuses(1, 'line 62, column "t": "1.2 s"', "ci", write(mixed))
    both = pd.DataFrame({"latency": timed, "requests": VALUES[::-1]})
    posir.refuses(2, '"latency", "requests"', "ci", write(both.to_csv(index=False)))
    shifted = "low,mid,high\n" + "".join(f"{v},1.5,2.5,3.5\n" for v in VALUES)
    posir.refuses(1, "3 names above 4 cells", "ci", write(shifted), "-c", "low")


def test_the_encoding_serves_the_regions_too(posir, write):
    regions = write("start,end,name\n0,30,Весна\n".encode("cp1251"), "r.csv")
    signal = write("\n".join(map(str, VALUES)))
    assert (
        posir.frame("ci", signal, "--regions", regions, "--encoding", "cp1251").name[0] == "Весна"
    )
