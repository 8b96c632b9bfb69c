"""Files whose values are not their cells as they stand: counts, tracks, durations and JSON."""

import json
import struct
import uuid

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import read_signals

READS = np.random.default_rng(0).integers(0, 12, 60)
METHYLATED = np.random.default_rng(1).binomial(READS, 0.7)
SITES = list(zip(range(100, 700, 10), READS, METHYLATED, strict=True))
DSS = "chr\tpos\tN\tX\n" + "".join(f"chr1\t{at}\t{n}\t{x}\n" for at, n, x in SITES)
REPORT = "".join(f"chr1\t{at}\t+\t{x}\t{n - x}\tCG\tCGA\n" for at, n, x in SITES)


@pytest.mark.parametrize(("text", "name"), [(DSS, "dss"), (REPORT, "cytosine")])
@pytest.mark.parametrize("asked", [False, True])
def test_two_counts_give_a_percentage(text, name, asked, write):
    dataset = read_signals(write(text, "a.txt"), Overrides(format=name if asked else None))
    expected = [100 * x / n if n else np.nan for _, n, x in SITES]
    np.testing.assert_allclose(dataset.samples["percent_methylated"], expected)
    assert (dataset.format, dataset.positions.label(0), dataset.positions.offset) == (name, 100, 1)


def test_weighing_by_reads_pools_the_counts(posir, write):
    (mean,) = posir.frame("ci", write(DSS), "-k", 0, "--weights", "N")["mean"]
    assert mean == pytest.approx(100 * METHYLATED.sum() / READS.sum())


def test_a_count_that_is_asked_for_stays_one(write):
    assert read_signals(write(DSS), Overrides(), ["X"]).values.tolist() == METHYLATED.tolist()


def test_impossible_counts_are_refused(posir, write):
    posir.refuses(1, "line 62: 5 of 3 reads", "ci", write(DSS + "chr1\t900\t3\t5\n"))


def test_fractions_are_no_counts(write):
    path = write(DSS.replace("\n", ".5\n").replace("X.5", "X"))
    assert read_signals(path, Overrides(), ["X"]).format is None


def test_each_context_is_a_series(write):
    dataset = read_signals(write(REPORT + REPORT.replace("CG\tCGA", "CHH\tCAA")), Overrides())
    assert dataset.series.labels == ("CG", "CHH")


@pytest.mark.parametrize("rows", [30, 20_000])
@pytest.mark.parametrize("kind", ["bedGraph", "wiggle_0"])
def test_each_track_is_a_sample(kind, rows, write):
    text = ""
    for name, level in (('name="a b"', 10), ("name=normal", 0), ("", 3)):
        text += f"track type={kind} {name}\n"
        if kind == "bedGraph":
            text += "".join(f"chr1\t{i}\t{i + 1}\t{level + i % 2}\n" for i in range(rows))
        else:
            text += "fixedStep chrom=chr1 start=1 step=1\n" + f"{level}\n{level + 1}\n" * (
                rows // 2
            )
    parts = read_signals(write(text, "a.txt"), Overrides()).parts()
    found = [(part.name, part.values.size, part.values.mean()) for part in parts]
    assert found == [("a b", rows, 10.5), ("normal", rows, 0.5), ("track_3", rows, 3.5)]


@pytest.mark.parametrize("shown", ["[h]:mm:ss.000", "mm:ss.000", "h:mm:ss"])
def test_a_workbooks_durations_keep_their_digits(shown, tmp_path):
    seconds = [0.001445, 0.0013851, 2.5e-7, 90_000.25, 0.5]
    book = openpyxl.Workbook()
    book.active.append(["latency"])
    for row, value in enumerate(seconds, 2):
        book.active.cell(row, 1, value / 86_400).number_format = shown
    book.save(path := tmp_path / "a.xlsx")
    assert read_signals(path, Overrides()).values.tolist() == seconds


def test_parquets_intervals_are_seconds(tmp_path):
    parts = [(0, 0, 1500), (0, 2, 1), (1, 0, 0), (0, 0, 20)]
    cells = pa.array([*(struct.pack("<3I", *one) for one in parts), None], pa.binary(12))
    path = tmp_path / "a.parquet"
    parquet.write_table(pa.table({"iv": cells}), path, store_schema=False, write_statistics=False)
    # Arrow cannot write the type, so add Thrift's field 6, converted_type = 21, after the name.
    content = path.read_bytes()
    (footer,) = struct.unpack("<I", content[-8:-4])
    marked = content[:-8].replace(b"\x18\x02iv\x00", b"\x18\x02iv\x25\x2a\x00", 1)
    path.write_bytes(marked + struct.pack("<I", footer + 2) + b"PAR1")
    values = read_signals(path, Overrides(), ["iv"]).values
    np.testing.assert_array_equal(values, [1.5, 172_800.001, 30 * 86_400, 0.02, np.nan])


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="Arrow cannot write a UUID")
def test_parquets_uuids_are_labels(tmp_path):
    ids = [uuid.uuid5(uuid.NAMESPACE_OID, str(row)) for row in range(5)]
    table = pa.table({"id": pa.array([one.bytes for one in ids], pa.uuid()), "v": [1.5] * 5})
    parquet.write_table(table, path := tmp_path / "a.parquet")
    positions = read_signals(path, Overrides(), position="id").positions
    assert positions.text.tolist() == list(map(str, ids))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"values": [1, 2, 3]}),
        json.dumps([{"v": 1}, {"v": 2}], indent=2),
        json.dumps([1.5, 2.5, 3.5], indent=2),
        '{"v": 1}\n{"v": 2}\n',
        '{"values": [1, 2,',
    ],
)
def test_json_is_called_json(text, posir, write):
    posir.refuses(1, "is JSON", "ci", write(text))


def test_a_name_in_brackets_is_no_json(write):
    assert read_signals(write("[ms]\n1.5\n2.5\n"), Overrides()).values.tolist() == [1.5, 2.5]
