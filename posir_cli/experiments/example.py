"""Made-up data whose truth is known: plain signals, and files as users have them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from posir_cli.arrays import Floats, Ints
from posir_cli.checks import DEFAULT_SEED, check_choice, check_count, check_exclusive, check_shape
from posir_cli.core.findings import Tabulation
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.local.grid.field import Component
from posir_cli.nulls.noises import parse_noise
from posir_cli.plurals import counted

Scene = tuple[dict[str, NDArray[Any]], Floats, Floats]  # Its columns, its values and their means.

_CHROMOSOMES, _BINS, _BIN_SIZE = 5, 2000, 90_000  # These fit within the first five of a human.
# Each event's chromosome, first bin, bins and log2: a lost arm, a gain, and an amplified gene.
_EVENTS = ((1, 1050, 950, -0.5), (2, 400, 700, 0.4), (4, 800, 20, 2.5))
_GENE_EVERY, _GENE_BINS = 400, 20
_LOG2_NOISE, _DEPTH, _DEAD_IN_SCENE, _DEAD_LOG2 = 0.2, 100, 3, -20.0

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
    log2[rng.choice(means.size, _DEAD_IN_SCENE, replace=False)] = _DEAD_LOG2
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


def _two_conditions(rng: np.random.Generator) -> tuple[Scene, Floats, dict[str, str]]:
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


if TYPE_CHECKING:
    import pandas as pd

_COPY_NUMBERS = np.array([1.0, 1.5, 2.0, 2.5, 3.0])  # Of a tumour sample that is half normal.
_BREAKPOINTS = 10  # As in the paper's Figure 4.
_LINE_NOISE = 0.35  # About that of a SNP array's copy numbers.
# Of a messy profile: an amplified gene, a badly mapped stretch, and a caller's value for no reads.
_FOCAL_POINTS, _FOCAL_LEVEL, _NOISY_RATIO, _DEAD_BINS, _DEAD_LEVEL = 20, 6.0, 4, 3, -20.0
_DIGITS = 4  # Far below the noise, and short in a file.
_BOX_LEVELS = (1.0, -0.6)  # In σ: one box plain to the eye, and one that is not.
_LEAST_SIDE = 8  # A box takes a quarter of a side, and needs two cells.
_SIDES, _OTHER_SIDE = {1: 10_000, 2: 100, 3: 40}, 16  # By dimension: sizes analysed in seconds.


@dataclass(frozen=True, eq=False)
class Example:
    """`values` scatter around `means`. `truth` lists the true segments, or the planted boxes.

    A scene also has the `columns` of its file. That of replicates has a `design`, which is its
    sample sheet, and its `truth` is the mean difference between the conditions. Those of images
    have the `labels` of their true regions. The `means` of subjects are one map, for all of them.
    """

    values: Floats = field(repr=False)
    means: Floats = field(repr=False)
    truth: Tabulation
    columns: dict[str, Any] = field(default_factory=dict, repr=False)
    design: Tabulation | None = field(default=None, repr=False)
    labels: Ints | None = field(default=None, repr=False)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        means = self.means.ravel().repeat(self.values.size // self.means.size)
        return pd.DataFrame(self.columns or {"value": self.values.ravel(), "true_mean": means})


def _bounds(n: int, count: int, rng: np.random.Generator) -> Ints:
    """Random segments, each at least a third of the average length."""
    if count >= n:
        raise UsageError(
            f"{counted(count, 'breakpoint does', 'breakpoints do')} not fit in "
            f"{counted(n, 'point')}. Lower --n-bkps."
        )
    least = max(1, n // (3 * (count + 1)))
    slack = np.sort(rng.integers(n - least * (count + 1) + 1, size=count))
    return np.array([0, *(slack + least * np.arange(1, count + 1)), n])


def _states(count: int, choices: int, rng: np.random.Generator) -> Ints:
    """A state per segment, never the same twice running."""
    return np.cumsum(rng.integers(1, choices, size=count)) % choices


def _truth(bounds: Ints, means: Floats, names: list[str] | None = None) -> Tabulation:
    records: list[dict[str, Any]] = [
        {"start": int(bounds[i]), "end": int(bounds[i + 1]), "true_mean": float(mean)}
        | ({"state": names[i]} if names else {})
        for i, mean in enumerate(means)
    ]
    return Tabulation.of(records)


def _resampled(bounds: Ints, source: Line, rng: np.random.Generator) -> Example:
    pools = np.split(source.raw, source.edges[1:-1])
    if len(pools) < 2:
        raise DataError("Resampling needs two or more annotated states. Name them with --by.")
    states, sizes = _states(bounds.size - 1, len(pools), rng), np.diff(bounds)
    values = [rng.choice(pools[state], size) for state, size in zip(states, sizes, strict=True)]
    means = np.array([pool.mean() for pool in pools])[states]
    groups = source.group_of(source.slots_of_points(source.edges[states]))
    names = [source.labels[group] for group in groups]
    return Example(np.concatenate(values), means.repeat(sizes), _truth(bounds, means, names))


def _messy(bounds: Ints, levels: Floats, noise: str, rng: np.random.Generator) -> Example:
    """The focal gain lies in the longest segment, and the noisy stretch in the next longest."""
    n, order = int(bounds[-1]), np.argsort(-np.diff(bounds), kind="stable")
    longest, noisy = order[0], order[min(1, order.size - 1)]
    if bounds[longest + 1] - bounds[longest] < 3 * _FOCAL_POINTS:
        raise UsageError("--messy needs room for a focal gain. Raise --n, or lower --n-bkps.")
    errors = _LINE_NOISE * parse_noise(noise).draw(rng, (1, n))[0]
    errors[(bounds[noisy] + 2 * bounds[noisy + 1]) // 3 : bounds[noisy + 1]] *= _NOISY_RATIO
    start = (bounds[longest] + bounds[longest + 1] - _FOCAL_POINTS) // 2
    bounds = np.insert(bounds, longest + 1, [start, start + _FOCAL_POINTS])
    levels = np.insert(levels, longest + 1, [_FOCAL_LEVEL, levels[longest]])
    means = levels.repeat(np.diff(bounds))
    values = means + errors
    values[rng.choice(n, _DEAD_BINS, replace=False)] = _DEAD_LEVEL
    return Example(values.round(_DIGITS), means, _truth(bounds, levels))


def _replicates(rng: np.random.Generator) -> Example:
    """The truth tells the stretch where the conditions differ from those where they do not."""
    (columns, values, means), difference, conditions = _two_conditions(rng)
    bounds = np.array([0, *(np.flatnonzero(np.diff(difference != 0)) + 1), difference.size])
    truth = _truth(bounds, np.add.reduceat(difference, bounds[:-1]) / np.diff(bounds))
    design = Tabulation(("sample", "condition"), tuple(conditions.items()))
    return Example(values, means, truth, columns, design)


def _image(name: str, rng: np.random.Generator) -> Example:
    values, means, labels = IMAGES[name](rng)
    regions = {label: means[labels == label] for label in range(1, labels.max() + 1)}
    rows = tuple((label, own.size, float(own.mean())) for label, own in regions.items())
    truth = Tabulation(("label", "n", "true_mean"), rows)
    return Example(values.round(_DIGITS), means, truth, labels=labels)


def _scene(name: str, rng: np.random.Generator) -> Example:
    if name in IMAGES:
        return _image(name, rng)
    if name == "replicates":
        return _replicates(rng)
    columns, values, means = SCENES[name](rng)
    groups = columns.get("chromosome", means)
    changes = np.flatnonzero((means[1:] != means[:-1]) | (groups[1:] != groups[:-1])) + 1
    bounds = np.array([0, *changes, means.size])
    return Example(values, means, _truth(bounds, means[bounds[:-1]]), columns)


def _planted(shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Floats, Tabulation]:
    """A raised box in the first half of the first axis, and a lowered one in the second."""
    means, records, side = np.zeros(shape), [], shape[0]
    if side < _LEAST_SIDE:
        raise UsageError(f"--n {side} leaves no room for boxes. Take {_LEAST_SIDE} or more.")
    for half, level in enumerate(_BOX_LEVELS):
        sizes = rng.integers(side // 4, 2 * side // 5 + 1, size=len(shape))
        starts = rng.integers(np.array([side // 2, *shape[1:]]) - sizes + 1)
        starts[0] += half * (side // 2)
        means[tuple(map(slice, starts, starts + sizes))] = level
        record: dict[str, Any] = {}
        for axis, (start, size) in enumerate(zip(starts.tolist(), sizes.tolist(), strict=True)):
            record |= {f"start_{axis}": start, f"end_{axis}": start + size}
        records.append(record | {"true_mean": level})
    return means, Tabulation.of(records)


def example(
    *,
    n: int | None = None,
    n_bkps: int = _BREAKPOINTS,
    dim: int = 1,
    noise: str = "gaussian",
    seed: int = DEFAULT_SEED,
    resample: ArrayLike | None = None,
    states: ArrayLike | Groups | None = None,
    messy: bool = False,
    scene: str | None = None,
) -> Example:
    """Return a made-up copy-number profile, or a grid with two planted boxes, and its truth.

    Parameters
    ----------
    n : int, optional
        Points a side. By default 10,000 on a line, 100 on an image, 40 on a volume and 16 beyond.
    n_bkps : int, default 10
        The number of true breakpoints of a line.
    dim : int, default 1
        The number of axes.
    noise : str, default "gaussian"
        A named noise, as in `posir_cli.coverage`. Its σ is 0.35 on a line, and 1 on a grid.
    seed : int, default 0
        The seed of the draws.
    resample : array_like, optional
        Real values, to take the place of `noise`. Each segment of a line is drawn independently
        from those of one state.
    states : array_like, optional
        The state of each value of `resample`. There must be two or more.
    messy : bool, default False
        Add a focal gain, a noisy stretch and three dead bins to a line.
    scene : {"genome", "history", "suite", "replicates", "blobs", "subjects"}, optional
        Make a whole file of a fixed size instead: a tumour's bins, a benchmark's timings, those
        of several, the curves of two conditions with their `design`, an image of two blobs, or a
        stack of subjects' maps. The last two have the `labels` of their true regions.
        It takes no other keyword than `seed`.

    Returns
    -------
    Example
        The `values`, their true `means`, and the `truth`: a table of the segments or the boxes.

    Examples
    --------
    >>> len(example(n=500, n_bkps=3).truth.rows)
    4
    """
    shape = check_shape(dim, _SIDES.get(dim, _OTHER_SIDE) if n is None else n)
    rng = np.random.default_rng(check_count("--seed", seed, 0))
    check_exclusive({"--messy": messy, "--resample": resample, "--dim": dim > 1})
    if scene is not None:
        others = messy or dim > 1 or resample is not None or n is not None
        if others or (noise, n_bkps) != ("gaussian", _BREAKPOINTS):
            raise UsageError("A --scene has its own size and noise. Give only --seed with it.")
        return _scene(check_choice("--scene", scene, [*SCENES, "replicates", *IMAGES]), rng)
    if dim > 1:
        if resample is not None:
            raise UsageError("--resample makes a line. Leave out --dim.")
        (means, truth), spread = _planted(shape, rng), 1.0
    else:
        bounds = _bounds(shape[0], check_count("--n-bkps", n_bkps, 0), rng)
        if resample is not None:
            return _resampled(bounds, Line(resample, states), rng)
        levels = _COPY_NUMBERS[_states(bounds.size - 1, _COPY_NUMBERS.size, rng)]
        if messy:
            return _messy(bounds, levels, noise, rng)
        means, truth, spread = levels.repeat(np.diff(bounds)), _truth(bounds, levels), _LINE_NOISE
    values = means + spread * parse_noise(noise).draw(rng, (1, *shape))[0]
    return Example(values.round(_DIGITS), means, truth)
