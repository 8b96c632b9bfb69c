from dataclasses import asdict
from functools import partial
from typing import Annotated

from posir_cli.cli import options
from posir_cli.cli.options import Analysis, Prune, Segmentation
from posir_cli.cli.scope.call import Outcome

Breakpoints = Annotated[
    str | None,
    options.regions(
        "LIST",
        "Your breakpoints, as in 120,340, or a file of them. Each is the number of rows "
        "before a change. - is standard input.",
        "-b",
        "--breakpoints",
    ),
]
Regions = Annotated[
    str | None,
    options.regions(
        "FILE",
        "Your regions: a table of start and end, or BED. The segments of a copy-number "
        "caller work too and, on a grid, boxes or a label image, which numbers each region's "
        "cells.",
    ),
]
RegionsFormat = Annotated[
    str | None,
    options.regions("KIND", "The format of --regions. It takes the values of --input-format."),
]
Sample = Annotated[
    str | None,
    options.regions(
        "NAME",
        "The sample to take from a --regions file that lists several. It is also the name "
        "written in .seg output.",
    ),
]


def ci(
    analysis: Analysis,
    segmentation: Segmentation,
    breakpoints: Breakpoints = None,
    regions: Regions = None,
    regions_format: RegionsFormat = None,
    sample: Sample = None,
    prune: Prune = False,
    min_change: options.MinChange = "0",
) -> Outcome:
    """Give each segment's mean an interval, and test the breakpoints.

    With none of -b, --regions, -k and --penalty, the data choose the breakpoints.

    Example: posir ci signal.csv --method local --plot signal.png
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.regions import GivenRegions
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit
    from posir_cli.core.min_change import MinChange

    MinChange.of(min_change).check_level(analysis.mu0)
    given = GivenRegions(
        path=regions,
        breakpoints=breakpoints,
        form=regions_format,
        sample=sample,
        encoding=analysis.source.encoding,
        grid=analysis.grid,
        shape=analysis.cells.shape,
    )
    ask = partial(Fit.ci, prune=prune, min_change=min_change, **asdict(segmentation))
    return run(analysis, Question("ci", ask, given))
