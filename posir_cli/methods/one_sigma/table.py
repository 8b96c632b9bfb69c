"""The paper's Theorem 2: one σ̂, and K from a table of the Gaussian scan of its equation 10."""

from collections.abc import Callable
from functools import partial

from posir_cli.core.family import NoiseModel
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, StandardErrors
from posir_cli.core.noise import sigma_from_segments
from posir_cli.core.settings import FROM_SEGMENTS
from posir_cli.methods.method import Method, Recipe
from posir_cli.methods.one_sigma.gaussian import known_sigma_null
from posir_cli.methods.one_sigma.line import OneSigmaOnLine

# Below this, the error of σ̂ matters: without and with --multiscale, whose table has no caution
# to outweigh it.
_FEW_POINTS = (30, 200)


def _on_line(noise: OneSigmaOnLine, errors: StandardErrors) -> Calibration:
    settings, shape = noise.settings, noise.signal.z.shape
    null, source = known_sigma_null(shape, noise.eligible, settings.alpha, 0, settings.table)
    return Calibration(null, source, partial(doubts, noise, noise.plain.warnings))


def doubts(noise: NoiseModel, flaws: Callable[[], list[Notice]]) -> list[Notice]:
    """Return the warnings about `noise`, with its `flaws`."""
    n, choice, notices = noise.signal.n, noise.settings.sigma, flaws()
    if n < _FEW_POINTS[noise.eligible.multiscale] and isinstance(choice, str):
        message = f"σ̂ is uncertain on {n} points. --method exact allows for that."
        notices.append(Notice("few_points", message))
    if choice in FROM_SEGMENTS:
        notices.append(sigma_from_segments(choice))
    return notices


CONDITION = "if the noise is independent, light-tailed and of one variance"
METHOD = Method(
    {"intervals": Recipe(OneSigmaOnLine, _on_line, CONDITION)},
    on_grids=f"{__package__}.grid",
    tabled=True,
    one_sigma=True,
)
