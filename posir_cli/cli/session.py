"""What every command does around its work: check the outputs, give feedback, keep a checkpoint."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from posir_cli import progress
from posir_cli.cli import facts
from posir_cli.cli.feedback import Feedback
from posir_cli.cli.options import Input, Output, Rows, Run
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import UsageError
from posir_cli.files import descriptor_of
from posir_cli.readers.layout import Overrides
from posir_cli.readers.placeholders import placeholders, without_low_coverage
from posir_cli.readers.repeats import merge_repeats, repeated_positions
from posir_cli.readers.signals import read_signals
from posir_cli.readers.tracks import uneven_bins, weighed_by_width
from posir_cli.writers.destination import check_targets
from posir_cli.writers.plots.canvas import check_plot


@contextmanager
def session(
    output: Output,
    inputs: Sequence[str | Path | None] = (),
    plot: Path | None = None,
    others: Iterable[Path | None] = (),
    has_page: bool = False,
) -> Iterator[Feedback]:
    """Yield the command's voice on standard error, which also hears the library's progress.

    First refuse an `output`, a `plot` or one of the `others` that could not be written, or that
    would overwrite one of the `inputs`. With `has_page`, the plot may be an HTML page.
    """
    if list(map(str, inputs)).count("-") > 1:
        raise UsageError("Only one input can come from standard input. Name a file for the other.")
    check_plot(plot, has_page)
    check_targets([output.path, plot, *others], inputs)
    feedback = Feedback(output.quiet)
    with progress.listening(feedback):
        yield feedback


def _is_stream(path: Path) -> bool:
    return descriptor_of(path) is not None or (path.exists() and not path.is_file())


@contextmanager
def resumable(run: Run, output: Output) -> Iterator[dict[str, Any]]:
    """Yield the run's keywords. A checkpoint that the user did not name goes at the end."""
    path = output.path
    if run.checkpoint is not None or path is None or _is_stream(path):
        yield asdict(run)
        return
    checkpoint = path.with_name(f"{path.name}.checkpoint")
    yield asdict(run) | {"checkpoint": checkpoint}
    checkpoint.unlink(missing_ok=True)


def overrides_of(source: Input) -> Overrides:
    text = source.sep, source.decimal, source.encoding, source.header, source.skip
    form = source.input_format and source.input_format.lower()
    return Overrides(*text, tuple(source.na or ()), form, source.sheet)


def load(file: str | Path, source: Input, **more: Any) -> Dataset:
    """Return the signals of `file`. `more` holds further keywords of `read_signals`."""
    dataset = read_signals(file, overrides_of(source), source.column or (), by=source.by, **more)
    known = facts.current()
    known.file, known.format = file, dataset.format
    return dataset


def load_parts(file: str, source: Input, rows: Rows, extras: bool = False) -> list[Dataset]:
    """A dataset per sample, with the warnings about its file and its values."""
    named = {"position": rows.position, "weights": rows.weights, "each": rows.each}
    dataset = load(file, source, everything=rows.all_columns, extras=extras, **named)
    parts = arranged(dataset, rows).parts()
    checked = [checked_part(part, rows.merge_repeats) for part in parts]
    if rows.merge_repeats and sum(part.values.size for part in checked) == sum(
        part.values.size for part in parts
    ):
        progress.note("--merge-repeats has no effect: no position repeats.")
    return checked


def arranged(dataset: Dataset, rows: Rows) -> Dataset:
    """Return `dataset` after --weights width, --drop-low-coverage and --sort."""
    if rows.weights is not None and dataset.weights is None:  # No column has the name width.
        dataset = weighed_by_width(dataset)
    if rows.drop_low_coverage:
        dataset = without_low_coverage(dataset)
    return dataset.in_order() if rows.sort else dataset


def checked_part(part: Dataset, merge: bool) -> Dataset:
    """Return `part` with the warnings about its rows, and if `merge`, with a row per position."""
    warnings = (*part.warnings, *placeholders(part), *uneven_bins(part))
    if merge:
        return replace(merge_repeats(part), warnings=warnings)
    return replace(part, warnings=(*warnings, *repeated_positions(part)))


def load_one(file: str | Path, source: Input, **more: Any) -> Dataset:
    """As `load`, for a command that takes a single column."""
    if len(source.column or ()) > 1:
        raise UsageError("This command takes one column. Give --column once.")
    dataset = load(file, source, **more)
    if dataset.series is not None and len(dataset.series.labels) > 1:
        raise UsageError(
            f"{file} holds {len(dataset.series.labels)} modifications, and this command takes one "
            "series. Keep the rows that have one code in column 4."
        )
    return dataset
