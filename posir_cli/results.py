"""What the functions return: the core's records, which here learn to print, plot and convert.

The writers are imported as they are needed, so that an analysis does not wait for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from posir_cli.core.results import Outcome, Ruling
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.grid import Grid
from posir_cli.core.signals.line import Line
from posir_cli.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from posir_cli.methods.replicates.contrast import Contrast


@dataclass(frozen=True)
class Result(Outcome):
    __doc__ = Outcome.__doc__

    def __str__(self) -> str:
        from posir_cli.writers.report import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from posir_cli.writers.report import as_html

        return as_html(self)

    def to_frame(self) -> "pd.DataFrame":
        """Return the command's flat output as a DataFrame, with NaN or None where it prints NA."""
        from posir_cli.writers.columns import frame

        return frame(self)

    def to_dict(self) -> dict[str, Any]:
        """Return this result as the JSON output holds it."""
        from posir_cli.writers.columns import nested

        return nested(self)

    def plot(self) -> "Figure":
        """Return the plot that the command draws, as a matplotlib figure."""
        from posir_cli.methods.replicates.samples import Estimate
        from posir_cli.writers.plots.grid import plot_grid
        from posir_cli.writers.plots.line import plot_changes, plot_results

        signal = getattr(self, "_signal", None)
        if isinstance(signal, Grid):
            return plot_grid(self, signal.raw, signal.space, None)
        if not isinstance(signal, Line):
            raise UsageError("A copied or stored result has no data to draw. Plot the original.")
        positions = signal.positions or signal.positions_of_index()
        if isinstance(signal.samples, Estimate):
            own = signal.samples.replicates
            columns = {str(i): column for i, column in enumerate(own.samples.values.T)}
            data = Dataset(columns, "", signal.groups, positions, weights=own.samples.weights)
            return plot_replicates([(self, own.contrast)], data, None)
        values = np.full(signal.rows, np.nan)
        values[signal.rows_of_points(np.arange(signal.n))] = signal.centre + signal.scale * signal.z
        if signal.with_cycle is not None:
            values = signal.with_cycle
        draw = plot_changes if self.kind == "changes" else plot_results
        return draw([self], [Dataset({"": values}, "", signal.groups, positions)], None)


@dataclass(frozen=True)
class Gate(Ruling):
    __doc__ = Ruling.__doc__

    def __str__(self) -> str:
        from posir_cli.writers.gate import gate_text

        return gate_text(self)

    def to_frame(self) -> "pd.DataFrame":
        """Return the command's flat output as a DataFrame."""
        import pandas as pd

        from posir_cli.writers.gate import gate_rows

        names, rows = gate_rows(self)
        return pd.DataFrame(rows, columns=names).astype(dict.fromkeys(names[2:7], float))

    def to_dict(self) -> dict[str, Any]:
        """Return this as the JSON output holds it."""
        from posir_cli.writers.gate import gate_record

        return gate_record(self)


def plot_replicates(
    contrasts: Sequence[tuple[Outcome, "Contrast"]], part: Dataset, path: Path | None
) -> "Figure":
    """Work out the curves behind each result and its contrast, and save their plot at any `path`.

    `part` has a column for every sample, in the order to which the contrasts refer. Its weights are
    one per position, or a column for each sample.
    """
    from posir_cli.methods.replicates.samples import LEAST_VALUES, Replicates
    from posir_cli.writers.plots.replicates import Compared, ConditionCurves, plot_comparisons

    values = np.column_stack(list(part.samples.values()))
    weights = part.weights if part.weights is not None and part.weights.ndim == 2 else None
    compared = []
    for result, contrast in contrasts:
        replicates = Replicates(values, contrast, weights)
        named = zip(contrast.conditions or ("all samples",), replicates.conditions, strict=False)
        conditions = [ConditionCurves(name, one.values, one.means) for name, one in named]
        estimate = replicates.estimate(LEAST_VALUES if result.traits.of_population else 1)
        name = contrast.name if contrast.is_difference else None
        compared.append(Compared(result, name or "mean", conditions, estimate))
    return plot_comparisons(compared, part, path)
