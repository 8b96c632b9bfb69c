"""What an image's header declares counts: no data, masks, palettes, scaling, place and size."""

import gzip
import io
import tracemalloc
import zlib

import nibabel
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from posir_cli import progress
from posir_cli.readers.grids import read_grid_dataset, read_mask
from posir_cli.readers.images import arrays
from posir_cli.readers.images.axes import Picks
from posir_cli.readers.layout import Overrides
from tests.readers.test_grids import npy
from tests.readers.test_images import tiff

LEVELS = np.random.default_rng(0).integers(0, 4, (16, 24)).astype(np.uint8)
HOLES = LEVELS == 2
HOLED = np.where(HOLES, np.nan, LEVELS)


@pytest.fixture
def read(write):
    def read(content, *na, **picks):
        with progress.noted() as read.notes:
            return read_grid_dataset(
                write(content, "grid"), Overrides(na=na), Picks(**picks)
            ).values

    return read


def same(found, expected):
    np.testing.assert_array_equal(found, np.asarray(expected, float), strict=True)


def png(image, **more):
    image.save(stream := io.BytesIO(), "PNG", **more)
    return stream.getvalue()


def nifti(stored, slope=1, intercept=0, shape=None):
    header = nibabel.Nifti1Header()
    header.set_data_shape(shape or stored.shape)
    header.set_data_dtype(stored.dtype)
    header.set_slope_inter(slope, intercept)
    header["pixdim"][1:4], header["vox_offset"] = (2, 3, 4), 352
    return header.binaryblock + bytes(4) + stored.tobytes("F")


@pytest.mark.parametrize(
    ("kind", "code", "text"),
    [
        ("i2", -9999, "-9999"),
        ("u1", 255, "255"),
        ("f4", -999.9, "-999.9"),
        ("f4", np.nan, "nan"),
        ("f4", -np.inf, "-inf"),
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f8", np.finfo("f8").min, "-1.7976931348623157e+308"),
    ],
)
def test_a_code_for_no_data_declared_or_given(kind, code, text, read):
    stored = np.where(HOLES, code, LEVELS.astype(float)).astype(kind)
    same(read(tiff(stored, extratags=[(42113, "s", 0, text)])), HOLED)
    assert f"marks {HOLES.sum()} of" in read.notes[0]
    for content in (tiff(stored), npy(stored), nifti(stored)):
        same(read(content, text), HOLED)
        assert not read.notes


@pytest.mark.parametrize("code", ["-9999", "2.4", "258", "none at all"])
def test_a_code_that_matches_nothing_gets_a_note(code, read):
    same(read(npy(LEVELS), code), LEVELS)
    assert f"--na {code} matches no cell" in read.notes[0]


@pytest.mark.parametrize("kind", ["i2", "f4"])
def test_the_code_of_a_scaled_nifti_is_a_scaled_value(kind, read):
    content = nifti(np.where(HOLES, -9999, LEVELS.astype(int)).astype(kind), 0.1, 5)
    np.testing.assert_allclose(read(content, "-994.9"), 0.1 * HOLED + 5)
    assert not np.isnan(read(content, "-9999")).any()
    advised = read.notes[0].split()[-1].rstrip(".")
    same(np.isnan(read(content, advised)) * 1.0, HOLES)


@pytest.mark.parametrize("metadata", [None, {}])
@pytest.mark.parametrize("bands", [1, 3])
@pytest.mark.parametrize("has_mask", [False, True])
def test_a_tiffs_mask_applies_and_its_overviews_do_not(has_mask, bands, metadata, read):
    image = np.squeeze(np.dstack([LEVELS + 9 * band for band in range(bands)]))
    with tifffile.TiffWriter(stream := io.BytesIO()) as writer:
        for step in (1, 2, 4):
            more = {"metadata": metadata}
            writer.write(image[::step, ::step], subfiletype=int(step > 1), **more)
            if has_mask:
                inside = ~HOLES[::step, ::step]
                writer.write(inside, subfiletype=4 + (step > 1), photometric="mask", **more)
    expected = (HOLED if has_mask else LEVELS) + 9 * (bands - 1)
    same(read(stream.getvalue(), channel=bands), expected)


@pytest.mark.parametrize("bits", [2, 8])
def test_a_palette_gives_its_indices(bits, read):
    image = Image.fromarray(LEVELS)
    image.putpalette([200, 0, 0, 7, 7, 7, 0, 90, 0, 200, 0, 0])
    same(read(png(image, bits=bits)), LEVELS)
    same(read(png(image, bits=bits, transparency=bytes([255, 128, 0]))), HOLED)


def test_transparent_cells_are_missing(read, write):
    alpha = np.where(HOLES, 0, 255).astype(np.uint8)
    rgba = np.dstack([LEVELS, LEVELS, LEVELS + HOLES, alpha])
    for content in (
        png(Image.fromarray(LEVELS), transparency=2),
        png(Image.fromarray(LEVELS.astype(np.uint16)), transparency=2),
        png(Image.fromarray(np.dstack([LEVELS] * 3)), transparency=(2, 2, 2)),
        png(Image.fromarray(np.dstack([LEVELS, alpha]))),
        png(Image.fromarray(rgba)),
        tiff(rgba, photometric="rgb", extrasamples=["unassalpha"]),
    ):
        same(read(content), HOLED)
        same(read(content, channel=1), HOLED)
        same(read_mask(write(content), None, None), HOLED)
    same(read(png(Image.fromarray(rgba)), channel=4), alpha)


def test_a_nifti_with_no_qform_or_sform_starts_at_the_origin(posir, write):
    values = np.random.default_rng(0).normal(size=(12, 13, 14))
    values[3:8, :6, 4:10] += 9
    words = ["--grid", write(nifti(values), "map.nii"), "--mu0", 0, "--min-length", 3, "--sigma", 1]
    box = posir.frame("scan", *words, "--fwhm", 0, "-o", "found.nii").loc[0]
    assert [box.x_min_mm, box.y_max_mm, box.z_min_mm] == [2 * 3, 3 * 5, 4 * 4]
    space = read_grid_dataset("found.nii", Overrides(), Picks()).space
    same(space.affine, np.diag([2, 3, 4, 1]))


@given(st.data(), st.lists(st.integers(1, 5), min_size=1, max_size=4), st.sampled_from("CF"))
def test_any_part_of_a_stream_equals_numpys(data, shape, order):
    array = np.arange(np.prod(shape), dtype=">i2").reshape(shape)
    starts = [data.draw(st.integers(0, side - 1)) for side in shape]
    index = tuple(slice(start, start + data.draw(st.integers(1, 5))) for start in starts)
    stream = io.BytesIO(array.tobytes(order))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "_CHUNK", data.draw(st.integers(2, 60)))
        part = arrays.read_part(stream, tuple(shape), array.dtype, order == "F", index)
    assert np.array_equal(part, array[index])
    assert not stream.read()


TIMES = {"axes": "TZYX"}
SERIES = {
    "nifti": lambda array: gzip.compress(nifti(np.moveaxis(array, 0, -1)), 1),
    "npy": lambda array: npy(np.ascontiguousarray(np.moveaxis(array, 0, -1))),
    "ome": lambda array: tiff(array, ome=True, metadata=TIMES, compression="zlib"),
    "imagej": lambda array: tiff(array, imagej=True, metadata=TIMES, truncate=True),
}


@pytest.mark.parametrize("name", SERIES)
def test_only_the_chosen_volume_counts_and_is_held(name, write):
    array = np.zeros((200, 5, 230, 230), np.uint8)  # Over the limit in all.
    array[7, :, :16, :24] = LEVELS
    path = write(SERIES[name](array))
    tracemalloc.start()
    try:
        grid = read_grid_dataset(path, Overrides(), Picks(volume=8)).values
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    same(grid, array[7])
    assert peak < array.nbytes


def huge_png():
    content = bytearray(png(Image.fromarray(LEVELS)))
    content[16:24] = (90_000).to_bytes(4) * 2
    content[29:33] = zlib.crc32(content[12:29]).to_bytes(4)
    return bytes(content)


def huge_tiff():
    with tifffile.TiffFile(stream := io.BytesIO(tiff(LEVELS, metadata=None))) as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages.first.tags[tag].overwrite(60_000)
    return stream.getvalue()


def ome(depth, times):
    sizes = f'SizeX="24" SizeY="16" SizeZ="{depth}" SizeC="1" SizeT="{times}"'
    pixels = f'<Pixels DimensionOrder="XYZCT" Type="uint8" {sizes}><TiffData/></Pixels>'
    text = f'<?xml version="1.0"?><OME><Image>{pixels}</Image></OME>'
    return tiff(LEVELS, description=text, metadata=None)


HUGE = {
    "png": (huge_png(), "too large"),
    "tiff": (huge_tiff(), "too large"),
    "nifti": (nifti(LEVELS, shape=(900, 900, 900, 9)), "too large"),
    "deep ome": (ome(10**9, 1), "too large"),
    "long ome": (ome(20_000, 20_000), "declares 400,000,000 planes and holds 1"),
    "ome that lacks a plane": (ome(2, 1), "declares 2 planes"),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_size_is_refused_from_the_header(name, posir, write):
    content, phrase = HUGE[name]
    posir.refuses(1, phrase, "test", "--grid", write(content))
