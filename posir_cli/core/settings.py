"""The options of an inference: the eligible regions, and the rule that segments a line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Ints, Shape
from posir_cli.checks import (
    DEFAULT_SEED,
    check_alpha,
    check_choice,
    check_count,
    check_delta,
    check_exclusive,
    check_finite,
    shortest_length,
)
from posir_cli.core.findings import Notice
from posir_cli.core.signals.signal import LARGEST
from posir_cli.errors import DataError, UsageError
from posir_cli.nulls.table import QuantileTable
from posir_cli.plurals import counted

ENGINES = ("auto", "ruptures", "pruned")

FROM_SEGMENTS = ("pooled", "segment")
SIGMAS = ("diff", "global", *FROM_SEGMENTS)
DEFAULT_DELTA = 0.005  # The paper's choice for its copy-number profile, in Figures 4 and 5.
MOST_FWHM = 40.0  # Cells. Few grids are large enough to show a smoother noise.
_DEFAULT_SPAN = 10  # Points. The mean of fewer is far from Gaussian under most noises.
_LEAST_SIDE = 3  # Of a box, under --method local.
_GRID_DELTAS = (0.01, 0.5)  # From the end of the 2D table, to half of a small grid's side.


@dataclass(frozen=True)
class SegmentationRule:
    """A number of breakpoints, a penalty in units of σ², or neither: let the data choose."""

    n_bkps: int | None = None
    penalty: float | None = None
    min_size: int = 2
    engine: str = "auto"

    def __post_init__(self) -> None:
        check_exclusive({"--n-bkps": self.n_bkps, "--penalty": self.penalty})
        check_choice("--engine", self.engine, ENGINES)
        check_count("--min-size", self.min_size)
        if self.n_bkps is not None:
            check_count("--n-bkps", self.n_bkps, 0)
        if self.penalty is not None and check_finite("--penalty", self.penalty) <= 0:
            raise UsageError(f"--penalty is {self.penalty:g}; it must be above 0. Try 20.")

    @property
    def is_automatic(self) -> bool:
        return self.n_bkps is None and self.penalty is None


class Cut(NamedTuple):
    """The segments of a line: the `rule` that makes them unless the user did, and their `spans`.

    The spans are in slots, and None until the rule has been applied.
    """

    rule: SegmentationRule | None
    spans: Ints | None = None


_AUTOMATIC = Cut(SegmentationRule())


@dataclass(frozen=True)
class Eligible:
    """δ and the least length, for each axis. If `multiscale`, each length has its own K."""

    deltas: tuple[float, ...]
    lengths: Shape
    multiscale: bool = False

    def none_fits(self) -> Notice:
        """Return the warning that no region is large enough for an interval."""
        fault = f"No group has the {counted(self.lengths[0], 'point')}"
        if len(self.lengths) > 1:
            fault = f"The mask holds no box of the {' × '.join(map(str, self.lengths))} cells"
        return Notice(
            "empty_region", f"{fault} that an interval needs. Lower --delta or --min-length."
        )


@dataclass(frozen=True)
class Settings:
    """The keywords of `posir_cli.fit` that are no data. `registry.settings_of` makes them."""

    alpha: float = 0.05
    delta: float | Sequence[float] | None = None
    min_length: int | Sequence[int] | None = None
    sigma: str | float = "diff"
    mu0: float | None = None
    sex_levels: bool = False  # Whether X and Y have their own levels, where `mu0` is 0.
    method: str = "table"
    seed: int = DEFAULT_SEED
    table: QuantileTable | None = None
    multiscale: bool = False
    default_length: int | None = None  # The least length where neither option gives one.
    least_length: int = 1  # On a line. A small δ admits no shorter region.
    fwhm: float | Sequence[float] | None = None
    pooled_about: Cut = _AUTOMATIC  # The segments behind a σ̂ that comes from segments.

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        check_exclusive({"--delta": self.delta, "--min-length": self.min_length})
        check_count("--seed", self.seed, 0)
        object.__setattr__(self, "sigma", _check_sigma(self.sigma))
        for delta in () if self.delta is None else np.ravel(self.delta).tolist():
            check_delta(delta)
        for length in () if self.min_length is None else np.ravel(self.min_length).tolist():
            check_count("--min-length", length)
        if self.mu0 is not None:
            check_finite("--mu0", self.mu0)
        for width in () if self.fwhm is None else np.ravel(self.fwhm).tolist():
            if not 0 <= check_finite("--fwhm", width) <= MOST_FWHM:
                raise UsageError(f"--fwhm is {width:g}; give from 0 to {MOST_FWHM:g} cells.")

    def widths(self, shape: Shape) -> tuple[float, ...] | None:
        """Return the given FWHM on each axis of a grid, if there is one."""
        return None if self.fwhm is None else _per_axis("--fwhm", self.fwhm, shape)

    def eligible(self, shape: Shape) -> Eligible:
        """Return which regions get an interval, in data of this `shape`."""
        return self._on_line(*shape) if len(shape) == 1 else self._on_grid(shape)

    def _on_line(self, n: int) -> Eligible:
        eligible = self._given((n,)) or self._usual_on_line(n)
        length = max(*eligible.lengths, min(self.least_length, n))
        return Eligible(eligible.deltas, (length,), self.multiscale)

    def _usual_on_line(self, n: int) -> Eligible:
        if self.multiscale or self.default_length:
            length = min(self.default_length or 1, n)
            return Eligible((length / n,), (length,))
        if n < 2 * _DEFAULT_SPAN and self.least_length > 1:  # So that two regions can differ.
            return _of_length(n // 2, (n,))
        if n < _DEFAULT_SPAN:
            raise DataError(
                f"Too few points: the signal has {n}, and by default a region spans "
                f"{_DEFAULT_SPAN}. Give more data, or a smaller --min-length."
            )
        return _default_on_line(n)

    def _on_grid(self, shape: Shape) -> Eligible:
        """Boxes of all sizes share one K, under every method."""
        if self.multiscale and self.default_length is None:
            raise UsageError("--multiscale is for lines. On a grid, leave it out.")
        if (given := self._given(shape)) is not None:
            return given
        if self.multiscale:
            return _of_length([min(_LEAST_SIDE, side) for side in shape], shape)
        return _of_delta(float(np.clip(_DEFAULT_SPAN / min(shape), *_GRID_DELTAS)), shape)

    def _given(self, shape: Shape) -> Eligible | None:
        if self.min_length is not None:
            return _of_length(self.min_length, shape)
        return None if self.delta is None else _of_delta(self.delta, shape)


def _check_sigma(sigma: str | float) -> str | float:
    """Return the name of an estimate, or a known σ as a number."""
    if sigma in SIGMAS:
        return sigma
    try:
        known = float(sigma)
    except (TypeError, ValueError):
        known = math.nan
    if not 0 < known < LARGEST:
        raise UsageError(f'--sigma is "{sigma}"; give {", ".join(SIGMAS)} or a positive number.')
    return known


@lru_cache(maxsize=64)  # The samples of a cohort mostly have one length.
def _default_on_line(n: int) -> Eligible:
    return _of_delta(max(DEFAULT_DELTA, _DEFAULT_SPAN / n), (n,))


def _of_delta(delta: float | Sequence[float], shape: Shape) -> Eligible:
    deltas = _per_axis("--delta", delta, shape)
    return Eligible(deltas, tuple(map(shortest_length, deltas, shape)))


def _of_length(min_length: int | Sequence[int], shape: Shape) -> Eligible:
    lengths = tuple(map(int, _per_axis("--min-length", min_length, shape)))
    if any(length > side for length, side in zip(lengths, shape, strict=True)):
        raise DataError(
            f"--min-length {' × '.join(map(str, lengths))} is more than the "
            f"{' × '.join(map(str, shape))} points of the data. Lower it."
        )
    return Eligible(tuple(np.divide(lengths, shape).tolist()), lengths)


def _per_axis(flag: str, value: float | Sequence[float], shape: Shape) -> tuple[float, ...]:
    values = np.ravel(value).astype(float).tolist()
    if len(values) not in (1, len(shape)):
        raise UsageError(
            f"{flag} has {len(values)} values for data of {counted(len(shape), 'dimension')}. "
            "Give one value, or one per axis of a grid."
        )
    return tuple(values * (len(shape) // len(values)))
