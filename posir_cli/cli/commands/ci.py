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
        "Your regions: a table of from and to, or BED. Those are positions; start and end are "
        "rows. The segments of a copy-number caller work too and, on a grid, boxes or a label "
        "image, which numbers each region's cells.",
    ),
]
RegionsBy = Annotated[
    str | None,
    options.regions(
        "NAME",
        "A region for each label of this column, such as gene. It runs from the label's first row "
        "to its last in a group.",
    ),
]
Significant = Annotated[
    bool, options.output(None, "Keep only the regions that differ from --mu0.", "--significant")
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
    regions_by: RegionsBy = None,
    significant: Significant = False,
) -> Outcome:
    """Give each segment's mean an interval, and test the breakpoints.

    Example: posir ci signal.csv --plot signal.png
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.regions import GivenRegions
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit
    from posir_cli.core.intervals import MinChange

    MinChange.of(min_change).check_level(analysis.mu0)
    given = GivenRegions(
        path=regions,
        breakpoints=breakpoints,
        form=regions_format,
        sample=sample,
        encoding=analysis.source.encoding,
        grid=analysis.grid,
        shape=analysis.cells.shape,
        column=regions_by,
    )
    ask = partial(
        Fit.ci, prune=prune, min_change=min_change, significant=significant, **asdict(segmentation)
    )
    return run(analysis, Question("ci", ask, given))
