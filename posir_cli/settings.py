"""The options of an inference, and the eligible regions that they define."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posir_cli.arrays import Shape
from posir_cli.checks import (
    DEFAULT_SEED,
    check_alpha,
    check_count,
    check_delta,
    check_exclusive,
    check_finite,
    shortest_length,
)
from posir_cli.distribution.table import QuantileTable
from posir_cli.errors import DataError, UsageError
from posir_cli.noise.grid.smoothness import MOST_FWHM
from posir_cli.noise.sigma import check_sigma

DEFAULT_DELTA = 0.005  # The paper's choice for its copy-number profile, in Figures 4 and 5.
_DEFAULT_SPAN = 10  # Points. The mean of fewer is far from Gaussian under most noises.
_LEAST_SIDE = 3  # Of a box, under --method local.
_GRID_DELTAS = (0.01, 0.5)  # From the end of the 2D table, to half of a small grid's side.


@dataclass(frozen=True)
class Eligible:
    """δ and the least length, for each axis. If `multiscale`, each length has its own K."""

    deltas: tuple[float, ...]
    lengths: Shape
    multiscale: bool = False


@dataclass(frozen=True)
class Settings:
    """Made by `registry.settings_of`, which lets the method check them too."""

    alpha: float = 0.05
    delta: float | Sequence[float] | None = None
    min_length: int | Sequence[int] | None = None
    sigma: str | float = "diff"
    mu0: float | None = None
    method: str = "table"
    seed: int = DEFAULT_SEED
    table: QuantileTable | None = None
    multiscale: bool = False
    default_length: int | None = None  # The least length where neither option gives one.
    fwhm: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        check_exclusive({"--delta": self.delta, "--min-length": self.min_length})
        check_count("--seed", self.seed, 0)
        object.__setattr__(self, "sigma", check_sigma(self.sigma))
        for delta in () if self.delta is None else np.ravel(self.delta).tolist():
            check_delta(delta)
        for length in () if self.min_length is None else np.ravel(self.min_length).tolist():
            check_count("--min-length", length)
        if self.mu0 is not None:
            check_finite("--mu0", self.mu0)
        if self.fwhm is not None and self.method != "local":
            raise UsageError("--fwhm is for --method local. Add that, or leave it out.")
        for width in () if self.fwhm is None else np.ravel(self.fwhm).tolist():
            if not 0 <= check_finite("--fwhm", width) <= MOST_FWHM:
                raise UsageError(f"--fwhm is {width:g}; give from 0 to {MOST_FWHM:g} cells.")

    def widths(self, shape: Shape) -> tuple[float, ...] | None:
        return None if self.fwhm is None else _per_axis("--fwhm", self.fwhm, shape)

    def eligible(self, shape: Shape) -> Eligible:
        if self.multiscale and len(shape) > 1:
            return self._eligible_boxes(shape)
        if self.multiscale and self.delta is None and self.min_length is None:
            length = min(self.default_length or 1, shape[0])
            return Eligible((length / shape[0],), (length,), True)
        if self.min_length is not None:
            lengths = tuple(map(int, _per_axis("--min-length", self.min_length, shape)))
            if any(length > side for length, side in zip(lengths, shape, strict=True)):
                raise DataError(
                    f"--min-length {' × '.join(map(str, lengths))} is more than the "
                    f"{' × '.join(map(str, shape))} points of the data. Lower it."
                )
            return Eligible(tuple(np.divide(lengths, shape).tolist()), lengths, self.multiscale)
        delta = _default_delta(shape) if self.delta is None else self.delta
        deltas = _per_axis("--delta", delta, shape)
        return Eligible(deltas, tuple(map(shortest_length, deltas, shape)), self.multiscale)

    def _eligible_boxes(self, shape: Shape) -> Eligible:
        """On a grid, boxes of all sizes share one K."""
        if self.default_length is None:
            raise UsageError("--multiscale is for lines. On a grid, use --method local.")
        plain = replace(self, multiscale=False)
        if self.delta is None and self.min_length is None:
            plain = replace(plain, min_length=[min(_LEAST_SIDE, side) for side in shape])
        return plain.eligible(shape)


def _per_axis(flag: str, value: float | Sequence[float], shape: Shape) -> tuple[float, ...]:
    values = np.ravel(value).astype(float).tolist()
    if len(values) not in (1, len(shape)):
        raise UsageError(
            f"{flag} has {len(values)} values for data of {len(shape)} dimension(s). "
            "Give one value, or one per axis of a grid."
        )
    return tuple(values * (len(shape) // len(values)))


def _default_delta(shape: Shape) -> float:
    span = _DEFAULT_SPAN / min(shape)
    if len(shape) > 1:
        return float(np.clip(span, *_GRID_DELTAS))
    if span > 1:
        raise DataError(
            f"Too few points: the signal has {shape[0]}, and by default an interval spans "
            f"{_DEFAULT_SPAN}. Give more data, or use --min-length with --method exact."
        )
    return max(DEFAULT_DELTA, span)
