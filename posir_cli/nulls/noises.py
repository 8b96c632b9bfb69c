"""Noise laws. Each is centred and has variance 1, so that a known σ is 1."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from posir_cli.arrays import Bools, Floats, Shape
from posir_cli.errors import UsageError
from posir_cli.numerics.jit import kernel

Stack = tuple[int, ...]  # Trajectories, then the shape of one.
Generator = np.random.Generator

_BLUR_REACH = 4  # Standard deviations, beyond which the blur's weights are under 0.04%.
_LOUD_PART, _PATCH_PART = 5, 50  # Uneven noise is louder on one part in so many.
_SPIKE_SHARE = 0.002  # As dead bins are in a genome.
_HEIGHTS = (1.5, 3)  # Of jumps, in σ: plain on long segments, and easy to miss on short ones.
_BOX_SIDES = (0.15, 0.4)  # As shares of the grid's.
_BLOB_HEIGHTS = (3, 6)  # In σ: plain to see, so that they could mislead an estimate of the noise.
_BLOB_RADII = (0.06, 0.16)  # As shares of the grid's shortest side.
_PATCHY_WIDTHS = (0.5, 2.5)  # Of its two blurs: a FWHM of 1.2 and of 5.9 cells.
_PATCHY_RATIO = 3  # Of its largest standard deviation to its least.
_MOST_SIZE = 1000  # Of a blur or a ratio. A wider blur would pad a grid beyond memory.

NAMED_NOISES = (
    "gaussian, laplace, pareto:SHAPE, sympareto:SHAPE, t:DF, ar1:RHO, ar1:RHO:DF, "
    "smooth:WIDTH, uneven:RATIO, patch:RATIO, drift:RATIO, spikes:SIZE, poisson:MEAN, "
    "wander:RHO:SD, walk, lognormal, lognormal:WIDTH, patchy"
)


@dataclass(frozen=True)
class Noise:
    name: str
    draw: Callable[[Generator, Stack], Floats]
    identity: str = ""  # Tells resampled laws apart in a checkpoint.


@kernel
def fill_normal(rng: np.random.Generator, out: Floats) -> None:
    """Fill the 1D array `out` with N(0, 1) draws, at half the cost of `rng`'s own method."""
    for i in range(out.size):
        out[i] = rng.standard_normal()


def _gaussian(rng: Generator, stack: Stack) -> Floats:
    values = np.empty(stack)
    fill_normal(rng, values.reshape(-1))
    return values


GAUSSIAN = Noise("gaussian", _gaussian)


def _laplace(rng: Generator, stack: Stack) -> Floats:
    return rng.laplace(0, math.sqrt(0.5), stack)


def _pareto(shape: float, rng: Generator, stack: Stack) -> Floats:
    # NumPy's "pareto" is the classical law minus 1.
    return (rng.pareto(shape, stack) - 1 / (shape - 1)) * (shape - 1) * math.sqrt(1 - 2 / shape)


def _symmetric_pareto(shape: float, rng: Generator, stack: Stack) -> Floats:
    return _pareto(shape, rng, stack) * rng.choice([-1.0, 1.0], stack)


def _student(df: float, rng: Generator, stack: Stack) -> Floats:
    return rng.standard_t(df, stack) * math.sqrt(1 - 2 / df)


def _autoregressive(rho: float, df: float | None, rng: Generator, stack: Stack) -> Floats:
    """AR(1) along every axis, with Gaussian or Student innovations."""
    from scipy.signal import lfilter

    values = _gaussian(rng, stack) if df is None else _student(df, rng, stack)
    gain = math.sqrt(1 - rho**2)
    for axis in range(1, len(stack)):
        values[(slice(None),) * axis + (0,)] /= gain  # Start at the stationary variance.
        values = lfilter([gain], [1, -rho], values, axis=axis)
    return values


def _wander(rho: float, deviation: float, rng: Generator, stack: Stack) -> Floats:
    """White noise plus an AR(1) whose standard deviation is `deviation` times as large."""
    values = _gaussian(rng, stack) + deviation * _autoregressive(rho, None, rng, stack)
    return values / math.hypot(1, deviation)


def _smooth(width: float, rng: Generator, stack: Stack) -> Floats:
    """White noise blurred along every axis by a Gaussian of standard deviation `width`."""
    from scipy.ndimage import convolve1d

    reach = math.ceil(_BLUR_REACH * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    values = _gaussian(rng, (stack[0], *(side + 2 * reach for side in stack[1:])))
    for axis in range(1, len(stack)):
        values = convolve1d(values, weights / np.linalg.norm(weights), axis=axis)
    return values[(slice(None),) + (slice(reach, -reach),) * (len(stack) - 1)]


def _patchy(rng: Generator, stack: Stack) -> Floats:
    """Gaussian, from rough to smooth along the first axis, and loudest midway along the last.

    The variance is 1 on average.
    """
    angles = np.linspace(0, math.pi / 2, stack[1]).reshape(-1, *[1] * (len(stack) - 2))
    rough, smooth = (_smooth(width, rng, stack) for width in _PATCHY_WIDTHS)
    sizes = 1 + (_PATCHY_RATIO - 1) * np.sin(np.linspace(0, math.pi, stack[-1])) ** 2
    return (np.cos(angles) * rough + np.sin(angles) * smooth) * sizes / np.sqrt(np.mean(sizes**2))


def _walk(rng: Generator, stack: Stack) -> Floats:
    """A Gaussian random walk along every axis. The variance is 1 on average."""
    values = _gaussian(rng, stack)
    for axis in range(1, len(stack)):
        values = np.cumsum(values, axis=axis) / math.sqrt((stack[axis] + 1) / 2)
    return values


def _lognormal(width: float | None, rng: Generator, stack: Stack) -> Floats:
    """The exponential of standard Gaussian noise, which is white, or smooth over `width`."""
    logarithms = _gaussian(rng, stack) if width is None else _smooth(width, rng, stack)
    return (np.exp(logarithms) - math.sqrt(math.e)) / math.sqrt(math.e * (math.e - 1))


def _uneven(ratio: float, rng: Generator, stack: Stack) -> Floats:
    """Gaussian, `ratio` times larger on the first fifth. The variance is 1 on average."""
    values, loud = _gaussian(rng, stack), stack[1] // _LOUD_PART
    values[:, :loud] *= ratio
    return values / math.sqrt(1 + (ratio**2 - 1) * loud / stack[1])


def _patch(ratio: float, rng: Generator, stack: Stack) -> Floats:
    """Gaussian, `ratio` times larger on a fiftieth in the middle."""
    sizes, start = np.ones(stack[1]), stack[1] // 2
    sizes[start : start + max(1, stack[1] // _PATCH_PART)] = ratio
    return _sized(sizes, rng, stack)


def _drift(ratio: float, rng: Generator, stack: Stack) -> Floats:
    """Gaussian, growing steadily until it is `ratio` times larger."""
    return _sized(np.linspace(1, ratio, stack[1]), rng, stack)


def _sized(sizes: Floats, rng: Generator, stack: Stack) -> Floats:
    sizes = sizes / math.sqrt(np.mean(sizes**2))
    return _gaussian(rng, stack) * sizes.reshape(-1, *[1] * (len(stack) - 2))


def _spikes(size: float, rng: Generator, stack: Stack) -> Floats:
    """Gaussian, with rare points `size` standard deviations lower."""
    values = _gaussian(rng, stack) - size * ((rng.random(stack) < _SPIKE_SHARE) - _SPIKE_SHARE)
    return values / math.sqrt(1 + size**2 * _SPIKE_SHARE * (1 - _SPIKE_SHARE))


def _poisson(mean: float, rng: Generator, stack: Stack) -> Floats:
    return (rng.poisson(mean, stack) - mean) / math.sqrt(mean)


_BY_SIZE: dict[str, Callable[[float, Generator, Stack], Floats]] = {
    "smooth": _smooth,
    "lognormal": _lognormal,
    "uneven": _uneven,
    "patch": _patch,
    "drift": _drift,
    "spikes": _spikes,
    "poisson": _poisson,
}


def random_means(shape: Shape, jumps: int, rng: np.random.Generator) -> Floats:
    """Jumps of 1.5 to 3, up or down, at random places; on a grid, boxes of those heights."""
    heights, means = rng.uniform(*_HEIGHTS, jumps) * rng.choice([-1, 1], jumps), np.zeros(shape)
    if len(shape) == 1:
        means[1 + rng.choice(shape[0] - 1, jumps, replace=False)] = heights
        return np.cumsum(means)
    for height in heights:
        sides = np.ceil(rng.uniform(*_BOX_SIDES, len(shape)) * shape).astype(int)
        starts = rng.integers(shape - sides + 1)
        means[tuple(map(slice, starts, starts + sides))] += height
    return means


def random_blobs(inside: Bools, count: int, rng: np.random.Generator) -> Floats:
    """Return a grid of 0 with `count` balls of 3 to 6, up or down, centred on cells `inside`."""
    means, places = np.zeros(inside.shape), np.moveaxis(np.indices(inside.shape), 0, -1)
    for centre in rng.choice(places[inside], count):
        radius = max(1, rng.uniform(*_BLOB_RADII) * min(inside.shape))
        height = rng.uniform(*_BLOB_HEIGHTS) * rng.choice([-1, 1])
        means[np.linalg.norm(places - centre, axis=-1) <= radius] = height
    return means


def is_named_noise(text: str) -> bool:
    return re.split("[:,]", text.lower())[0] in re.findall(r"[a-z]\w*", NAMED_NOISES)


def parse_noise(text: str) -> Noise:
    """The law that a name such as `pareto:3` stands for."""

    def finite_variance(value: float, what: str) -> float:
        if value <= 2:
            raise UsageError(
                f"--noise {text} has no finite variance, which the method needs. "
                f"Take {what} above 2."
            )
        return value

    def stationary(rho: float) -> float:
        if abs(rho) >= 1:
            raise UsageError(f"--noise {text} has no finite variance. Take ρ inside (-1, 1).")
        return rho

    def positive(size: float) -> float:
        if not 0 < size <= _MOST_SIZE:
            raise UsageError(f"--noise {text}: take a number above 0 and at most {_MOST_SIZE}.")
        return size

    name, *words = text.lower().split(":")
    unknown = UsageError(f'--noise is "{text}"; choose one of {NAMED_NOISES}, or name a file.')
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        raise unknown from None
    if not all(map(math.isfinite, numbers)):
        raise unknown
    match name, numbers:
        case "gaussian", []:
            return GAUSSIAN
        case "laplace", []:
            return Noise(text, _laplace)
        case "patchy", []:
            return Noise(text, _patchy)
        case "walk", []:
            return Noise(text, _walk)
        case "lognormal", []:
            return Noise(text, partial(_lognormal, None))
        case "pareto" | "sympareto", [shape]:
            law = _pareto if name == "pareto" else _symmetric_pareto
            return Noise(text, partial(law, finite_variance(shape, "a shape")))
        case "t", [df]:
            return Noise(text, partial(_student, finite_variance(df, "degrees of freedom")))
        case "ar1", [rho, *rest] if len(rest) <= 1:
            tail = finite_variance(rest[0], "degrees of freedom") if rest else None
            return Noise(text, partial(_autoregressive, stationary(rho), tail))
        case "wander", [rho, deviation]:
            return Noise(text, partial(_wander, stationary(rho), positive(deviation)))
        case _, [size] if name in _BY_SIZE:
            return Noise(text, partial(_BY_SIZE[name], positive(size)))
    raise unknown
