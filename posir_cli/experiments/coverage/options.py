"""The arguments of `posir_cli.coverage`, kept together so that each kind of study reads its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from posir_cli.checks import check_trajectories, listed
from posir_cli.core.settings import Settings
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import UsageError
from posir_cli.keywords import Options
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.nulls.noises import Noise, parse_noise

GRID_SIDE = 30  # The default of `n` on a grid, which takes seconds.
# They place an error of 5% to ± 0.2 points, or ± 0.7 where each run needs its own calibration.
_QUICK_RUNS, _SLOW_RUNS = 10_000, 1000
_FLAGS = {"residuals": "--noise FILE", "groups": "--by"}  # The others are named as their keywords.


@dataclass(frozen=True, kw_only=True)
class CoverageOptions:
    """What to simulate. `settings` hold the checked `sigma`, `method`, `seed` and `table`.

    The other fields are as `posir_cli.coverage` was given them, but that the `replicates` of a
    design are its contrast.
    """

    settings: Settings
    multiscale: bool
    noise: str | Sequence[str]
    residuals: ArrayLike | None
    block: int | None
    groups: ArrayLike | Groups | None
    dim: int
    n: int | Sequence[int] | None
    delta: float | Sequence[float] | None
    alpha: float | Sequence[float]
    trajectories: int | None
    jumps: int
    jump_size: float | None
    n_bkps: int | None
    changes: bool
    replicates: int | Sequence[int] | Contrast | None
    spread: Sequence[float] | None
    missing: float | Sequence[float] | None
    shape: str | None
    fwhm: float | Sequence[float] | None
    mask: ArrayLike | None

    def __post_init__(self) -> None:
        for name in ("noise", "n", "delta", "alpha"):
            if not listed(getattr(self, name)):
                raise UsageError(f"--{name} is an empty list. Give a value, or leave it out.")

    @property
    def alphas(self) -> list[float]:
        return [float(alpha) for alpha in listed(self.alpha)]

    @property
    def deltas(self) -> list[Any]:
        """Each δ, rising, or one None for the method's default."""
        return [None] if self.delta is None else sorted(map(float, listed(self.delta)))

    @property
    def options(self) -> Options:
        """The keywords of `posir_cli.fit` that are the same in every row."""
        own = self.settings
        return {"method": own.method, "sigma": own.sigma, "multiscale": self.multiscale}

    def noises(self) -> list[Noise]:
        """Return the named noises."""
        return [parse_noise(name) for name in listed(self.noise)]

    def sides(self, default: int) -> list[int]:
        """Return each `n`, or the `default` if there is none."""
        return listed(default if self.n is None else self.n)

    def runs(self, quick: bool = False) -> int:
        """Return the `trajectories`. By default there are more if each run is `quick`."""
        if self.trajectories is None:
            return _QUICK_RUNS if quick else _SLOW_RUNS
        return check_trajectories(self.trajectories)

    def refuse(self, *names: str, reason: str) -> None:
        """Raise an error if one of the keywords so named was given. `reason` follows its flag."""
        for name in names:
            value = self.settings.table if name == "table" else getattr(self, name)
            is_given = bool(value) if name in ("jumps", "changes") else value is not None
            if is_given:
                flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
                raise UsageError(f"{flag} {reason}")
