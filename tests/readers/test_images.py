"""An image reads back as the numbers that were written, or asks which of them are meant."""

import io

import imagecodecs
import nibabel
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from posir_cli.readers.grids import read_grid_dataset
from posir_cli.readers.images.axes import Picks
from posir_cli.readers.layout import Overrides
from tests.helpers import read_grid

STACK = np.random.default_rng(0).integers(900, 1100, (6, 2, 12, 14)).astype(np.uint16)
AFFINE = np.array([[-3, 0, 0, 78], [0, 2, 0, -112], [0, 0, 4, -50], [0, 0, 0, 1.0]])
TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f2", "f4", "f8"]


def tiff(array, **more):
    tifffile.imwrite(stream := io.BytesIO(), array, **more)
    return stream.getvalue()


def picked(path, **picks):
    return read_grid_dataset(path, Overrides(), Picks(**picks)).values


@given(
    st.sampled_from(TYPES),
    st.sampled_from("<>"),
    st.sampled_from([None, "zlib", "lzw", "packbits", "zstd", "lzma"]),
    st.lists(st.integers(2, 9), min_size=2, max_size=3),
    st.booleans(),
)
def test_any_tiff_reads_back_equal(tmp_path_factory, kind, order, compression, shape, big):
    rng, dtype = np.random.default_rng(0), np.dtype(kind)
    if dtype.kind == "f":
        array = (100 * rng.normal(size=shape)).astype(dtype)
    else:
        array = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype)
    path = tmp_path_factory.mktemp("tiff") / "image"
    more = {"byteorder": order, "compression": compression, "bigtiff": big}
    path.write_bytes(tiff(array, photometric="minisblack", **more))
    assert np.array_equal(read_grid(path, Overrides()), array.astype(float))


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_png_keeps_its_depth(kind, channels, posir, write):
    grey = STACK[0, 0].astype(kind)
    layers = [grey] * (1 if channels < 3 else 3)
    layers += [np.full_like(grey, np.iinfo(kind).max)] * (channels % 2 == 0)
    assert np.array_equal(picked(write(imagecodecs.png_encode(np.dstack(layers)))), grey)
    if channels > 1:
        layers[-1] = layers[-1] // 2
        path = write(imagecodecs.png_encode(np.dstack(layers)))
        posir.refuses(1, f"--channel, from 1 to {channels}", "test", "--grid", path)
        assert np.array_equal(picked(path, channel=channels), layers[-1])


def test_a_png_of_one_bit(write):
    Image.fromarray(STACK[0, 0] > 1000).save(stream := io.BytesIO(), "PNG")
    assert np.array_equal(picked(write(stream.getvalue())), STACK[0, 0] > 1000)


def test_channels_and_times_are_picked(posir, write):
    path = write(tiff(STACK, imagej=True, metadata={"axes": "ZCYX"}))
    posir.refuses(1, "2 channels", "test", "--grid", path)
    posir.refuses(2, "no channel 3", "test", "--grid", path, "--channel", 3)
    assert np.array_equal(picked(path, channel=2), STACK[:, 1])
    path = write(tiff(STACK, imagej=True, metadata={"axes": "TZYX"}))
    posir.refuses(1, "6 volumes", "test", "--grid", path)
    assert np.array_equal(picked(path, volume=3), STACK[2])
    path = write(nibabel.Nifti1Image(STACK.T, AFFINE).to_bytes())
    posir.refuses(1, "--volume, from 1 to 6", "test", "--grid", path)
    assert np.array_equal(picked(path, volume=6), STACK[5].T)


def test_stacks_as_programs_save_them(posir, write):
    volume = STACK[:, 0]
    assert np.array_equal(picked(write(tiff(volume, imagej=True, truncate=True))), volume)
    with tifffile.TiffWriter(stream := io.BytesIO()) as writer:
        for page in volume:
            writer.write(page)
        writer.write(volume[0, ::4, ::4], subfiletype=1)
    assert np.array_equal(picked(write(stream.getvalue())), volume)
    whole = tiff(volume, metadata=None)
    for end in (len(whole) // 2, len(whole) - 400):
        posir.refuses(1, "cut short", "test", "--grid", write(whole[:end]))


def test_a_nifti_with_a_long_extension_and_a_slope(write):
    image = nibabel.Nifti1Image(STACK[:, 0] / 8, AFFINE, dtype=np.int16)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"x" * 100_000))
    assert picked(write(image.to_bytes())) == pytest.approx(STACK[:, 0] / 8, abs=1e-3)


@pytest.mark.parametrize("shape", [(12, 13, 14), (12, 1, 14)])
def test_boxes_in_millimetres_and_as_a_label_map(shape, posir, write):
    values = np.random.default_rng(0).normal(size=shape)
    values[3:8, :6, 4:10] += 9
    values[3, 0, 4] = 0
    path = write(nibabel.Nifti1Image(values, AFFINE).to_bytes(), "map.nii")
    words = ["--grid", path, "--mask", "zero", "--mu0", 0, "--min-length", 3, "--sigma", 1]
    found = posir.frame("scan", *words, "-o", "found.nii.gz")
    labels = nibabel.load("found.nii.gz")
    assert np.array_equal(labels.affine, AFFINE)
    assert np.array_equal(labels.get_fdata(), values > 5)
    places = nibabel.affines.apply_affine(AFFINE, np.argwhere(values > 5))
    for name, expected in (("min", places.min(axis=0)), ("max", places.max(axis=0))):
        assert list(found.loc[0, [f"{a}_{name}_mm" for a in "xyz"]]) == list(expected)
    assert found.x_mm[0] == 78 - 3 * 5


def test_a_mask_must_lie_as_the_grid_does(posir, write):
    def nifti(array, affine, name):
        return write(nibabel.Nifti1Image(array.astype(np.int16), affine).to_bytes(), name)

    volume, inside = STACK[:, 0], STACK[:, 1] > 920
    words = ["test", "--grid", nifti(volume, AFFINE, "v.nii"), "--delta", 0.9, "--mask"]
    assert posir.results(*words, nifti(inside, AFFINE, "m.nii"))[0]["n"] == inside.sum()
    posir.refuses(1, "another affine", *words, nifti(inside, np.eye(4), "m.nii"))
    posir.refuses(1, "is 5 × 12 × 14, and the grid", *words, nifti(inside[1:], AFFINE, "m.nii"))
    posir.refuses(1, "mask is empty", *words, nifti(0 * inside, AFFINE, "m.nii"))
    posir.refuses(2, "Add --grid", "test", "--mask", "zero", stdin="1\n2\n")
