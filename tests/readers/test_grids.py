import gzip
import io
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import posir_cli
from posir_cli.readers.layout import Overrides
from tests.helpers import read_grid, svg_text

PIXELS = np.random.default_rng(0).integers(100, 140, (24, 30)).astype(np.uint8)
PIXELS[4:12, 10:22] += 40
FRAME = pd.DataFrame(PIXELS)


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def image(array, form, **more):
    Image.fromarray(array).save(stream := io.BytesIO(), form, **more)
    return stream.getvalue()


SAME = {
    "csv": FRAME.to_csv(header=False, index=False),
    "tsv": FRAME.to_csv(header=False, index=False, sep="\t"),
    "pandas": FRAME.to_csv(),
    "named": FRAME.add_prefix("V").to_csv(index=False),
    "decimal commas": FRAME.astype(float).to_csv(header=False, index=False, sep=";", decimal=","),
    "npy": npy(PIXELS),
    "npy in column order": npy(np.asfortranarray(PIXELS.astype(">f4"))),
    "png": image(PIXELS, "PNG"),
    "png of 16 bits": image(PIXELS.astype(np.uint16), "PNG"),
    "grey in three channels": image(np.dstack([PIXELS] * 3), "PNG"),
    "tiff": image(PIXELS.astype(np.float32), "TIFF"),
    "nifti": gzip.compress(nibabel.Nifti1Image(PIXELS[..., None], np.eye(4)).to_bytes()),
    "nifti 2": nibabel.Nifti2Image(PIXELS, np.eye(4)).to_bytes(),
}


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_same_grid(name, write):
    assert np.array_equal(read_grid(write(SAME[name], "grid"), Overrides()), PIXELS)


def test_pages_of_a_tiff_are_a_volume(write):
    pages = image(PIXELS, "TIFF", save_all=True, append_images=[Image.fromarray(PIXELS // 2)])
    assert np.array_equal(read_grid(write(pages), Overrides()), [PIXELS, PIXELS // 2])


def test_boxes_get_intervals_by_the_formula(posir, write):
    boxes = write("start_0,end_0,start_1,end_1\n4,12,10,22\n0,2,0,30\n", "boxes.csv")
    words = ["ci", "--grid", write(SAME["csv"]), "--regions", boxes, "--delta", 0.25]
    words += ["--method", "table"]
    found, values = posir.frame(*words), PIXELS.astype(float)
    steps = np.concatenate([np.diff(values, axis=axis).ravel() for axis in (0, 1)])
    half = posir_cli.quantile(0.05, 0.25, dim=2) * np.sqrt(np.mean(steps**2) / 2 / 96)
    assert found.lower[0] == pytest.approx(values[4:12, 10:22].mean() - half)
    assert np.isnan(found.lower[1])  # Enough cells, but one side is too short.
    assert posir.results(*words)[0]["segments"][0]["end"] == [12, 22]


@pytest.mark.parametrize(("dim", "name"), [(2, "grid.csv"), (3, "grid.npy")])
def test_the_planted_boxes_of_the_example_are_found(dim, name, posir):
    posir("example", "--dim", dim, "--n", {2: 50, 3: 32}[dim], "-o", name, "--truth", "truth.csv")
    truth = pd.read_csv("truth.csv").drop(columns="true_mean")
    words = ["--grid", name, "--mu0", 0, "--delta", 0.25]
    found = posir.frame("scan", *words, "--plot", "p.svg")[truth.columns]
    assert np.abs(np.sort(found, axis=0) - np.sort(truth, axis=0)).max() <= 2
    assert posir.frame("ci", *words)[truth.columns].equals(found)
    assert "significant" in svg_text("p.svg")


@pytest.mark.parametrize("delta", [(0.2, 0.5), 0.005])
def test_what_no_table_covers_is_simulated_and_says_so(delta):
    result = posir_cli.test(PIXELS, grid=True, delta=delta, method="table")
    exact = posir_cli.test(PIXELS, grid=True, delta=delta, sigma=10, method="exact", seed=1)
    assert result.calibration.startswith("simulation of")
    assert result.k == pytest.approx(exact.k, abs=0.12)  # Two quantiles, each ± 0.02 at most.


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


BAD = {
    "ragged": ("1,2,3\n4,5\n7,8,9\n1,2,3\n", "line 2"),
    "short first row": ("1,2\n4,5,6\n7,8,9\n1,2,3\n", "line 1"),
    "text": ("1,2,3\n4,x,6\n7,8,9\n", "line 2, column 2"),
    "line": ("1\n2\n3\n", "leave out --grid"),
    "colour": (image(np.dstack([PIXELS, PIXELS, PIXELS // 2]), "PNG"), "colour"),
    "jpeg": (image(PIXELS, "JPEG"), "JPEG"),
    "pickle": (npy(np.array([[Trap(), 1], [2, 3]], dtype=object)), "real numbers"),
    "complex": (npy(PIXELS * 1j), "real numbers"),
    "short npy": (npy(PIXELS)[:-9], "cut short"),
    "short png": (SAME["png"][:200], "cut short"),
    "short nifti": (SAME["nifti 2"][:700], "cut short"),
    "huge": (npy(PIXELS).replace(b"(24, 30), }      ", b"(24000, 30000), }"), "too large"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_grids_are_refused(name, posir, write):
    content, phrase = BAD[name]
    posir.refuses(1, phrase, "test", "--grid", write(content))
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(("shape", "step"), [((20,) * 5, "scan"), ((50,) * 4, "calibrate")])
def test_a_grid_that_would_take_hours_is_refused(shape, step, posir, write):
    path = write(npy(np.random.default_rng(0).integers(9, size=shape, dtype=np.uint8)))
    words = "test", "--grid", path, "--delta", 0.05
    posir.refuses(1, "two or three axes", *words)
    posir.refuses(1, f"too large to {step}", *words, "--method", "table")


def test_a_box_outside_the_grid_is_refused(posir, write):
    boxes = write("start_0,end_0,start_1,end_1\n0,30,0,24\n", "boxes.csv")
    posir.refuses(
        1, "outside the grid of 24 × 30", "ci", "--grid", write(SAME["png"]), "--regions", boxes
    )
