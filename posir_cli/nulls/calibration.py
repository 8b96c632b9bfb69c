"""A null distribution that no table holds: draw the largest statistic many times, from a seed."""

import math

from posir_cli.arrays import Floats
from posir_cli.errors import UsageError
from posir_cli.nulls.simulation.plan import Draw, Plan
from posir_cli.nulls.simulation.runner import collect
from posir_cli.nulls.table import ALPHAS

_MOST_DRAWS = 10**6
_BEYOND_K = 20  # Draws beyond K, so that its level is known to about a fifth of itself.
# A curve of quantiles keeps the levels with this many draws above them, and below.
_LEAST_ABOVE, _LEAST_BELOW = 30, 5


def calibrate(draw: Draw, count: int, batch: int, seed: int, hint: str = "") -> Floats:
    """Return `count` largest statistics, of which `draw(rng, size)` gives a `batch` at a time.

    They depend on the `seed` and the `batch`, and not on the cores. If the work is slow, the user
    is shown the `hint`.
    """
    return collect(Plan(draw, count, batch, seed, "Calibrating", hint))


def draws_needed(alpha: float, wanted: int) -> int:
    """Return how many signals to simulate: `wanted`, or enough for `alpha` if that is more."""
    if _BEYOND_K / alpha > _MOST_DRAWS:
        raise UsageError(
            f"--alpha {alpha:g} is too small to simulate. "
            f"Take {_BEYOND_K / _MOST_DRAWS:g} or more, or use --method table."
        )
    return max(wanted, math.ceil(_BEYOND_K / alpha) - 1)


def curve_levels(count: int) -> list[float]:
    """Return the levels α whose quantiles `count` simulated maxima place well enough."""
    return [a for a in ALPHAS if a * count >= _LEAST_ABOVE and (1 - a) * count >= _LEAST_BELOW]
