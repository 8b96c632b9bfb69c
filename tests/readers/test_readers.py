import bz2
import gzip
import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from xopen import xopen

from posir_cli.errors import DataError, PosirError
from posir_cli.readers import source
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals
from posir_cli.readers.text import body
from tests.helpers import lines, steps

VALUES = [1.5, -2.25, 1234.5, 0.125, 7.0]
CLEAN = "time,value\n0,1.5\n1,-2.25\n2,1234.5\n3,0.125\n4,7\n"
ALONE = "1.5\n-2.25\n1234.5\n0.125\n7\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "pipes": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "unicode minus": CLEAN.replace("-", "−"),
    "wide digits": CLEAN.replace("1.5", "１．５"),
    "alone": ALONE,
    "alone, no last line end": ALONE.strip(),
    "alone with decimal commas": ALONE.replace(".", ","),
    "alone with thousands": ALONE.replace("1234", "1,234"),
    "alone under a name of two words": "copy number\n" + ALONE,
    "alone with trailing commas": "value,\n" + ALONE.replace("\n", ",\n"),
    "alone under a title": "Run of 3 May, sensor 2\nvalue\n" + ALONE,
    "no header": CLEAN.partition("\n")[2],
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "title": "Sensor export, site 4\nMade 2024-01-02\n\n" + CLEAN,
    "padded title": "Sensor export,\n,\n" + CLEAN + ",\n,\n",
    "metadata": "Samples:,5\n" + CLEAN,
    "comments": "# a, b, c\n" + CLEAN.replace("3,", "# paused\n3,"),
    "commented header": "# " + CLEAN,
    "excel hint": "sep=;\n" + GERMAN,
    "units": CLEAN.replace("value\n", "value\ns,mV\n"),
    "bracketed units": CLEAN.replace("value\n", "value\n[s],[mV]\n"),
    "total": CLEAN + "Total,1240.875\n",
    "fence": "```csv\n" + CLEAN + "```\n",
    "blank lines": CLEAN.replace("\n", "\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n").replace("value,", "value"),
    "upper case": CLEAN.upper(),
    "r csv": '"","x"\n' + "".join(f'"{i}",{v}\n' for i, v in enumerate(VALUES, 1)),
    "r table": '"x"\n' + "".join(f'"{i}" {v}\n' for i, v in enumerate(VALUES, 1)),
    "pandas series": pd.Series(VALUES).to_csv(),
    "pandas frame": pd.DataFrame({"y": VALUES, "note": ["a\nb", "", 'c"', "d,e", ""]}).to_csv(),
    "optional note": "value,note\n1.5,first\n" + ALONE.partition("\n")[2],
    "dates": "day,y\n" + "".join(f"2024-01-0{i} 10:00,{v}\n" for i, v in enumerate(VALUES, 1)),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-16 with no mark, and symbols": CLEAN.replace("-", "−")
    .replace("value", "€")
    .encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.replace("value", "température").replace("-", "–").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


def values_of(path, *wanted, **overrides):
    (values,) = read_signals(path, Overrides(**overrides), wanted).samples.values()
    return values.tolist()


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_saved_reads_as_the_clean_one(name, posir, write):
    each_row = "-b", "1,2,3,4", "--min-length", 1, "--sigma", 1
    (result,) = posir.results("ci", write(SAME[name]), *each_row)
    assert [row["mean"] for row in result["segments"]] == VALUES


@pytest.mark.parametrize("word", ["NA", "nan", "N/A", "#N/A", "null", "None", ".", "-", '""'])
@pytest.mark.parametrize("header", ["", "y\n"])
def test_missing_values_keep_their_rows(word, header, write):
    found = values_of(write(f"{header}{word}\n1.5\n\n{word}\n2.5\n"))
    assert found == pytest.approx([np.nan, 1.5, np.nan, 2.5], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "overrides", "expected"),
    [
        ("y\n1.289\n1.421\n2.806\n", {}, [1.289, 1.421, 2.806]),
        ("y\n1,289\n0,421\n2,806\n", {}, [1.289, 0.421, 2.806]),
        ("year\ty\n1\t1,120\n2\t963\n3\t1,163\n", {}, [1120, 963, 1163]),
        ("year;y\n1;1.120\n2;963\n3;1.163\n", {}, [1120, 963, 1163]),
        ("time;y\n0,5;1.125\n1,5;2.375\n", {}, [1125, 2375]),
        ("y\n1,289\n1,421\n", {"decimal": ","}, [1.289, 1.421]),
        ("y\n1,289\n1,421\n", {"decimal": "."}, [1289, 1421]),
        ("1,289\n2,421\n3,806\n", {}, [289, 421, 806]),
        ("y\n12,34,567\n1,000.5\n", {}, [1234567, 1000.5]),
        ("0\n1.5\n2.5\n", {}, [0, 1.5, 2.5]),
        ("0\n1.5\n2.5\n", {"header": True}, [1.5, 2.5]),
        ("gene,2019\na,1.5\nb,0.5\n", {}, [1.5, 0.5]),
        ("12\ny\n1.5\n2.5\n", {"skip": 1}, [1.5, 2.5]),
        ("colour,y\n#ff0000,1.5\n#00ff00,0.5\n#0000ff,2\n", {}, [1.5, 0.5, 2]),
    ],
)
def test_doubtful_files_are_settled_by_evidence_or_flags(text, overrides, expected, write):
    assert values_of(write(text), **overrides) == expected


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("", "is empty"),
        ("value\n", "no rows of numbers"),
        ("y\n1,289\n1,421\n", "--decimal"),
        ("0,25\n0,75\n0,31\n", "--decimal"),
        ("y\n1.5\n2,5\n3.5\n", "one mark throughout"),
        ("t,y\n1,2,5\n2,3,25\n3,1,5\n", "semicolons"),
        ("log2\n0.1\n0.3x\n0.2\n0.4\n", 'line 3, column "log2": "0.3x" is not a number'),
        ("0.3x\n0.1\n0.2\n0.4\n", 'line 1, column 1: "0.3x"'),
        ("0.1\noops\n0.2\n0.4\n0.5\n", "line 2"),
        ("t,y\n0,oops\n1,0.2\n2,0.4\n3,0.1\n", "line 2"),
        ("y\n1\n-inf\n2\n", "infinite"),
        ("y\n1\n1_0\n2\n", "not a number"),
        ("t,y\n0,1.5\n1\n2,2.5\n3,1.5\n", "line 3: 1 cell, where"),
        ("t,y\n0,1.5\n1,2.5,9\n2,2.5\n3,1.5\n", "line 3: 3 cells, where"),
        ('y,note\n1.5,"open\n2.5,b\n3.5,c\n', "quote"),
        ("a,b\n1.5,3.5\n0.5,1.5\n2.5,2.5\n", 'several columns of values: "a", "b"'),
        ("1.5,0.5,2.5,3.5\n", "single row"),
        (bytes(range(256)) * 4, "binary"),
        (b"PK\x03\x04" + bytes(range(40)), "save it as CSV"),
        (gzip.compress(ALONE.encode() * 50, mtime=0)[:-12], "cut short"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_files_are_refused_with_their_cause(content, phrase, posir, write):
    code = 2 if "several columns of values" in phrase else 1
    posir.refuses(code, phrase, "segment", write(content))


@given(
    st.lists(st.floats(-1e300, 1e300), min_size=3, max_size=30),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_numbers_round_trip(write, values, sep, encoding):
    text = f"label{sep}y\n" + "".join(f"row{sep}{value!r}\n" for value in values)
    assert values_of(write(text.encode(encoding)), "Y") == values


@given(st.text('01.,;\t -"\n\nxNA#e', max_size=60))
def test_any_text_is_read_or_refused_on_purpose(posir, text):
    result = posir.run("segment", stdin=text)
    assert result.exit_code in (0, 1, 2)
    assert "unexpectedly" not in result.stderr


def test_blocks_change_neither_values_nor_line_numbers(write, monkeypatch):
    monkeypatch.setattr(source, "_CHUNK", 101)
    monkeypatch.setattr(body, "_TAIL", 0)
    values = steps([0], 900)
    text = pd.DataFrame({"y": values, "note": ["é\nb", "c", "d"] * 300}).to_csv(
        lineterminator="\r\n"
    )
    assert values_of(write(text)) == values.tolist()
    with pytest.raises(PosirError, match="line 1202,"):
        values_of(write(text + "900,x,e\n"))


def test_limits_are_enforced(write, monkeypatch):
    with pytest.raises(PosirError, match="longer than the limit"):
        values_of(write("1," * (source.MAX_LINE // 2 + 1)))
    monkeypatch.setattr(source, "MAX_LINES", 4)
    with pytest.raises(PosirError, match="past the limit"):
        values_of(write(ALONE))


@pytest.mark.parametrize("sep", [",", "\t", ";", "  "])
def test_too_many_columns_are_refused(write, sep):
    row = sep.join("1" * (source.MAX_COLUMNS + 1)) + "\n"
    with pytest.raises(DataError, match="line 1 has 1,000,001 columns, past the limit"):
        values_of(write(row * 2))


def test_one_long_row_is_refused_before_detection(write, monkeypatch):
    monkeypatch.delattr("posir_cli.readers.text.detection.detect_separator")
    with pytest.raises(DataError, match="has a single row"):
        values_of(write("0.123456," * 800_000 + "1\n"))


def test_long_lines_within_the_limit_are_read(write, monkeypatch):
    monkeypatch.setattr(source, "MAX_COLUMNS", 3000)
    header = ",".join(f"a sample {'x' * 200} {i}" for i in range(3000))
    rows = [",".join([str(value)] * 3000) for value in VALUES]
    assert values_of(write("\n".join([header, *rows, ""])), "3000") == VALUES


def test_gzip_is_known_on_standard_input(posir):
    text = lines(steps([0, 4], 20))
    assert posir("ci", stdin=gzip.compress(text.encode())) == posir("ci", stdin=text)


def test_the_chosen_column_is_named(posir, write):
    assert 'Using column "value"' in posir.run("segment", write(CLEAN)).stderr


def test_a_thousand_columns_each_get_their_own_result(posir, write):
    frame = pd.DataFrame(steps([0], 20_000).reshape(20, 1000)).add_prefix("s")
    found = posir.frame("ci", write(frame.to_csv()), "--all-columns", "-k", 0)
    assert list(found["sample"]) == list(frame.columns)
    assert list(found["mean"]) == pytest.approx(list(frame.mean()))


def test_a_column_that_starts_with_a_long_gap_is_a_sample(posir, write):
    frame = pd.DataFrame({"a": steps([0], 900), "b": steps([1], 900), "note": ""})
    frame.loc[:800, "b"], frame.loc[850, "note"] = np.nan, "checked"
    found = posir.results("test", write(frame.to_csv()), "--all-columns")
    assert [(result["sample"], result["n"]) for result in found] == [("a", 900), ("b", 99)]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y"])
def test_dates_label_segments_as_they_are_spelled(form, posir, write):
    days = pd.date_range("2024-01-01", periods=40).strftime(form)
    frame = pd.DataFrame({"when": days, "y": steps([0, 9], 20)})
    (result,) = posir.results("ci", write(frame.to_csv(index=False)), "--position", "WHEN")
    assert [(s["from"], s["to"]) for s in result["segments"]] == [
        (days[0], days[19]),
        (days[20], days[39]),
    ]
    assert "positions_backwards" not in str(result["warnings"])
    backwards = write(frame[::-1].to_csv(index=False))
    (in_order,) = posir.results("ci", backwards, "--position", "when")
    assert in_order["segments"] == result["segments"]
    as_written = posir.run("ci", backwards, "--position", "when", "--no-sort")
    assert "positions_backwards" in as_written.stderr


@pytest.mark.parametrize(
    "text",
    ["120,340", "[120, 340]", "120 340", "120\n340\n", "[1] 120 340", "c(120, 340)",
     "[np.int32(120), np.int32(340)]", "array([120, 340])"],
)  # fmt: skip
def test_breakpoints_in_every_usual_form(text, posir, write):
    signal = write(lines(steps([0], 400)))
    for cuts in (text, write(text, "cuts.txt")):
        assert list(posir.frame("ci", signal, "-b", cuts, "--sigma", 1)["end"]) == [120, 340, 400]


def test_an_archive_is_known_by_its_content_and_not_its_name(posir, write):
    text = lines(steps([0, 4], 20))
    with xopen("packed.zst", "w", threads=0) as stream:
        stream.write(text)
    packed = Path("packed.zst").read_bytes()
    assert posir("ci", write(packed)) == posir("ci", write(text, "plain.csv.gz"))
    posir.refuses(1, "damaged", "ci", write(packed[:8] + bytes(200)))


def test_a_code_page_may_show_only_far_down(posir, write):
    text = "g,v\n" + "a,1.5\na,2.5\n" * 10_000 + "é,1.5\né,2.5\n" * 10
    found = posir.frame("ci", write(text.encode("cp1252")), "--by", "g", "-k", 0, "--sigma", 1)
    assert list(found["group"]) == ["a", "é"]


@pytest.mark.parametrize("stray", [b"\x00", b"\x00\x00", b"\x00\n"])
def test_a_stray_zero_byte_does_not_make_a_file_utf_16(stray, write):
    rows = b"".join(b"%d,%d.5\n" % (row, row % 7) for row in range(50))
    with pytest.raises(DataError, match="binary file"):
        read_signals(write(b"day,value\n" + rows + stray + rows), Overrides(), [])
