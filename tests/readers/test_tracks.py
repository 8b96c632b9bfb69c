"""Runs weighed by their width, and lines split at long gaps."""

import csv
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import posir_cli
from posir_cli.errors import PosirError
from posir_cli.readers.layout import Overrides
from posir_cli.readers.regions import RegionFile, cut_runs
from posir_cli.readers.rows import RowOptions, arranged, settled
from posir_cli.readers.signals import read_signals


def write(path, rows, header=""):
    path.write_text(header + "".join("\t".join(map(str, row)) + "\n" for row in rows))
    return str(path)


def runs(widths, base=0):
    ends = np.cumsum(widths)
    values = np.random.default_rng(0).normal(size=len(widths)).round(3)
    return [("chr1", e - w + base, e, v) for w, e, v in zip(widths, ends, values, strict=True)]


def load(path, weights=None):
    dataset = read_signals(path, Overrides(), weights=weights)
    rows = RowOptions(weights=weights)
    return settled([arranged(dataset, rows)], rows)[0]


@settings(max_examples=25, deadline=None)
@given(st.lists(st.integers(1, 50), min_size=20, max_size=40), st.data())
def test_a_region_has_the_mean_of_its_bases(tmp_path_factory, widths, data):
    folder, rows = tmp_path_factory.mktemp("runs"), runs(widths)
    limit = st.lists(st.integers(0, sum(widths)), min_size=2, max_size=2, unique=True).map(sorted)
    limits = data.draw(st.lists(limit, min_size=1, max_size=4))
    regions = RegionFile(write(folder / "r.bed", [("chr1", *pair) for pair in limits]))
    part = cut_runs(load(write(folder / "a.bedgraph", rows), weights="width"), regions)
    result = posir_cli.ci(part.values, weights=part.weights, regions=regions.for_sample(part, None))
    bases = np.repeat([row[3] for row in rows], widths)
    expected = [bases[start:end].mean() for start, end in limits]
    assert [segment.mean for segment in result.segments] == pytest.approx(expected, abs=1e-9)


def test_widths_follow_the_format_and_give_way_to_a_column(tmp_path):
    widths = [1, 7, 30] * 5
    gatk = write(tmp_path / "g.tsv", runs(widths, 1), "CONTIG\tSTART\tEND\tLOG2_COPY_RATIO\n")
    plain = write(tmp_path / "p.tsv", [row[1:] for row in runs(widths)], "start\tend\ty\n")
    own = write(
        tmp_path / "o.tsv", [(*r[1:], 2) for r in runs(widths)], "start\tend\tlog2\tWidth\n"
    )
    assert load(gatk, weights="width").weights.tolist() == widths
    assert load(plain, weights="width").weights.tolist() == widths
    assert set(load(own, weights="width").weights) == {2}


@pytest.mark.parametrize(
    ("name", "header", "widths", "weighs"),
    [
        ("a.bedgraph", "", [10, 500] * 9, True),
        ("a.bed", "", [10, 500] * 9, True),
        ("a.bedgraph", "", [50] * 9 + [5000], True),
        ("a.bedgraph", "", [500] * 9 + [3], False),
        ("a.cnr", "chromosome\tstart\tend\tlog2\n", [10, 500] * 9, False),
    ],
)
def test_only_uneven_runs_are_weighed_unasked(tmp_path, name, header, widths, weighs):
    part = load(write(tmp_path / name, runs(widths), header))
    assert part.weighs_widths == weighs


POSITIONS = np.r_[0:100, 500:600]
VALUES = np.repeat([0.0, 3.0], 100) + np.random.default_rng(1).normal(size=200)


@pytest.mark.parametrize("method", ["table", "local"])
@pytest.mark.parametrize("name", ["ci", "scan", "test", "changes"])
def test_the_sides_of_a_gap_are_analysed_as_groups_are(name, method):
    def numbers(**options):
        result = getattr(posir_cli, name)(VALUES, mu0=0, method=method, **options)
        segments = [(s.start, s.end, s.lower, s.upper) for s in result.segments]
        counts = len(result.changes), len(result.breakpoints)
        return segments, counts, result.global_test.statistic

    assert numbers(positions=POSITIONS, split_gaps=50) == numbers(groups=POSITIONS > 100)


def test_missing_values_belong_to_the_gap_and_dates_count_in_days():
    values, dates = VALUES.copy(), pd.date_range("2020-01-01", periods=200, freq="h")
    values[80:120] = np.nan
    for days, spans in ((1 / 24, [(0, 80), (120, 200)]), (2, [(0, 200)])):
        result = posir_cli.ci(values, positions=dates, split_gaps=days, n_bkps=0)
        assert [(segment.start, segment.end) for segment in result.segments] == spans
    assert posir_cli.segment(values, positions=dates, split_gaps=1, n_bkps=0) == (120,)


def test_a_region_over_a_gap_is_split_or_refused():
    fitted = posir_cli.fit(VALUES, positions=POSITIONS, split_gaps=50)
    result = fitted.ci(regions=[(50, 150)])
    assert [(s.from_, s.to) for s in result.segments] == [(50, 99), (500, 549)]
    assert result.segments[1].mean == pytest.approx(VALUES[100:150].mean())
    assert "regions_changed" in [warning.code for warning in result.warnings]
    with pytest.raises(PosirError, match="spans a gap"):
        fitted.interval(50, 150)


@pytest.mark.parametrize(
    ("positions", "longest", "message"),
    [
        (None, 5, "needs the position"),
        (POSITIONS[::-1], 5, "backwards"),
        (POSITIONS, -1, "0 or more"),
        (POSITIONS, 0.5, "by itself"),
    ],
)
def test_gaps_that_cannot_be_measured_are_refused(positions, longest, message):
    with pytest.raises(PosirError, match=message):
        posir_cli.ci(VALUES, positions=positions, split_gaps=longest)


def test_the_command_keeps_the_chromosome(tmp_path):
    rows = [("chr1", p * 10**5, (p + 1) * 10**5, v) for p, v in zip(POSITIONS, VALUES, strict=True)]
    path = write(tmp_path / "a.bedgraph", rows)
    command = [sys.executable, "-m", "posir_cli", "ci", path, "--split-gaps", "5e6", "-f", "csv"]
    segments = list(csv.DictReader(subprocess.check_output(command, text=True).splitlines()))
    assert [(s["group"], int(s["to"])) for s in segments] == [("chr1", 10**7), ("chr1", 6 * 10**7)]
