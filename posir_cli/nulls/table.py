"""A table of simulated quantiles, and its stored form."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from posir_cli.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

# Version 2 is for multiscale tables alone, which a reader of version 1 would take for plain ones.
FORMAT_VERSION = 2
LEAST_Q = -math.sqrt(2)  # The multiscale statistic of a whole signal with a sum of 0.
PAPER_RESOLUTION = {1: 50_000, 2: 400}  # Points a side, by dimension.
# The levels that a table holds by default: close enough for straight lines between them.
ALPHAS = (
    *(0.9999, 0.9995, 0.999, 0.998, 0.995, 0.99, 0.98, 0.97, 0.95, 0.925, 0.9, 0.85, 0.8, 0.75),
    *(0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.075, 0.05, 0.025, 0.02, 0.01, 0.005, 0.002),
    *(0.001, 0.0005, 0.0002, 0.0001),
)


@dataclass(frozen=True)
class QuantileTable:
    """Simulated critical values K of the scan statistic, over a grid of α and δ.

    Attributes
    ----------
    dim : int
        The number of axes of a trajectory.
    n : int
        Its points per axis.
    trajectories : int
        How many were simulated.
    seed : int
        The seed of the simulation.
    command : str
        The command that makes this table.
    alphas : tuple of float
        Significance levels, in falling order.
    deltas : tuple of float
        Least shares of an axis that a region covers, in falling order.
    k : tuple of tuple of float
        ``k[i][j]`` is the 1 - ``alphas[j]`` quantile at ``deltas[i]``. It rises with i and j.
    se : tuple of tuple of float
        The Monte Carlo standard error of each entry of `k`.
    multiscale : bool
        Whether `k` holds the quantiles q of the multiscale statistic in the place of K.
    """

    dim: int
    n: int
    trajectories: int
    seed: int
    command: str
    alphas: tuple[float, ...]
    deltas: tuple[float, ...]
    k: tuple[tuple[float, ...], ...]
    se: tuple[tuple[float, ...], ...]
    multiscale: bool = False

    def _version(self) -> int:
        return FORMAT_VERSION if self.multiscale else 1

    def _kind(self) -> dict[str, Any]:
        return {"multiscale": True} if self.multiscale else {}

    def rows(self) -> list[dict[str, Any]]:
        """Return a record per pair of δ and α, each with the settings of the simulation."""
        run = {name: getattr(self, name) for name in ("dim", "n", "trajectories", "seed")}
        run |= {"format_version": self._version(), "checksum": self.checksum()} | self._kind()
        return [
            {"alpha": alpha, "delta": delta, "k": k, "se": se, **run}
            for delta, ks, ses in zip(self.deltas, self.k, self.se, strict=True)
            for alpha, k, se in zip(self.alphas, ks, ses, strict=True)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """Return `rows` as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.rows())

    def checksum(self) -> str:
        """Return 16 hexadecimal digits that change if any number that determines K does."""
        numbers = [self.dim, self.n, self.trajectories, self.alphas, self.deltas, self.k, self.se]
        return hashlib.sha256(json.dumps([*numbers, *self._kind()]).encode()).hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        """Return the table as its JSON file holds it."""
        head = {"format": "posir-quantiles", "format_version": self._version()}
        numbers = {name: value for name, value in asdict(self).items() if name != "multiscale"}
        return head | numbers | {"checksum": self.checksum()} | self._kind()

    @classmethod
    def from_dict(cls, stored: Any, source: str) -> "QuantileTable":
        """Return the table that `to_dict` gave as `stored`.

        One that could give a wrong K raises a DataError, which names the file `source`.
        """
        try:
            version = stored["format_version"]
            if version > FORMAT_VERSION:
                raise DataError(f"{source} has format version {version}. Upgrade posir to read it.")
            stored = {"multiscale": False} | stored if version == 1 else stored
            values = {field.name: stored[field.name] for field in fields(cls)}
            for name in ("alphas", "deltas"):
                values[name] = tuple(map(float, values[name]))
            for name in ("k", "se"):
                values[name] = tuple(tuple(map(float, row)) for row in values[name])
            table = cls(**values)
            fault = table._fault()
            if not fault and stored.get("checksum", table.checksum()) != table.checksum():
                fault = "its numbers do not match their checksum"
        except DataError:
            raise
        except KeyError as error:
            fault = f"it has no {error}"
        except (TypeError, ValueError):
            fault = "a field has the wrong form"
        if fault:
            raise damaged(source, fault)
        return table

    def _fault(self) -> str:
        """Return what is wrong with the table, or an empty string."""
        k, alphas, deltas = np.array(self.k), np.array(self.alphas), np.array(self.deltas)
        if not all(isinstance(v, int) and v > 0 for v in (self.dim, self.n, self.trajectories)):
            return "dim, n and trajectories are not all positive whole numbers"
        if not k.size or not k.shape == np.shape(self.se) == (deltas.size, alphas.size):
            return "it does not hold one K for each α and δ"
        if not (np.all(np.diff([1, *alphas, 0]) < 0) and np.all(np.diff([2, *deltas, 0]) < 0)):
            return "its α or δ are out of range or out of order"
        if not (np.all(np.isfinite(k)) and np.all(k > (LEAST_Q if self.multiscale else 0))):
            return "a K is not a number in its range"
        if np.any(np.diff(k, axis=0) < 0) or np.any(np.diff(k, axis=1) < 0):
            return "K does not rise as α and δ fall"
        return ""


def damaged(source: str, fault: str) -> DataError:
    """Return the error for the table file `source`, where `fault` says what is wrong."""
    return DataError(
        f"{source} is damaged, or is no quantile table: {fault}. Make it again with posir simulate."
    )
