"""The output for regions of any shape: rows, JSON, the report, label files and the plot."""

import json
from dataclasses import replace

import nibabel
import numpy as np
import pytest
from matplotlib.figure import Figure

import posir_cli
from posir_cli.core.results import Traits
from posir_cli.core.signals.grid import Space
from posir_cli.readers.layout import Overrides
from posir_cli.writers.labels import write_label_image, write_labels
from posir_cli.writers.plots.grid import draw_outline, plot_grid, slices_through
from posir_cli.writers.report import write_report
from tests.helpers import read_grid, svg_text

AFFINE = np.array([[2.0, 0, 0, -10], [0, 3, 0, 5], [0, 0, 1, 7], [0, 0, 0, 1]])
LABELS = np.zeros((8, 9), int)
LABELS[1:5, 1], LABELS[4, 1:4] = 7, 7  # An L of 6 cells.
LABELS[0:2, 6:8], LABELS[7, 8] = 2, 40  # Noise alone, and a cell outside the mask.
VALUES = np.random.default_rng(0).normal(size=LABELS.shape) + 10 * (LABELS == 7)
VALUES[4, 3], VALUES[7, 8] = 20, np.nan


@pytest.fixture(scope="module")
def fit():
    return posir_cli.fit(VALUES, grid=True, shape="any", sigma=1, mu0=0, affine=AFFINE)


@pytest.fixture(scope="module")
def result(fit):
    return fit.ci(regions=LABELS)


@pytest.fixture(scope="module")
def of_groups():
    stack = np.random.default_rng(1).normal(size=(*LABELS.shape, 16))
    stack[LABELS == 7, :8] += 8
    return posir_cli.ci(stack, grid=True, design=["a"] * 8 + ["b"] * 8, regions=LABELS, mu0=0)


@pytest.fixture
def report(capsys, monkeypatch):
    def report(result, markdown=False):
        monkeypatch.setenv("COLUMNS", "80")
        write_report([result], None, markdown)
        return capsys.readouterr().out

    return report


def test_a_row_describes_its_region(result):
    frame = result.to_frame()
    added = "label perimeter centre_0 centre_1 peak_0 peak_1 peak_value"
    assert list(frame)[-10:] == [*added.split(), "peak_x_mm", "peak_y_mm", "peak_z_mm"]
    assert list(frame.iloc[1, -10:]) == [7, 14, 3, 1.5, 4, 3, 20, -2, 14, 7]
    assert list(frame.p_is_bound[:2]) == [True, True]
    rows = frame[:2]
    assert list(rows.k * rows.sigma / rows.n**0.5) == pytest.approx(list(rows.upper - rows["mean"]))


def test_an_empty_label_has_no_place(result):
    row = result.to_frame().iloc[2]
    assert (row.label, row.n) == (40, 0)
    assert row[["start_0", "end_1", "centre_0", "peak_1", "peak_x_mm", "k"]].isna().all()
    empty = result.to_dict()["segments"][2]
    assert empty["start"] is empty["end"] is empty["peak"] is None


def test_json_has_the_regions_and_not_their_cells(result):
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert record["any_shape"] is True
    assert "labels" not in record
    assert record["segments"][1]["peak_mm"] == record["global_test"]["peak_mm"] == [-2, 14, 7]


def test_replicates_add_their_columns(of_groups):
    row = of_groups.to_frame().iloc[1]
    assert (row.contrast, row.count_a, row.label) == ("a less b", 8, 7)
    assert row.mean_a - row.mean_b == pytest.approx(row["mean"])


def test_the_report_of_a_map(result, report):
    text = report(result)
    assert max(map(len, text.splitlines())) <= 80
    words = " ".join(text.split())
    assert "7 -2, 14, 7 6 " in words
    assert "40 – 0 – – –" in words
    assert " large " in words
    assert "≤1" not in words
    for phrase in ("every set of cells", "independent, Gaussian", "not for each of the region's"):
        assert phrase in words
    assert "| 7 | -2, 14, 7 | 6 |" in report(result, markdown=True)


def test_a_large_global_p_is_no_bound(report):
    noise = np.tile([[0.5, -0.5], [-0.5, 0.5]], (3, 3))
    text = report(posir_cli.test(noise, grid=True, shape="any", sigma=1, mu0=0))
    assert "p is large" in " ".join(text.split())


def test_the_report_of_replicates(of_groups, report):
    text = report(of_groups)
    assert max(map(len, text.splitlines())) <= 80
    words = " ".join(text.split())
    for phrase in ("8 against 8 samples", "true mean difference", "that population's"):
        assert phrase in words
    assert "σ" not in words
    as_one_map = replace(of_groups, traits=Traits(is_local=True))
    assert "not their population's" in " ".join(report(as_one_map).split())


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".npy", ".tif", ".tiff"])
@pytest.mark.parametrize(
    ("shape", "largest"), [((8, 9), 5), ((3, 6, 5), 5), ((5, 6, 3), 2**30), ((4, 4, 4), 300)]
)
def test_labels_read_back(tmp_path, suffix, shape, largest):
    labels = np.random.default_rng(0).integers(largest, size=shape)
    write_label_image(labels, None, path := tmp_path / f"labels{suffix}")
    assert np.array_equal(read_grid(path, Overrides()), labels)


def test_a_label_file_holds_the_cells_inside_the_mask(result, tmp_path):
    write_labels(result, VALUES, Space(AFFINE), path := tmp_path / "labels.nii")
    image = nibabel.load(path)
    assert np.array_equal(image.get_fdata()[..., 0], LABELS * (LABELS != 40))
    assert np.array_equal(image.affine, AFFINE)


def test_boxes_are_numbered_by_row(fit, tmp_path):
    boxes = fit.ci(regions=[((0, 0), (2, 2)), ((1, 1), (2, 4))])
    write_labels(boxes, VALUES, None, path := tmp_path / "labels.npy")
    assert np.load(path)[:2, :5].tolist() == [[1, 1, 0, 0, 0], [1, 1, 2, 2, 0]]


def test_an_outline_is_as_long_as_the_perimeter():
    axes = Figure().add_subplot()
    draw_outline(axes, LABELS == 7, "black", "solid")
    points = axes.collections[0].get_paths()[0].vertices
    assert np.abs(np.diff(points, axis=0)).sum() == pytest.approx(14)
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([1, 1, 4, 5])


def test_slices_cut_regions_where_they_are_wide():
    labels = np.zeros((5, 6, 6), int)
    labels[1, :3, :3], labels[1:4, 5, 5], labels[3, 4:, 3:] = 1, 2, 2
    assert slices_through(labels, [1, 2], 6) == [(1,), (3,)]
    assert slices_through(labels, [2, 1], 1) == [(3,)]


def test_the_plot_names_labels_and_verdicts(result, tmp_path):
    renamed = [replace(one, label=one.label * 111) for one in result.segments]
    result = replace(result, segments=renamed, labels=result.labels * 111)
    plot_grid(result, VALUES, None, path := tmp_path / "plot.svg")
    texts = set(svg_text(path))
    assert {"222", "777", "significant", "not significant", "outside the mask"} <= texts
    assert "4440" not in texts
