"""BED, .seg and CNVkit's .cns."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from posir_cli.core.findings import NO_READS, Change, Segment
from posir_cli.core.results import Outcome, regions_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.genome import genes_in
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.writers.destination import cell

Rows = Iterator[Sequence[Any]]
_GENERIC = re.compile(r"log2(_copy_ratio|_tnratio_corrected)?|value|column_\d+", re.IGNORECASE)
_BED_HEADER = ("#", "track", "browser")  # A line that starts so is no region, to BED's readers.
_NULL_LOG2 = -20.0  # CNVkit's own log2 for no reads. It would drop a row that has none.


@dataclass(frozen=True)
class _Stretch(Segment):
    """The points of a change's stretch, with its size in the place of a mean."""

    change: Change = field(kw_only=True)


def _placed(result: Outcome, dataset: Dataset) -> list[tuple[str, int, int, Segment]]:
    """Each region with its chromosome, 0-based start and excluded end, in the genome's order."""
    positions, placed = dataset.positions, []
    for segment in (*regions_of(result), *map(_as_region, result.changes)):
        start, end = segment.start, segment.end
        if positions is not None and (segment.n or segment.from_ is not None):
            first, last = segment.from_, segment.to
            if not segment.n and isinstance(first, int) and isinstance(last, int) and first > last:
                continue
            if not (isinstance(first, int) and isinstance(last, int) and 0 <= first <= last):
                raise DataError(
                    f"Genome formats need rising whole-number positions, and a segment runs from "
                    f"{first} to {last}. Fix the positions, or write tsv."
                )
            start, end = max(0, first - positions.offset), last
        elif positions is not None:
            continue
        assert isinstance(start, int)
        assert isinstance(end, int)
        placed.append((segment.group or dataset.stem, start, end, segment))
    rank = {label: i for i, label in enumerate(dataset.groups.labels if dataset.groups else ())}
    return sorted(placed, key=lambda row: (rank.get(row[0], len(rank)), *row[:3]))


def _is_generic(result: Outcome) -> bool:
    return bool(_GENERIC.fullmatch(result.sample or "value"))


def _identity(result: Outcome, dataset: Dataset, samples: int) -> str:
    """A lone column called log2 or value says less than its file's name."""
    return dataset.stem if _is_generic(result) and samples == 1 else str(result.sample)


def _as_region(change: Change) -> _Stretch:
    start, end = change.earliest - 1, change.latest + 1
    size = change.size, change.size_lower, change.size_upper
    labels: dict[str, Any] = {"group": change.group, "from_": change.from_, "to": change.to}
    return _Stretch(start, end, end - start, *size, **labels, change=change)


def _place_and_size(change: Change, dataset: Dataset) -> list[Any]:
    """Return the 0-based start of the new level and its limits, `size_p` and `relative_size`."""
    places: list[Any] = [change.position, change.position_lower, change.position_upper]
    if dataset.positions is not None:
        places = [change.at, change.at_lower, change.at_upper]
        if not all(isinstance(place, int) for place in places):
            raise DataError(
                f"Genome formats need whole-number positions, and a change lies from {places[1]} "
                f"to {places[2]}, most likely at {places[0]}. Fix the positions, or write tsv."
            )
        places = [max(0, place - dataset.positions.offset) for place in places]
    return [*places, change.size_p, change.relative_size]


def _bed(results: Sequence[Outcome], parts: Sequence[Dataset]) -> Rows:
    for result, dataset in zip(results, parts, strict=True):
        identity = _identity(result, dataset, len(results))
        for chromosome, start, end, s in _placed(result, dataset):
            name = s.name if s.name and len(results) == 1 else identity
            if s.reason == NO_READS:
                name += f":{NO_READS}"
            chromosome, name = (re.sub(r"\s", "_", text) for text in (chromosome, name))
            if chromosome.startswith(_BED_HEADER) or not (chromosome + name).isprintable():
                raise DataError(
                    f"BED cannot hold {chromosome!r} with {name!r}: a name may have no control "
                    "character, and no line may start with #, track or browser. Rename it, or "
                    "write tsv."
                )
            more = _place_and_size(s.change, dataset) if isinstance(s, _Stretch) else []
            if len(results) > 1 and s.name:
                more.append(s.name)
            yield chromosome, start, end, name, 0, ".", s.mean, s.lower, s.upper, s.n, *more


def _log2(segment: Segment) -> float | None:
    return _NULL_LOG2 if segment.reason == NO_READS else segment.mean


def _seg(results: Sequence[Outcome], parts: Sequence[Dataset]) -> Rows:
    yield "ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"
    for result, dataset in zip(results, parts, strict=True):
        identity = _identity(result, dataset, len(results))
        previous: Any = None
        for chromosome, start, end, segment in _placed(result, dataset):
            if _log2(segment) is None:
                continue
            if previous and previous[0] == chromosome:
                start = max(start, previous[1])  # Neighbouring bins may overlap; rows may not.
                if segment.start < previous[2] or start >= end:
                    raise DataError(
                        f"Two regions overlap on {chromosome}, which a .seg file cannot hold. "
                        "Write bed or tsv."
                    )
            previous = chromosome, end, segment.end
            yield identity, chromosome, start + 1, end, segment.n, _log2(segment)


def _cns(results: Sequence[Outcome], parts: Sequence[Dataset]) -> Rows:
    if len(results) > 1:
        raise UsageError("A .cns file holds one sample. Choose one --column, or write seg.")
    (dataset,) = parts
    values, genes, weights = dataset.values, *map(dataset.extras.get, ("gene", "weight"))
    has_reasons = any(one.reason == NO_READS for one in results[0].segments)
    header = "chromosome", "start", "end", "gene", "log2", "probes", "weight", "ci_lo", "ci_hi"
    yield *header, *["reason"] * has_reasons
    for chromosome, start, end, s in _placed(results[0], dataset):
        if _log2(s) is None:
            continue
        rows = np.arange(s.start, s.end)  # type: ignore[arg-type]
        if dataset.groups:
            rows = rows[dataset.groups.codes[rows] == dataset.groups.codes[rows[0]]]
        measured, names = rows[~np.isnan(values[rows])], []
        if isinstance(genes, Groups):
            cells = (genes.labels[code] for code in dict.fromkeys(genes.codes[rows].tolist()))
            names = [name for text in cells for name in genes_in(text)]
        weight = float(np.nansum(weights[measured])) if isinstance(weights, np.ndarray) else s.n
        gene = ",".join(dict.fromkeys(names)) or s.name or "-"
        row = chromosome, start, end, gene, _log2(s), s.n, weight, s.lower, s.upper
        yield *row, *[s.reason] * has_reasons


WRITERS: dict[str, Callable[[Sequence[Outcome], Sequence[Dataset]], Rows]] = {
    "bed": _bed,
    "seg": _seg,
    "cns": _cns,
}


def genome_text(form: str, results: Sequence[Outcome], parts: Sequence[Dataset]) -> str:
    """Return `results` as the text of a file of `form`, placed by the positions of their `parts`.

    These formats know no quoting, so tabs and line ends in a name become spaces.
    """
    for part in parts:
        if part.positions is not None:
            part.positions.refuse_labels(f"A .{form} file needs coordinates", "Write tsv.")
    rows = WRITERS[form](results, parts)
    return "".join("\t".join(" ".join(cell(v).split()) for v in row) + "\n" for row in rows)
