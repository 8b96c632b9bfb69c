"""Regions of any shape: python -m benchmarks.shapes [FILE]

A stack of subjects' maps is timed beside nilearn, and one map beside the last release. The file, if
given, is either as NIfTI, with zeros outside the brain, in the place of the made-up ones.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np

from benchmarks.release import RELEASE
from benchmarks.timing import (
    POSIR,
    ROOT,
    compare,
    in_turn,
    peak_gigabytes,
    process,
    python_at,
    unpacked,
)
from posir_cli.nulls.noises import parse_noise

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


def _against_release(folder: Path, image: Path) -> None:
    scan = ["-m", "posir_cli", "scan", "--grid", image, "--shape", "any", "--mask", "zero"]
    scan += ["--mu0", 0, "--method", "local"]  # The release has another default.
    if home := unpacked(RELEASE, folder):
        calls = [python_at(ROOT, *scan), python_at(home, *scan)]
        compare(f"scan --shape any on one map, release {RELEASE}", *in_turn(calls, 1))


def shapes(folder: Path) -> None:
    _against_nilearn(stack := _made_up(folder / "subjects.nii"))
    nibabel.save(nibabel.load(stack).slicer[..., 0], image := folder / "map.nii")
    _against_release(folder, image)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        if nibabel.load(path := Path(sys.argv[1])).ndim == 4:
            _against_nilearn(path)
        else:
            with tempfile.TemporaryDirectory() as scratch:
                _against_release(Path(scratch), path)
    elif len(sys.argv) == 1:
        with tempfile.TemporaryDirectory() as scratch:
            shapes(Path(scratch))
    else:
        sys.exit(__doc__)
