"""The regions of a result as an image of labels: NIfTI, NumPy or TIFF."""

import io
from pathlib import Path

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.results import Outcome, regions_of
from posir_cli.core.signals.grid import PICTURES, Space
from posir_cli.errors import UsageError
from posir_cli.files import import_nibabel, suffix_of
from posir_cli.writers.destination import emit

LABEL_SUFFIXES = (".nii", ".npy", ".tif", ".tiff")
_LONGEST_SIDE = 32_767  # Of NIfTI-1.


def _labels_of(result: Outcome, values: Floats) -> Ints:
    """Return each cell's label. With boxes, that is the row, from 1, of the first that holds it."""
    labels = np.zeros(values.shape, np.int64)
    if result.kind == "test" and result.global_test.p_value > result.alpha:
        return labels
    if result.labels is not None:
        return result.labels
    if result.kind == "test" and result.any_shape:  # Its bounding box is not the region.
        raise UsageError("posir test has no labels for regions of any shape. Use posir scan.")
    for row, box in reversed(list(enumerate(regions_of(result), 1))):
        labels[tuple(map(slice, np.ravel(box.start), np.ravel(box.end)))] = row
    labels[np.isnan(values)] = 0
    return labels


def nifti_of(labels: Ints, space: Space | None) -> bytes:
    """Return the file of `labels`, which lies in `space`. Its cells are 32-bit, and come last."""
    nibabel, stored = import_nibabel(), labels.astype(np.int32)
    kind = nibabel.Nifti2Image if max(labels.shape) > _LONGEST_SIDE else nibabel.Nifti1Image
    if space is None or space.header is None:
        image = kind(np.atleast_3d(stored), space.affine if space else np.eye(4))
    else:
        header = space.header
        image = kind(stored.reshape(header.get_data_shape()[:3]), header.get_best_affine())
        image.set_sform(header.get_sform(), int(header["sform_code"]))
        if header["qform_code"]:
            image.set_qform(header.get_qform(), int(header["qform_code"]))
        image.header.set_xyzt_units(header.get_xyzt_units()[0])
    image.header.set_intent("label")
    return image.to_bytes()


def _tiff(labels: Ints) -> bytes:
    import tifffile

    if labels.ndim > 3:
        raise UsageError(f"A TIFF cannot hold labels on {labels.ndim} axes. Write a .npy.")
    fits_16_bits = labels.min() >= 0 and labels.max() <= np.iinfo(np.uint16).max
    stored = labels.astype(np.uint16 if fits_16_bits else np.int32)  # Most viewers want the first.
    axes = "ZYX"[-labels.ndim :]  # Unnamed, a side of 3 or 4 could pass for colours.
    stream = io.BytesIO()
    tifffile.imwrite(
        stream, stored, photometric="minisblack", compression="zlib", metadata={"axes": axes}
    )
    return stream.getvalue()


def write_label_image(
    labels: Ints, space: Space | None, path: Path, grid_format: str | None = None
) -> None:
    """Write `labels` in the format that `path` names, by one of the `LABEL_SUFFIXES`.

    `space` and `grid_format` are those of their grid. NIfTI has the axes x, y, z, and TIFF has
    z, y, x, so they are reversed from either to the other.
    """
    match suffix_of(path):
        case ".nii":
            emit(nifti_of(labels.T if grid_format in PICTURES else labels, space), path)
        case ".tif" | ".tiff":
            emit(_tiff(labels.T if space else labels), path)
        case _:
            np.save(stream := io.BytesIO(), labels.astype(np.int32))
            emit(stream.getvalue(), path)


def write_labels(
    result: Outcome, values: Floats, space: Space | None, path: Path, grid_format: str | None = None
) -> None:
    """Write the label of each cell of `values`: 0 if it is outside the mask or in no region."""
    write_label_image(_labels_of(result, values), space, path, grid_format)
