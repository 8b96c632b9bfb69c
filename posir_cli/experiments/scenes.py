"""Made-up files as users have them: a tumour's bins, benchmarks' times, curves, and images."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats, Ints
from posir_cli.methods.local.grid.field import Component

Scene = tuple[dict[str, NDArray[Any]], Floats, Floats]  # Its columns, its values and their means.

_CHROMOSOMES, _BINS, _BIN_SIZE = 5, 2000, 90_000  # These fit within the first five of a human.
# Each event's chromosome, first bin, bins and log2: a lost arm, a gain, and an amplified gene.
_EVENTS = ((1, 1050, 950, -0.5), (2, 400, 700, 0.4), (4, 800, 20, 2.5))
_GENE_EVERY, _GENE_BINS = 400, 20
_LOG2_NOISE, _DEPTH, _DEAD_BINS, _DEAD_LOG2 = 0.2, 100, 3, -20.0

_DAYS, _FIRST_DAY = 300, np.datetime64("2025-01-01")
_SECONDS, _JITTER, _SLOWER = 12.0, 0.15, {120: 0.25, 230: 1.2}  # From which day, and by how much.
_STALLS, _STALL_SECONDS = 3, 4.0  # Days on which the runner was busy.

_COMMITS, _SUITE_JITTER = 150, 0.015  # The jitter is a share of each benchmark's level.
# Each benchmark's level, and by what factor it changes at which commit.
_SUITE: dict[str, tuple[float, dict[int, float]]] = {
    "parse_ns": (40, {144: 1.3}),
    "render_us": (300, {145: 0.75}),
    "build_ms": (9000, {60: 1.12}),
    "query_ms": (75, {100: 1.025}),
    "startup_ms": (210, {}),
}
_ALLOCATIONS = 512.0  # A count, with no noise.

_TIMES, _PER_CONDITION, _CONDITIONS = 100, 12, ("treated", "control")
_BUMP_START, _BUMP_END, _BUMP_HEIGHT = 55, 80, 1.5  # Where the treated differ, and by how much.
_WAVES, _WAVE_SD = 8, 0.5  # A sample strays from its condition by a sum of slow cosines.

_IMAGE_SIDE, _IMAGE_FWHM, _BLOB_HEIGHT = 40, 2.4, 5.0  # The noise has a σ of 1.
_RING, _DISC = ((14, 14), 5, 10), ((30, 30), 0, 5)  # The centre, and the inner and outer radius.

_SUBJECTS, _MAP_SIDE, _MAP_FWHMS, _RESPONSE = 20, 24, (2.0, 6.0), 1.5
_RESPONDING = ((10, 13), 0, 6)


def genome(rng: np.random.Generator) -> Scene:
    """As a .cnr of CNVkit, with its placeholder in a few bins that no read covers."""
    levels = np.zeros((_CHROMOSOMES, _BINS))
    numbers, places = np.divmod(np.arange(levels.size), _GENE_EVERY)
    genes = np.where(places < _GENE_BINS, [f"G{number + 1}" for number in numbers], "-")
    for chromosome, first, count, level in _EVENTS:
        levels[chromosome, first : first + count] = level
    means = levels.ravel()
    log2 = (means + _LOG2_NOISE * rng.normal(size=means.size)).round(4)
    log2[rng.choice(means.size, _DEAD_BINS, replace=False)] = _DEAD_LOG2
    starts = np.tile(np.arange(_BINS) * _BIN_SIZE, _CHROMOSOMES)
    columns = {
        "chromosome": np.repeat([f"chr{i + 1}" for i in range(_CHROMOSOMES)], _BINS),
        "start": starts,
        "end": starts + _BIN_SIZE,
        "gene": genes,
        "depth": (_DEPTH * 2**log2).round(2),
        "log2": log2,
    }
    return columns, log2, means


def history(rng: np.random.Generator) -> Scene:
    """A nightly time that slips a little, and later a lot."""
    means = np.full(_DAYS, _SECONDS)
    for day, rise in _SLOWER.items():
        means[day:] += rise
    seconds = means + _JITTER * rng.normal(size=_DAYS)
    seconds[rng.choice(_DAYS, _STALLS, replace=False)] += _STALL_SECONDS
    dates = (_FIRST_DAY + np.arange(_DAYS)).astype(str)
    return {"date": dates, "seconds": seconds.round(3)}, seconds.round(3), means


def suite(rng: np.random.Generator) -> Scene:
    """A long table of benchmarks by commit: two have just changed, and two did long ago."""
    means = np.tile([level for level, _ in _SUITE.values()], (_COMMITS, 1)).astype(float)
    for column, (_, changes) in enumerate(_SUITE.values()):
        for commit, factor in changes.items():
            means[commit:, column] *= factor
    values = (means * (1 + _SUITE_JITTER * rng.normal(size=means.shape))).round(2)
    count = np.full(_COMMITS, _ALLOCATIONS)
    values, means = (np.column_stack([table, count]).T.ravel() for table in (values, means))
    names = [*_SUITE, "allocations"]
    hashes = [rng.bytes(4).hex()[:7] for _ in range(_COMMITS)]
    columns = {"commit": np.tile(hashes, len(names)), "benchmark": np.repeat(names, _COMMITS)}
    return columns | {"value": values}, values, means


def replicates(rng: np.random.Generator) -> tuple[Scene, Floats, dict[str, str]]:
    """Return smooth curves of two conditions, their true difference, and each sample's condition.

    The values and their means have a column per sample.
    """
    time = np.arange(_TIMES)
    common = 5 + 2 * np.sin(2 * np.pi * time / _TIMES)
    difference = np.zeros(_TIMES)
    difference[_BUMP_START:_BUMP_END] = _BUMP_HEIGHT * np.hanning(_BUMP_END - _BUMP_START + 2)[1:-1]
    means = np.column_stack([common + difference, common]).repeat(_PER_CONDITION, axis=1)
    angles = np.pi * np.outer(time, np.arange(_WAVES)) / _TIMES
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * _WAVE_SD / _WAVES**0.5
    values = (means + waves @ rng.normal(size=(2 * _WAVES, means.shape[1]))).round(3)
    conditions = {f"{name}_{i + 1}": name for name in _CONDITIONS for i in range(_PER_CONDITION)}
    columns = {"time": time} | dict(zip(conditions, values.T, strict=True))
    return (columns, values, means), difference, conditions


def _ring(side: int, centre: tuple[int, int], inner: float, outer: float) -> Ints:
    """Return an image with 1 from the `inner` to the `outer` radius, and 0 elsewhere."""
    rows, columns = np.indices((side, side))
    radius = np.hypot(rows - centre[0], columns - centre[1])
    return ((inner <= radius) & (radius < outer)).astype(np.int64)


def blobs(rng: np.random.Generator) -> tuple[Floats, Floats, Ints]:
    """Return an image of a ring and a disc in smooth noise, its means, and their labels."""
    labels = _ring(_IMAGE_SIDE, *_RING) + 2 * _ring(_IMAGE_SIDE, *_DISC)
    means = np.where(labels, _BLOB_HEIGHT, 0.0)
    return means + Component(1.0, (_IMAGE_FWHM,) * 2).draw(rng, labels.shape), means, labels


def subjects(rng: np.random.Generator) -> tuple[Floats, Floats, Ints]:
    """Return a stack of subjects' maps, their population's mean map, and its raised disc's label.

    The noise mixes two smoothnesses, and its σ doubles from left to right.
    """
    labels = _ring(_MAP_SIDE, *_RESPONDING)
    means, spread = np.where(labels, _RESPONSE, 0.0), np.linspace(0.7, 1.4, _MAP_SIDE)
    parts = [Component(1 / len(_MAP_FWHMS), (fwhm, fwhm)) for fwhm in _MAP_FWHMS]
    noises = [sum(part.draw(rng, labels.shape) for part in parts) for _ in range(_SUBJECTS)]
    return np.stack([means + spread * noise for noise in noises], axis=-1), means, labels


IMAGES = {"blobs": blobs, "subjects": subjects}
SCENES = {"genome": genome, "history": history, "suite": suite}
