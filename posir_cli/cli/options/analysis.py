"""Options of the segmentation and of the inference."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli.options.declaring import inference, numbers, regions

Prune = Annotated[bool, regions(None, "Merge until all breakpoints are significant.", "--prune")]
MinChange = Annotated[
    str,
    inference("SIZE", "Count a difference only if it is surely over this; or a share, as in 5%."),
]
AcrossSamples = Annotated[
    bool, inference(None, "Spend α over all samples, and not on each.", "--across-samples")
]
Alpha = Annotated[float, inference("NUMBER", "The chance that any interval misses.")]
Sigma = Annotated[
    str, inference("SIGMA", "diff, global, pooled, segment, or a known σ.", "--sigma")
]
Method = Annotated[
    str,
    inference(
        "table|exact|robust|local",
        "local suits real data: uneven, dependent or heavy-tailed noise, and short segments. "
        "table is the paper's; exact suits short Gaussian signals; robust is a bootstrap.",
    ),
]
TabledMethod = Annotated[
    str, inference("table|local", "local implies --multiscale, from 5 points.")
]
Multiscale = Annotated[
    bool, inference(None, "Give each length its own K, from one point up.", "--multiscale")
]
Seed = Annotated[int, inference("N", "Seed of any simulation.")]
Table = Annotated[Path | None, inference("FILE", "Take K from this table of posir simulate.")]
Mu0 = Annotated[float | None, inference("NUMBER", "The level to test against.")]


@dataclass(frozen=True)
class Segmentation:
    """How posir chooses breakpoints. The fields are keywords of `api.segment`."""

    n_bkps: Annotated[
        int | None, regions("N", "Cut at this many breakpoints.", "-k", "--n-bkps")
    ] = None
    penalty: Annotated[
        float | None, regions("NUMBER", "Cut with this cost per breakpoint, in σ².")
    ] = None
    min_size: Annotated[int, regions("N", "Fewest points that a cut leaves in a segment.")] = 2
    engine: Annotated[
        str, regions("auto|ruptures|pruned", "Both are exact; pruned is fast on long signals.")
    ] = "auto"


@dataclass(frozen=True)
class Inference:
    """The level, the eligible regions, and the method that calibrates the intervals."""

    alpha: Alpha = 0.05
    delta: Annotated[
        list[str] | None,
        inference(
            "SHARE",
            "Shortest region with an interval, as a share of the data, or of each axis. "
            "By default 0.005 (grids: 0.01), raised to span 10 points; --multiscale takes 1 point, "
            "and --method local 5.",
        ),
    ] = None
    min_length: Annotated[list[str] | None, inference("N", "The same, in points.")] = None
    sigma: Sigma = "diff"
    method: Method = "table"
    seed: Seed = DEFAULT_SEED
    table: Table = None
    multiscale: Multiscale = False

    def keywords(self) -> dict[str, Any]:
        """Return these options as the API's keywords, with lists parsed and --table read."""
        return dataclasses.asdict(self) | {
            "delta": numbers("--delta", self.delta),
            "min_length": numbers("--min-length", self.min_length),
            "table": given_table(self.table),
        }


def given_table(path: Path | None) -> Any:
    """Return the `QuantileTable` stored at `path`, or None if there is no path."""
    if path is None:
        return None
    from posir_cli.readers.quantiles import read_table

    return read_table(path)
