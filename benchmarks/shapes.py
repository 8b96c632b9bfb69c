"""A group of subjects' maps, beside nilearn: python -m benchmarks.shapes [STACK]

The stack, if given, is a NIfTI file with the subjects on its fourth axis and zeros outside the
brain, to use in the place of the made-up one.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np

from benchmarks.timing import POSIR, compare, in_turn, peak_gigabytes, process
from posir_cli.nulls.simulation.noises import parse_noise

_CLUSTER_TEST = """
import sys, nibabel, numpy as np
from nilearn.maskers import NiftiMasker
from nilearn.mass_univariate import permuted_ols
stack = nibabel.load(sys.argv[1])
inside = np.any(stack.get_fdata() != 0, axis=3).astype(np.uint8)
masker = NiftiMasker(nibabel.Nifti1Image(inside, stack.affine)).fit()
values = masker.transform(stack)
found = permuted_ols(
    np.ones((len(values), 1)), values, model_intercept=False, n_perm=int(sys.argv[2]),
    masker=masker, threshold=0.001, output_type="dict", n_jobs=-1, random_state=0,
)
print(*(np.sum(found[f"logp_max_{kind}"] > -np.log10(0.05)) for kind in ("mass", "t")))
"""
_SHAPE, _SUBJECTS = (47, 56, 31), 30


def _made_up(path: Path) -> Path:
    """Smooth maps that are raised by 1 σ in a ball of radius 8."""
    maps = parse_noise("smooth:1.5").draw(np.random.default_rng(0), (_SUBJECTS, *_SHAPE))
    maps += np.sum((np.indices(_SHAPE) - 15) ** 2, axis=0) <= 8**2
    nibabel.save(nibabel.Nifti1Image(np.moveaxis(maps, 0, -1).astype(np.float32), np.eye(4)), path)
    return path


def _against_nilearn(stack: Path) -> None:
    scan = [POSIR, "scan", "--grid", stack, "--replicates", "--mask", "zero", "--mu0", 0]
    scan += ["-f", "json"]
    result = json.loads(process(*scan)())["results"][0]
    draws = re.findall(r"\d+", result["calibration"].replace(",", ""))[0]
    own, peer = in_turn(
        [process(*scan), process(sys.executable, "-c", _CLUSTER_TEST, stack, draws)], 1
    )
    compare(f"scan, {result['n']:,} cells, nilearn's permuted_ols, {draws} draws", own, peer)
    cells = sum(region["n"] for region in result["segments"])
    in_clusters, alone = peer.answer.split()[-2:]
    print(f"{peak_gigabytes(*scan):.2f} GB. Cells found: {cells}.")
    print(f"nilearn finds {in_clusters} by the mass of clusters, and {alone} one by one.")


def shapes(folder: Path) -> None:
    _against_nilearn(_made_up(folder / "subjects.nii"))


if __name__ == "__main__":
    if len(sys.argv) == 2:
        _against_nilearn(Path(sys.argv[1]))
    elif len(sys.argv) == 1:
        with tempfile.TemporaryDirectory() as scratch:
            shapes(Path(scratch))
    else:
        sys.exit(__doc__)
