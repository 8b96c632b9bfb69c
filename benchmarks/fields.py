"""The error of the default on smooth fields: python -m benchmarks.fields [SIDE | MASK] [RUNS].

They fill a square, or the non-zero cells of a file. SciPy blurs the noise, not posir's simulator.
"""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter

import posir_cli
from posir_cli.readers.grids import read_grid_dataset
from posir_cli.readers.images.axes import Picks
from posir_cli.readers.layout import Overrides

FWHM_PER_SD = 2.3548
# Each noise is an equal mix of blurs. A blur is a FWHM per axis; an image takes the last two.
NOISES = [[(w, w, w)] for w in (0, 1.5, 3, 6)] + [[(3, 1, 5)]]
NOISES += [[(2, 2, 2), (8, 8, 8)], [(0, 0, 0), (6, 6, 6)]]


def blurred(rng, law, shape, fwhm):
    sds = np.array(fwhm[-len(shape) :]) / FWHM_PER_SD
    pads = np.ceil(4 * sds).astype(int)
    white = getattr(rng, law)(size=shape + 2 * pads) / (np.sqrt(2) if law == "laplace" else 1)
    impulse = np.pad(np.ones([1] * len(shape)), np.column_stack([pads, pads]))
    gain = np.linalg.norm(gaussian_filter(impulse, sds, mode="constant"))
    return gaussian_filter(white, sds)[tuple(map(slice, pads, pads + shape))] / gain


def blobs(rng, inside):
    """Three Gaussian bumps of 3 to 6 σ, with a FWHM of 5 to 10 cells."""
    means, cells = np.zeros(inside.shape), np.moveaxis(np.indices(inside.shape), 0, -1)
    for centre in rng.choice(np.argwhere(inside), 3):
        squares = np.sum((cells - centre) ** 2, axis=-1) / (rng.uniform(5, 10) / FWHM_PER_SD) ** 2
        means += rng.choice([-1, 1]) * rng.uniform(3, 6) * np.exp(-squares / 2)
    return means


def error(inside, law, blurs, with_blobs, runs):
    """The share of fields with a miss, and the median σ̂."""
    rng, missed, sigmas = np.random.default_rng(0), 0, []
    for _ in range(runs):
        noise = sum(blurred(rng, law, inside.shape, b) for b in blurs) / np.sqrt(len(blurs))
        values = noise + (blobs(rng, inside) if with_blobs else 0)
        found = posir_cli.fit(np.where(inside, values, np.nan), grid=True).guarantee
        missed += found.errors.largest(noise) > found.q
        sigmas.append(found.sigma)
    return missed / runs, np.median(sigmas)


def main(where="64", runs=200):
    if where.isdigit():
        inside = np.ones((int(where), int(where)), bool)
    else:
        inside = read_grid_dataset(where, Overrides(), Picks()).values != 0
    print("FWHM | Gaussian | with blobs | Laplace | with blobs")
    for blurs in NOISES:
        cells = [
            "{:.1%} ({:.2f})".format(*error(inside, law, blurs, with_blobs, int(runs)))
            for law in ("normal", "laplace")
            for with_blobs in (False, True)
        ]
        print(blurs, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
