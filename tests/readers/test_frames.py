"""Two grids meet in the world that their formats define, whatever the order of their bytes."""

import itertools

import imagecodecs
import nibabel
import numpy as np
import pytest
import tifffile

import posir_cli
from posir_cli import progress
from posir_cli.core.signals.grid import without_uncovered
from posir_cli.errors import DataError
from posir_cli.readers.grids import read_grid_dataset, read_grid_regions, read_mask
from posir_cli.readers.images.axes import Frame, Picks
from posir_cli.readers.layout import Overrides
from tests.helpers import read_grid

pytestmark = pytest.mark.usefixtures("posir")  # For its working directory.

AFFINE = np.array([[-3, 0, 0, 78], [0, 2, 0.3, -112], [0, -0.2, 4, -50], [0, 0, 0, 1.0]])
CUBE = np.random.default_rng(0).normal(size=(6, 6, 6))
LABELS = np.zeros(CUBE.shape, np.uint8)
LABELS[:2, 1:5, 3:] = 1
QUICK = ["--grid", "--alpha", 0.2, "--mu0", 0]


def nifti(name, values, affine=AFFINE, dtype=None):
    nibabel.save(nibabel.Nifti1Image(values, affine, dtype=dtype), name)
    return name


def tiff(name, values):
    """Save values indexed by x, y, z as ITK does: a page for each z, and a row for each y."""
    tifffile.imwrite(name, values.T, photometric="minisblack")
    return name


def dataset(path, **picks):
    return read_grid_dataset(path, Overrides(), Picks(**picks))


def mean(posir, *words):
    return posir.results("ci", *words, *QUICK)[0]["segments"][0]["mean"]


def test_tiff_labels_on_a_nifti_are_read_and_written_as_z_y_x(posir):
    words = nifti("cube.nii", CUBE), "--regions", tiff("labels.tif", LABELS), "-o", "out.tif"
    found = posir.frame("ci", *words, *QUICK)
    assert found["mean"][0] == pytest.approx(CUBE[LABELS == 1].mean())
    assert np.array_equal(tifffile.imread("out.tif"), LABELS.T)


def test_a_mask_is_reversed_between_nifti_and_tiff_either_way(posir):
    np.save("all.npy", np.ones(CUBE.shape))
    for grid, mask in [
        (nifti("cube.nii", CUBE), tiff("mask.tif", LABELS)),
        (tiff("cube.tif", CUBE), nifti("mask.nii", LABELS)),
    ]:
        found = mean(posir, grid, "--mask", mask, "--regions", "all.npy")
        assert found == pytest.approx(CUBE[LABELS == 1].mean())


def test_nifti_labels_on_a_tiff_are_read_and_written_as_x_y_z(posir):
    words = tiff("cube.tif", CUBE), "--regions", nifti("labels.nii", LABELS), "-o", "out.nii"
    found = posir.frame("ci", *words, *QUICK)
    assert found["mean"][0] == pytest.approx(CUBE[LABELS == 1].mean())
    assert np.array_equal(nibabel.load("out.nii").get_fdata(), LABELS)


def test_a_nifti_mask_and_labels_lie_on_a_stack_of_pages(posir):
    inside = nifti("inside.nii", LABELS[:, :, 4:5])
    words = tiff("stack.tif", CUBE), "--replicates", "--mask", inside, "--regions", inside
    assert mean(posir, *words) == pytest.approx(CUBE[LABELS[:, :, 4] == 1].mean())


def test_a_png_has_a_row_for_each_y():
    imagecodecs.imwrite("labels.png", LABELS[:, :, 4].T.copy())
    grid = dataset(nifti("slice.nii", CUBE[:, :, 4:5]))
    assert np.array_equal(read_grid_regions("labels.png", grid), LABELS[:, :, 4])


def test_a_tiff_that_fits_only_as_stored_is_taken_so_with_a_note():
    grid = dataset(nifti("grid.nii", CUBE[:5]))
    with progress.noted() as notes:
        labels = read_grid_regions(tiff("labels.tif", LABELS[:5].T), grid)
    assert np.array_equal(labels, LABELS[:5])
    assert "only as it is stored" in notes[0]


def test_every_orientation_of_a_nifti_gives_the_same_labels():
    labels = np.arange(60, dtype=np.int16).reshape(3, 4, 5)
    grid = dataset(nifti("grid.nii", CUBE[:3, :4, :5]))
    for order in itertools.permutations(range(3)):
        for signs in itertools.product((1, -1), repeat=3):
            turn = np.column_stack([order, signs])
            nibabel.Nifti1Image(labels, AFFINE).as_reoriented(turn).to_filename("labels.nii")
            assert np.array_equal(read_grid_regions("labels.nii", grid), labels)


def test_affines_are_judged_at_the_corners():
    ones = np.ones((256, 12, 1))
    grid = dataset(nifti("grid.nii", ones, np.eye(4)))
    close = nifti("close.nii", ones, np.diag([1.00001, 1, 5, 1]))  # One slice has no second z.
    assert read_grid_regions(close, grid).all()
    stretched = nifti("far.nii", ones, np.diag([1.009, 1, 1, 1]))  # 2.3 cells off at the far end.
    with pytest.raises(DataError, match="another affine"):
        read_grid_regions(stretched, grid)
    with pytest.raises(DataError, match="another affine"):
        read_mask(stretched, None, Frame(grid.space))


@pytest.mark.parametrize("dtype", [np.int16, np.uint8])
def test_scaling_keeps_zeros_and_labels(dtype):
    values = np.where(LABELS, np.sign(CUBE) + CUBE, 0)
    path = nifti("map.nii", values, dtype=dtype)
    assert nibabel.load(path).get_fdata().all()  # No 0 is left in the file.
    assert np.array_equal(read_mask(path, None, None) != 0, LABELS)
    assert np.array_equal(dataset(path).values != 0, LABELS)
    labels = np.random.default_rng(0).choice([0.0, 1, 2, 7], CUBE.shape)
    found = read_grid_regions(nifti("labels.nii", labels, dtype=dtype), dataset(path))
    assert np.array_equal(found, labels)
    halves = read_grid_regions(nifti("halves.nii", labels / 2, dtype=dtype), dataset(path))
    assert halves == pytest.approx(labels / 2, abs=0.01)


@pytest.mark.parametrize("first", ["nii", "tif"])
def test_the_maps_of_a_sheet_are_laid_on_one_another(posir, write, first):
    maps = CUBE + np.random.default_rng(1).normal(size=(6, *CUBE.shape))
    savers = [("nii", nifti), ("tif", tiff)][:: 1 if first == "nii" else -1] * 3
    files = [save(f"{i}.{suffix}", maps[i]) for i, (suffix, save) in enumerate(savers)]
    last = files[4 if first == "nii" else 5]
    flipped = nibabel.load(last, mmap=False).as_reoriented([[0, -1], [1, 1], [2, 1]])
    flipped.to_filename(last)
    np.save("labels.npy", LABELS if first == "nii" else LABELS.T)
    sheet = write("file,condition\n" + "".join(f"{file},a\n" for file in files))
    found = mean(posir, "--design", sheet, "--regions", "labels.npy")
    assert found == pytest.approx(maps[:, LABELS == 1].mean())


def test_the_images_of_an_ome_tiff_are_no_slices(posir):
    with tifffile.TiffWriter("wells.ome.tif", ome=True) as writer:
        for well in CUBE:
            writer.write(well, metadata={"axes": "YX"})
    posir.refuses(1, "--volume, from 1 to 6", "test", "--grid", "wells.ome.tif")
    assert np.array_equal(dataset("wells.ome.tif", volume=3).values, CUBE[2])
    assert np.array_equal(dataset("wells.ome.tif", stack=True).values, np.moveaxis(CUBE, 0, -1))


@pytest.mark.parametrize("kind", [nibabel.Nifti1Pair, nibabel.Nifti2Pair])
@pytest.mark.parametrize("packed", ["", ".gz"])
def test_a_pair_is_read_by_either_name(kind, packed):
    kind(CUBE, AFFINE).to_filename(f"cube.img{packed}")
    kind(LABELS, AFFINE).to_filename(f"labels.img{packed}")
    for suffix in (".hdr", ".img"):
        grid = dataset(f"cube{suffix}{packed}")
        assert np.array_equal(grid.values, CUBE)
        assert grid.space.affine == pytest.approx(AFFINE)
        assert np.array_equal(read_grid_regions(f"labels{suffix}{packed}", grid), LABELS)


def test_half_a_pair_and_analyze_are_refused(posir, tmp_path):
    for kept, lost in itertools.permutations([".hdr", ".img"]):
        nibabel.Nifti1Pair(LABELS, AFFINE).to_filename("cube.img")
        (tmp_path / f"cube{lost}").unlink()
        posir.refuses(1, f"no {lost} of its name", "test", "--grid", f"cube{kept}")
    nibabel.AnalyzeImage(CUBE, AFFINE).to_filename("old.img")
    posir.refuses(1, "Analyze 7.5", "test", "--grid", "old.hdr")
    np.save("array.npy", CUBE)
    (tmp_path / "array.npy").rename("array.img")  # A format is known by its bytes.
    assert np.array_equal(read_grid("array.img", Overrides()), CUBE)


def test_zeros_that_only_some_maps_have_and_that_may_be_a_floor_are_refused(posir):
    stack = np.random.default_rng(2).normal(5, size=(8, 8, 1, 8))
    stack[:3, :, :, :3] = 0
    words = "scan", nifti("stack.nii", stack), "--replicates", "--mask", "zero", *QUICK
    posir.refuses(1, "In 3 of 8 samples", *words)
    assert posir.run(*words, "--as-is").exit_code == 0
    cured = posir.run(*words, "--na", 0)
    assert cured.exit_code == 0
    assert "exactly 0" not in cured.stderr


def test_zeros_amid_values_of_both_signs_are_missing_unless_a_threshold_left_them(posir):
    stack = np.random.default_rng(2).normal(0.5, size=(10, 10, 12))
    gaps = stack.copy()
    stack[:3, :, :3], gaps[:3, :, :3] = 0, np.nan
    for name, values in {"zeros": stack, "gaps": gaps, "cut": stack * (np.abs(stack) > 1)}.items():
        np.save(f"{name}.npy", values)
    words = "--grid", "--replicates", "--mu0", 0
    assert "taken as missing" in posir.run("scan", "zeros.npy", *words).stderr
    found = posir.frame("scan", "zeros.npy", *words)
    assert found.equals(posir.frame("scan", "gaps.npy", *words))
    assert not found.equals(posir.frame("scan", "zeros.npy", *words, "--as-is"))
    in_python = posir_cli.scan(stack, grid=True, replicates=True, mu0=0)
    assert in_python.segments[0].mean == pytest.approx(found["mean"][0])
    posir.refuses(1, "--na 0", "scan", "cut.npy", *words)


def test_shared_zeros_counts_and_rounded_values_are_data():
    rng, shape = np.random.default_rng(3), (30, 30, 8)
    background = rng.normal(size=shape)
    background[:10] = 0
    counts = [rng.poisson(rate, shape).astype(float) for rate in (0.05, 0.5, 3)]
    for stack in (background, rng.normal(size=shape).round(1), *counts):
        assert without_uncovered(stack) is stack
