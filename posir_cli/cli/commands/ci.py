from dataclasses import asdict
from functools import cache, partial
from typing import Annotated, Any

from posir_cli import progress
from posir_cli.checks import check_exclusive
from posir_cli.cli import facts, options
from posir_cli.cli.options import Job, Prune, Segmentation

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
    job: Job,
    segmentation: Segmentation,
    breakpoints: Breakpoints = None,
    regions: Regions = None,
    regions_format: RegionsFormat = None,
    sample: Sample = None,
    prune: Prune = False,
    min_change: options.MinChange = "0",
) -> None:
    """Give each segment's mean an interval, and test the breakpoints.

    With none of -b, --regions, -k and --penalty, the data choose the breakpoints.

    Example: posir ci signal.csv --method local --plot signal.png
    """
    from posir_cli import api
    from posir_cli.cli.dispatch import pipeline_for
    from posir_cli.core.min_change import MinChange
    from posir_cli.readers.breakpoints import read_breakpoints
    from posir_cli.readers.regions import RegionFile
    from posir_cli.readers.tracks import cut_runs

    chosen = {"--regions": regions, "--breakpoints": breakpoints}
    check_exclusive(chosen | {"--n-bkps": segmentation.n_bkps, "--penalty": segmentation.penalty})
    MinChange.of(min_change).check_level(job.mu0)
    read_regions, read_listed = cache(RegionFile), cache(read_breakpoints)

    def cut_at_regions(part: Any) -> Any:
        if regions is None or not part.weighs_widths:
            return part
        return cut_runs(part, read_regions(regions, job.grid, job.source.encoding, regions_format))

    def regions_for(part: Any) -> dict[str, Any]:
        if regions is not None and job.grid:
            from posir_cli.cli.grids import grid_regions

            return grid_regions(job, part, regions, regions_format, sample)
        if regions is not None:
            file = read_regions(regions, job.grid, job.source.encoding, regions_format)
            facts.current().sample_used = file.rows_by_sample is not None
            return {"regions": file.for_sample(part, sample)}
        if breakpoints is None:
            return {}
        if not (listed := read_listed(breakpoints, job.source.encoding)):
            progress.note("The list of breakpoints is empty, so nothing is cut.")
        return {"breakpoints": listed}

    analyse = partial(api.ci, prune=prune, min_change=min_change, **asdict(segmentation))
    pipeline_for(job, sample).run(
        analyse, "ci", regions_for, (breakpoints, regions), cut_at_regions, asdict(segmentation)
    )
