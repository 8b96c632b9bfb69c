"""The exact method: the Gaussian scan simulated at the data's own size, with σ̂ inside it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, StandardErrors
from posir_cli.core.noise import sigma_from_segments
from posir_cli.core.results import Traits
from posir_cli.core.settings import FROM_SEGMENTS, Cut, SegmentationRule, Settings
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Groups
from posir_cli.methods.method import Method, Recipe
from posir_cli.methods.one_sigma.gaussian import Studentised, affordable, simulate_maxima
from posir_cli.methods.one_sigma.grid import OneSigmaInBoxes
from posir_cli.methods.one_sigma.line import OneSigmaOnLine
from posir_cli.nulls.distributions import EmpiricalNull, NullDistribution
from posir_cli.nulls.simulation import draws_needed
from posir_cli.regions.rectangles import check_eligible

_MOST_IF_SLOW = 3999  # A segmentation, a penalty or weights cost several times a plain scan.


@lru_cache(maxsize=32)
def _null(draw: Studentised, alpha: float, seed: int) -> tuple[NullDistribution, str]:
    wanted = affordable(draw.shape, draw.lengths)
    slow = draw.refit is not None or draw.multiscale or draw.weights is not None
    count = draws_needed(alpha, min(wanted, _MOST_IF_SLOW) if slow else wanted)
    maxima = simulate_maxima(draw, count, seed)
    return EmpiricalNull(maxima), f"simulation of {count:,} Gaussian signals, σ̂ included"


def _plain_draw(noise: OneSigmaOnLine | OneSigmaInBoxes) -> Studentised:
    signal, choice = noise.signal, noise.settings.sigma
    estimate = choice if isinstance(choice, str) else None
    return Studentised(
        signal.z.shape, noise.eligible.lengths, tuple(signal.edges.tolist()), estimate
    )


@dataclass(frozen=True)
class _Refit:
    """Returns the pooled σ̂ of other values, fitted as a line with these groups and weights was."""

    edges: tuple[int, ...]
    weight_bytes: bytes | None  # Not an array, so that this can be the key of a cache.
    rule: SegmentationRule

    @classmethod
    def of(cls, line: Line, rule: SegmentationRule) -> "_Refit":
        weight_bytes = None if line.weights is None else line.weights.tobytes()
        # Both engines are exact, and this one costs nothing to set up.
        return cls(tuple(line.edges.tolist()), weight_bytes, replace(rule, engine="pruned"))

    def __call__(self, values: Floats) -> float:
        sizes = np.diff(self.edges)
        groups = Groups(tuple(map(str, range(sizes.size))), np.arange(sizes.size).repeat(sizes))
        weights = None if self.weight_bytes is None else np.frombuffer(self.weight_bytes)
        settings = Settings(sigma="pooled", pooled_about=Cut(self.rule))
        return OneSigmaOnLine(Line(values, groups, weights), settings).sigma()


def _on_line(noise: OneSigmaOnLine, errors: StandardErrors) -> Calibration:
    line, settings = noise.signal, noise.settings
    cut = settings.pooled_about if settings.sigma in FROM_SEGMENTS else None
    check_eligible(line, noise.eligible, errors)

    # posir's own segmentation is repeated on each simulated signal. The user's cannot be.
    draw = replace(_plain_draw(noise), multiscale=noise.eligible.multiscale)
    if cut and cut.rule:
        draw = replace(draw, refit=_Refit.of(line, cut.rule))
    elif cut and cut.spans is not None:
        draw = replace(draw, spans=tuple(map(tuple, line.points(cut.spans).tolist())))
    if line.weights is not None:
        draw = replace(draw, weight_bytes=line.weights.tobytes())

    def doubts() -> list[Notice]:
        is_given = draw.spans is not None
        return noise.plain.warnings() + [sigma_from_segments(settings.sigma)] * is_given

    return Calibration(*_null(draw, settings.alpha, int(settings.seed)), doubts)


def _in_boxes(noise: OneSigmaInBoxes, errors: StandardErrors) -> Calibration:
    grid, settings = noise.signal, noise.settings
    check_eligible(grid, noise.eligible, errors)
    mask = None if grid.inside is None else grid.inside.tobytes()
    draw = replace(_plain_draw(noise), mask_bytes=mask)
    return Calibration(*_null(draw, settings.alpha, int(settings.seed)), noise.plain.warnings)


def _settle(settings: Settings, papers_k: bool) -> Settings:
    check_exclusive({"--method exact": True, "--table": settings.table})
    check_exclusive({"--method exact": True, "--sigma segment": settings.sigma == "segment"})
    return settings


_CONDITION = "if the noise is independent, Gaussian and of one variance"
METHOD = Method(
    {
        "intervals": Recipe(OneSigmaOnLine, _on_line, _CONDITION),
        "boxes": Recipe(OneSigmaInBoxes, _in_boxes, _CONDITION),
    },
    _settle,
    one_sigma=True,
    traits=Traits(has_bounds=True),
)
