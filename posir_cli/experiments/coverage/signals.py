"""Single signals of noise and jumps, on a line or in boxes: what `widths` and `stretches` share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from posir_cli.arrays import Shape
from posir_cli.checks import check_count, check_finite, check_shape
from posir_cli.core.settings import Settings
from posir_cli.errors import UsageError
from posir_cli.experiments.coverage.harness import Case, Experiment, Row
from posir_cli.experiments.coverage.request import GRID_SIDE, Request
from posir_cli.experiments.resampling import resampled
from posir_cli.methods.registry import method_named
from posir_cli.nulls.simulation.noises import Noise
from posir_cli.nulls.simulation.plan import batch_size

_POINTS = 1000  # The default of `n` on a line, which takes seconds.
# Batches, and so what a seed gives, depend on these.
_CHANGES_COST, _REGION_COST, _MOST_IN_BATCH = 1000, 50, 1000
_LARGEST_JUMP = 10**6  # In σ. Far larger ones leave no digits for the noise.
# Of what is counted under a pooled σ̂, a K by length, `changes` or resampled noise. Raise it when
# those procedures change, so that a resumed run says that it mixes two.
_REVISION = 4


@dataclass(frozen=True)
class Signals:
    """The checked `request`: signals of each of the `noises` and `shapes`, with so many `jumps`.

    The `settings` of their fits have a row for each δ and a column for each α.
    """

    request: Request
    noises: list[Noise]
    shapes: list[Shape]
    settings: list[list[Settings]]
    jumps: int
    jump_size: float | None

    @classmethod
    def of(cls, request: Request) -> "Signals":
        """Return the signals that the `request` describes, or raise an error that says why not."""
        base, dim, jump_size = request.settings, request.dim, _jump_size(request)
        if base.sigma != "pooled":
            reason = "matters only to --sigma pooled. Add that, or leave it out."
            request.refuse("n_bkps", reason=reason)
        noises = _noises(request)
        shapes = [check_shape(dim, n) for n in request.sides(_POINTS if dim == 1 else GRID_SIDE)]
        settings = [
            [replace(base, delta=delta, alpha=alpha) for alpha in request.alphas]
            for delta in request.deltas
        ]
        jumps = check_count("--jumps", request.jumps, 0)
        for shape in shapes:
            for row in settings:
                row[0].eligible(shape)
            if shape[0] < 2 or (dim == 1 and jumps >= shape[0]):
                raise UsageError(
                    f"--n {shape[0]} is too small. It needs 2 points, and more than --jumps."
                )
        if base.sigma == "segment" or (base.sigma == "pooled" and dim > 1):
            raise UsageError(f"coverage cannot use --sigma {base.sigma} here. Use diff or global.")
        return cls(request, noises, shapes, settings, jumps, jump_size)

    @property
    def _varies_by_region(self) -> bool:
        """Whether K or σ̂ differs among a signal's regions."""
        base = self.request.settings
        return base.multiscale or not method_named(base.method).one_sigma

    @property
    def runs(self) -> int:
        return self.request.runs(quick=not (self._varies_by_region or self.request.changes))

    def labels(self) -> Row:
        """Return the columns that follow the results in every row."""
        base = self.request.settings
        labels: Row = {"sigma": base.sigma, "method": base.method}
        labels |= {"jumps": self.jumps, "trajectories": self.runs}
        if base.multiscale:
            labels["multiscale"] = True
        if self.jump_size is not None:
            labels["jump_size"] = self.jump_size
        return labels

    def experiment(self, cases: Sequence[Case], newer_counters: tuple[str, ...] = ()) -> Experiment:
        """Return the experiment that runs these `cases` of the signals."""
        request, base = self.request, self.request.settings
        cost = _REGION_COST if self._varies_by_region else _CHANGES_COST if request.changes else 1
        points = len(self.noises) * sum(map(math.prod, self.shapes))
        batch = batch_size((points * cost,), _MOST_IN_BATCH)

        identity: Row = {"noise": [noise.identity or noise.name for noise in self.noises]}
        identity |= {"n": self.shapes, "delta": request.deltas, "alpha": request.alphas}
        identity |= self.labels() | {"n_bkps": request.n_bkps}
        identity["table"] = base.table and base.table.checksum()
        if request.changes:
            identity["changes"] = True
        if request.block is not None:
            identity["block"] = request.block
        is_resampled = request.residuals is not None
        is_revised = (
            self._varies_by_region or base.sigma == "pooled" or is_resampled or request.changes
        )
        revision = _REVISION if is_revised else 0
        return Experiment(cases, self.runs, batch, identity, revision, newer_counters)


def calibration_seed(settings: Settings) -> int:
    """Return a seed for a fit's own simulation, which must not see the signals it is tried on."""
    return settings.seed + 1


def _jump_size(request: Request) -> float | None:
    if request.jump_size is None:
        return None
    if not (request.changes and request.jumps):
        raise UsageError("--jump-size needs --changes and --jumps. Add those, or leave it out.")
    size = check_finite("--jump-size", request.jump_size)
    if not 0 < size <= _LARGEST_JUMP:
        raise UsageError(
            f"--jump-size is {size:g}. Take one above 0 and at most {_LARGEST_JUMP:,}."
        )
    return size


def _noises(request: Request) -> list[Noise]:
    """Return the resampled residuals, if there are any, or the named noises."""
    if request.residuals is not None:
        return [resampled(request.residuals, request.block)]
    request.refuse(
        "block", reason="is for noise from a file. Name one in --noise, or leave it out."
    )
    return request.noises()
