"""Options of the segmentation and of the inference."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli.options.declaring import inference, numbers, regions
from posir_cli.methods.registry import METHODS


def _methods_help() -> str:
    """Return a sentence on each method of the registry, and one on the default."""
    sentences = (f"{name} {entry.help}" for name, entry in METHODS.items())
    return " ".join(
        [*sentences, "By default local, or table with --sigma, --table or --multiscale."]
    )


Prune = Annotated[
    bool, regions(None, "Merge segments until every breakpoint is significant.", "--prune")
]
MinChange = Annotated[
    str,
    inference(
        "SIZE",
        "Count a difference only if it is surely over SIZE. Give it in the data's units, or "
        "as a share, as in 5%.",
    ),
]
AcrossSamples = Annotated[
    bool,
    inference(
        None, "Make --alpha hold for all samples together, and not for each.", "--across-samples"
    ),
]
Alpha = Annotated[
    float,
    inference(
        "NUMBER",
        "The chance that any interval misses. 0.05 gives 95% confidence, for all intervals "
        "at once.",
    ),
]
Sigma = Annotated[
    str | None,
    inference(
        "SIGMA",
        "Take one σ, the noise's standard deviation, for all regions. diff: from the differences "
        "of neighbours. global: from all values. pooled: about the segments' means. segment: in "
        "each segment by itself. A number is a known σ.",
        "--sigma",
    ),
]
Method = Annotated[str | None, inference("METHOD", _methods_help())]
TabledMethod = Annotated[
    str,
    inference(
        "table|local",
        "The method that the critical values are for. local implies --multiscale, with "
        "regions from 5 points up.",
    ),
]
Multiscale = Annotated[
    bool,
    inference(
        None,
        "Under one σ, give each length of region its own critical value. Regions from one point "
        "up then have intervals.",
        "--multiscale",
    ),
]
Seed = Annotated[int, inference("N", "The seed of any simulation.")]
Table = Annotated[
    Path | None, inference("FILE", "Take critical values from this table of posir simulate.")
]
Mu0 = Annotated[
    float | None,
    inference(
        "NUMBER",
        "The level to test the mean against. For a difference or a slope, it is 0 by default.",
    ),
]


@dataclass(frozen=True)
class Segmentation:
    """How posir chooses breakpoints. The fields are keywords of `api.segment`."""

    n_bkps: Annotated[
        int | None, regions("N", "Segment at this many breakpoints.", "-k", "--n-bkps")
    ] = None
    penalty: Annotated[
        float | None,
        regions(
            "NUMBER", "Segment with this cost per breakpoint. Its unit is σ², the noise's variance."
        ),
    ] = None
    min_size: Annotated[int, regions("N", "The fewest points in a segment.")] = 2
    engine: Annotated[
        str,
        regions(
            "ENGINE",
            "The algorithm that segments: ruptures or pruned. pruned is exact, and fast on long "
            "signals; with --penalty, ruptures can miss the optimum. auto chooses between them.",
        ),
    ] = "auto"


@dataclass(frozen=True)
class Inference:
    """The level, the eligible regions, and the method that calibrates the intervals."""

    alpha: Alpha = 0.05
    delta: Annotated[
        list[str] | None,
        inference(
            "SHARE",
            "The shortest region, as a share of the data (δ). Regions from there up have an "
            "interval, with the paper's critical value K. A grid takes one share, or one per axis. "
            "With none, K depends on the length, from 5 points up. For test and --method table it "
            "is by default 0.005 (grids: 0.01), raised to span 10 points.",
        ),
    ] = None
    min_length: Annotated[
        list[str] | None,
        inference("N", "The shortest region with an interval, in points. It replaces --delta."),
    ] = None
    sigma: Sigma = None
    method: Method = None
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
