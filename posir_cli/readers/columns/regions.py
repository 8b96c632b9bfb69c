"""The columns of a table of regions: starts, ends, chromosomes, samples and names."""

from dataclasses import dataclass

from posir_cli.core.signals.genome import CHROMOSOME
from posir_cli.errors import DataError
from posir_cli.readers.formats import HEADERLESS, genome_columns
from posir_cli.readers.layout import Layout

_BED_NAME_COLUMN = 3


@dataclass(frozen=True)
class RegionColumns:
    """Column indices, with a start and an end per axis. `base` is where starts count from.

    If they are `by_position`, the starts and ends are the columns from and to, and the chromosome
    may be any group.
    """

    starts: list[int]
    ends: list[int]
    chromosome: int | None = None
    sample: int | None = None
    name: int | None = None
    base: int = 0
    by_position: bool = False


def region_columns(layout: Layout, grid: bool) -> RegionColumns:
    """Return the columns of `layout` that give regions, or with `grid` boxes."""
    width, name = layout.width, layout.named("name")
    if grid or layout.named("start_0") is not None:
        names = [f"{end}_{axis}" for axis in range(width // 2) for end in ("start", "end")]
        limits = map(layout.named, names) if layout.names else range(width)
        found = [i for i in limits if i is not None]
        if not found or len(found) % 2:
            raise DataError(f"{layout.source} needs the columns start_0, end_0, start_1, end_1, ….")
        return RegionColumns(found[::2], found[1::2], name=name)
    if (genome := genome_columns(layout)) and genome.end is not None:
        if layout.format in HEADERLESS and not layout.names and width > _BED_NAME_COLUMN:
            name = _BED_NAME_COLUMN
        base = genome.format.base
        return RegionColumns(
            [genome.start], [genome.end], genome.chromosome, genome.sample, name, base
        )
    start, end = (layout.named("start"), layout.named("end")) if layout.names else (0, 1)
    first, last, sample = map(layout.named, ("from", "to", "sample"))
    if (start is None or end is None) and first is not None and last is not None:
        group = layout.named(f"group|{CHROMOSOME}")
        return RegionColumns([first], [last], group, sample, name, by_position=True)
    if start is None or end is None or width < 2:
        raise DataError(
            f"{layout.source} needs the columns start and end, or from and to, or the form of a "
            "BED, .cns or .seg file. For a list of breakpoints, use --breakpoints."
        )
    return RegionColumns([start], [end], sample=sample, name=name)
