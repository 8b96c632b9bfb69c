"""--shape, label images and stacks of replicates, against means taken with NumPy."""

import imagecodecs
import nibabel
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

from posir_cli.readers.images import image

SIDES, COUNT = (8, 6), 12
LABELS = np.zeros(SIDES, np.uint8)
LABELS[1:5, 1:3] = LABELS[4, 3:5] = 1  # An L.
LABELS[6:, 3:] = 2
GRID = np.random.default_rng(0).normal(size=SIDES) + 8 * (LABELS == 1)
STACK = np.random.default_rng(1).normal(size=(*SIDES, COUNT))
STACK[LABELS == 1, ::2] += 9
SHIFTED = np.eye(4) + np.eye(4, k=3)
COLOURS = np.array([[0, 0, 0], [0, 0, 255], [255, 0, 0]], np.uint8)
QUICK = "--alpha 0.2"  # Fewer draws calibrate it.
ONE_MAP = f"grid.npy --grid {QUICK}"


def save_nifti(name, values, affine=None):
    shaped = values.reshape(*values.shape[:2], 1, *values.shape[2:])
    nibabel.save(nibabel.Nifti1Image(shaped, np.eye(4) if affine is None else affine), name)


def save_palette(name, labels):
    picture = Image.fromarray(labels)
    picture.putpalette(COLOURS.tobytes())
    picture.save(name)


def save_sheet(**columns):
    pd.DataFrame(columns).to_csv("sheet.csv", index=False)


def save_file_each():
    files = [f"s{index}.nii" for index in range(COUNT)]
    for index, file in enumerate(files):
        save_nifti(file, STACK[..., index])
    save_sheet(file=files, condition=["a", "b"] * (COUNT // 2))


def means(result):
    return [segment["mean"] for segment in result["segments"]]


def by_label(values):
    return pytest.approx([values[LABELS == 1].mean(), values[LABELS == 2].mean()], abs=1e-6)


@pytest.fixture
def run(posir):
    np.save("grid.npy", GRID)
    np.save("labels.npy", LABELS)
    np.save("stack.npy", STACK)
    return lambda command, **more: posir.results(*command.split(), **more)[0]


LABEL_FILES = {
    "l.npy": lambda name, labels: np.save(name, labels.astype(float)),
    "l.nii.gz": save_nifti,
    "l.tif": tifffile.imwrite,
    "grey.png": imagecodecs.imwrite,
    "palette.png": save_palette,
    "rgb.png": lambda name, labels: imagecodecs.imwrite(name, COLOURS[labels]),
    "rgba.png": lambda name, labels: imagecodecs.imwrite(
        name,
        np.dstack([np.where(labels[..., None], COLOURS[labels], 99), (labels > 0) * np.uint8(255)]),
    ),
    "l.txt": np.savetxt,
    "bare.csv": lambda name, labels: np.savetxt(name, labels, "%d", ","),
    "pandas.csv": lambda name, labels: pd.DataFrame(labels).to_csv(name),
}


@pytest.mark.parametrize("name", LABEL_FILES)
def test_labels_come_in_any_grid_format(run, name):
    LABEL_FILES[name](name, LABELS)
    result = run(f"ci {ONE_MAP} --regions {name}")
    assert [segment["label"] for segment in result["segments"]] == [1, 2]
    assert means(result) == by_label(GRID)


def test_a_note_gives_each_colour_its_number(posir, run):
    imagecodecs.imwrite("rgb.png", COLOURS[LABELS])
    said = posir.run(*f"ci {ONE_MAP} --regions rgb.png".split()).stderr
    assert "1 is #0000ff, 2 is #ff0000" in said


def test_a_boolean_mask_in_a_pipe_is_one_label(run, tmp_path):
    np.save("mask.npy", LABELS > 0)
    result = run(f"ci {ONE_MAP} --regions -", stdin=(tmp_path / "mask.npy").read_bytes())
    assert means(result) == pytest.approx([GRID[LABELS > 0].mean()])


def test_labels_shaped_like_a_list_of_boxes_are_labels(run):
    np.save("volume.npy", GRID.reshape(8, 2, 3))
    np.save("l.npy", LABELS.reshape(8, 2, 3))
    assert means(run(f"ci volume.npy --grid {QUICK} --regions l.npy")) == by_label(GRID)


def test_a_matrix_of_four_columns_is_labels(run):
    np.save("narrow.npy", GRID.reshape(-1, 4))
    np.savetxt("l.txt", LABELS.reshape(-1, 4))
    assert means(run(f"ci narrow.npy --grid {QUICK} --regions l.txt")) == by_label(GRID)


@pytest.mark.parametrize("header", ["", "start_0,end_0,start_1,end_1\n"])
@pytest.mark.parametrize("shape", ["", "--shape box", "--shape any"])
def test_a_table_of_boxes_keeps_the_shape_that_is_asked_for(run, header, shape):
    result = run(f"ci {ONE_MAP} --regions - {shape}", stdin=f"{header}0,8,1,5\n")
    assert means(result) == pytest.approx([GRID[:, 1:5].mean()])
    assert bool(result.get("any_shape")) == ("any" in shape)


@pytest.mark.parametrize("name", ["found.nii.gz", "found.npy", "found.tif", "found.tiff"])
def test_the_labels_that_scan_writes_give_its_intervals_again(run, name):
    found = run(f"scan {ONE_MAP} --method table --shape any --mu0 0 -o {name}")
    assert means(found) == pytest.approx([GRID[LABELS == 1].mean()])
    again = run(f"ci {ONE_MAP} --method table --regions {name}")
    assert again["segments"][0]["lower"] == pytest.approx(found["segments"][0]["lower"])


PAGES = np.moveaxis(STACK, -1, 0)
STACK_FILES = {
    "s.npy": lambda name: np.save(name, STACK),
    "s.npy --transpose": lambda name: np.save(name, PAGES),
    "s.npy --channel 2": lambda name: np.save(name, np.stack([-STACK, STACK], -1)),
    "s.nii.gz": lambda name: save_nifti(name, STACK),
    "s.tif": lambda name: tifffile.imwrite(name, PAGES),
    "imagej.tif": lambda name: tifffile.imwrite(name, PAGES.astype("f4"), imagej=True),
}


@pytest.mark.parametrize("words", STACK_FILES)
def test_a_stack_comes_in_any_format(run, words):
    STACK_FILES[words](words.split()[0])
    result = run(f"ci {words} --grid --replicates --regions labels.npy {QUICK}")
    assert result["replicates"]["counts"] == [COUNT]
    assert means(result) == by_label(STACK)


def test_a_tiff_of_volumes_in_time_is_a_stack(run):
    volumes = PAGES.reshape(COUNT, 2, 4, 6)
    tifffile.imwrite("s.tif", volumes, metadata={"axes": "TZYX"})
    np.save("l.npy", LABELS.reshape(2, 4, 6))
    assert means(run(f"ci s.tif --grid --replicates --regions l.npy {QUICK}")) == by_label(STACK)


@pytest.mark.parametrize(
    ("samples", "how", "sign"),
    [(list("zyxwvutsrqpo"), "by the order", 1), (range(COUNT, 0, -1), "by number", -1)],
)
def test_a_sheet_is_matched_to_a_stack(posir, run, samples, how, sign):
    save_sheet(sample=samples, condition=["a", "b"] * 6)
    command = f"ci stack.npy --grid --design sheet.csv --regions labels.npy {QUICK}"
    assert means(run(command)) == by_label(sign * (STACK[..., ::2] - STACK[..., 1::2]))
    assert how in posir.run(*command.split()).stderr


def test_compare_takes_part_of_a_stack(run):
    save_sheet(sample=range(1, COUNT + 1), condition=["a", "a", "b"] * 4)
    result = run(f"ci stack.npy --grid --design sheet.csv --compare a --regions labels.npy {QUICK}")
    assert means(result) == by_label(STACK[..., np.arange(COUNT) % 3 < 2])


def test_a_scan_of_two_conditions_in_a_file_each_needs_no_level(run):
    save_file_each()
    result = run(f"scan --grid --design sheet.csv --compare b,a -o found.npy {QUICK}")
    assert np.array_equal(np.load("found.npy"), LABELS == 1)
    difference = STACK[..., 1::2] - STACK[..., ::2]
    assert means(result) == pytest.approx([difference[LABELS == 1].mean()])


@pytest.mark.parametrize("mask", ["zero", "mask.npy"])
def test_a_mask_takes_whole_cells_out_of_a_stack(run, mask):
    stack = STACK.copy()
    stack[0] = stack[2, 2, :5] = 0  # The zeros of some samples alone are values.
    np.save("s.npy", stack)
    np.save("mask.npy", np.indices(SIDES)[0] > 0)
    result = run(f"ci s.npy --grid --replicates --mask {mask} --regions labels.npy {QUICK}")
    assert result["n"] == GRID[1:].size
    assert means(result) == by_label(stack)


def test_the_limit_on_a_grid_counts_one_sample_of_a_stack(posir, run, monkeypatch):
    command = f"test stack.npy --grid --replicates {QUICK}"
    monkeypatch.setattr(image, "MAX_GRID_CELLS", GRID.size)
    assert run(command)["n"] == GRID.size
    monkeypatch.setattr(image, "MAX_STACK_VALUES", STACK.size - 1)
    posir.refuses(1, "12 samples of 8 × 6 cells", *command.split())


@pytest.mark.parametrize(
    ("code", "phrase", "command"),
    [
        (2, "Add --grid", "ci grid.npy --shape any"),
        (2, "choose one of box, any", "ci grid.npy --grid --shape disc"),
        (2, "is for boxes", "ci grid.npy --grid --shape any --delta 0.5"),
        (2, "Leave out --shape box", "ci grid.npy --grid --shape box --regions labels.npy"),
        (1, "are 6 × 8, and the grid is 8 × 6", "ci grid.npy --grid --regions turned.npy"),
        (1, "are 6 × 8, and the grid is 8 × 6", "ci grid.npy --grid --regions turned.txt"),
        (1, "another affine", "ci grid.nii --grid --regions shifted.nii"),
        (1, "whole number", "ci grid.npy --grid --regions grid.nii"),
        (1, "no colours", "ci grid.npy --grid --regions stack.nii"),
        (1, "48 colours", "ci grid.npy --grid --regions photo.png"),
        (2, "already an input", "ci grid.npy --grid --regions labels.npy -o labels.npy"),
        (2, "already an input", "ci stack.npy --grid --replicates --mask labels.npy -o labels.npy"),
        (2, "Leave out --shape box", "ci stack.npy --grid --replicates --shape box"),
        (2, "--volume", "ci stack.nii --grid --replicates --volume 1"),
        (2, "Leave out --transpose", "ci stack.nii --grid --replicates --transpose"),
        (1, "no stack", "ci grid.npy --grid --replicates"),
        (1, "no stack", "ci volume.nii --grid --replicates"),
        (1, "no stack", "ci lone.npy --grid --replicates"),
        (1, "lists 11 samples, and stack.npy holds 12", "ci stack.npy --grid --design sheet.csv"),
    ],
)
def test_refusals(posir, run, code, phrase, command):
    np.save("turned.npy", LABELS.T)
    np.savetxt("turned.txt", LABELS.T)
    np.save("lone.npy", STACK[..., None])
    save_nifti("grid.nii", GRID)
    save_nifti("stack.nii", STACK)
    save_nifti("shifted.nii", LABELS, SHIFTED)
    nibabel.save(nibabel.Nifti1Image(STACK, np.eye(4)), "volume.nii")
    imagecodecs.imwrite("photo.png", np.arange(3 * GRID.size, dtype="u1").reshape(*SIDES, 3))
    save_sheet(sample=range(1, COUNT))
    posir.refuses(code, phrase, *command.split())


@pytest.mark.parametrize(
    ("phrase", "values", "affine"),
    [
        ("is 6 × 8", GRID.T, None),
        ("has another affine", GRID, SHIFTED),
        ("has several", STACK, None),
    ],
)
def test_a_file_that_differs_is_named_with_its_row(posir, phrase, values, affine):
    save_file_each()
    save_nifti("s3.nii", values, affine)
    posir.refuses(
        1, f"line 5 names s3.nii, which {phrase}", "ci", "--grid", "--design", "sheet.csv"
    )


def test_a_label_image_needs_no_format(posir, run):
    command = f"ci {ONE_MAP} --regions labels.npy --seed 5".split()
    assert posir(*command, "--regions-format", "bed") == posir(*command)
