"""The boxes of a result as a NIfTI label map."""

from pathlib import Path

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.files import import_nibabel
from posir_cli.model.records import regions_of
from posir_cli.model.results import Result
from posir_cli.model.space import Space
from posir_cli.writers.destination import emit

_LONGEST_SIDE = 32_767  # Of NIfTI-1.


def write_labels(result: Result, values: Floats, space: Space | None, path: Path) -> None:
    """A cell inside the mask gets the row, from 1, of the first box that holds it. Others get 0."""
    nibabel, labels = import_nibabel(), np.zeros(values.shape, np.int32)
    is_quiet = result.kind == "test" and result.global_test.p_value > result.alpha
    for row, box in reversed(list(enumerate(() if is_quiet else regions_of(result), 1))):
        labels[tuple(map(slice, np.ravel(box.start), np.ravel(box.end)))] = row
    labels[np.isnan(values)] = 0
    kind = nibabel.Nifti2Image if max(values.shape) > _LONGEST_SIDE else nibabel.Nifti1Image
    if space is None:
        image = kind(np.atleast_3d(labels), np.eye(4))
    else:
        header = space.header
        image = kind(labels.reshape(header.get_data_shape()[:3]), header.get_best_affine())
        image.set_sform(header.get_sform(), int(header["sform_code"]))
        if header["qform_code"]:
            image.set_qform(header.get_qform(), int(header["qform_code"]))
        image.header.set_xyzt_units(header.get_xyzt_units()[0])
    image.header.set_intent("label")
    emit(image.to_bytes(), path)
