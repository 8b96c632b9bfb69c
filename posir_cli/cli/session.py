"""What every command does around its work: check the outputs, give feedback, keep a checkpoint."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.cli.feedback import Feedback
from posir_cli.cli.input_options import Input, Rows
from posir_cli.cli.options import MonteCarlo, Output
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import UsageError
from posir_cli.files import descriptor_of
from posir_cli.readers.layout import Overrides
from posir_cli.readers.rows import RowOptions, arranged, check_one_series, checked_part, settled
from posir_cli.readers.signals import read_signals
from posir_cli.writers.destination import check_plot, check_targets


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
def resumable(run: MonteCarlo, output: Output) -> Iterator[dict[str, Any]]:
    """Yield the run's keywords. A checkpoint that the user did not name goes at the end."""
    path = output.path
    if run.checkpoint is not None or path is None or _is_stream(path):
        yield asdict(run)
        return
    checkpoint = path.with_name(f"{path.name}.checkpoint")
    before = checkpoint.exists() and checkpoint.stat().st_mtime_ns
    yield asdict(run) | {"checkpoint": checkpoint}
    # One that the run left untouched is of another procedure, and its counts cannot be made again.
    if checkpoint.exists() and checkpoint.stat().st_mtime_ns != before:
        checkpoint.unlink()


def overrides_of(source: Input) -> Overrides:
    text = source.sep, source.decimal, source.encoding, source.header, source.skip
    form = source.input_format and source.input_format.lower()
    return Overrides(*text, tuple(source.na or ()), form, source.sheet)


def row_options_of(rows: Rows, as_is: bool) -> RowOptions:
    given: dict[str, Any] = vars(rows) | {"as_is": as_is}
    return RowOptions(**{field.name: given[field.name] for field in fields(RowOptions)})


def load(file: str | Path, source: Input, **more: Any) -> Dataset:
    """Return the signals of `file`. `more` holds further keywords of `read_signals`."""
    return read_signals(file, overrides_of(source), source.column or (), by=source.by, **more)


def load_parts(file: str, source: Input, rows: Rows, as_is: bool, **more: Any) -> list[Dataset]:
    """Return a dataset per sample, with its warnings. `more` is as in `load`."""
    named = {"position": rows.position, "weights": rows.weights, "each": rows.each}
    if rows.every is not None:
        return _load_bins(file, source, rows, as_is, **named | more)
    by_time, options = rows.sort is not False, row_options_of(rows, as_is)
    dataset = load(file, source, everything=rows.all_columns, by_time=by_time, **named | more)
    return settled(arranged(dataset, options).parts(), options)


def _load_bins(file: str, source: Input, rows: Rows, as_is: bool, **more: Any) -> list[Dataset]:
    """Return a dataset per sample, with a row for each bin of --every."""
    from posir_cli.readers.bins import Binning, dates_of

    binning = Binning.of(str(rows.every), rows.aggregate)
    if binning.aggregate == "count" and not rows.all_columns:
        more["choose"] = lambda layout, taken: []  # Unless --column names some, none is read.
    dataset = load(file, source, everything=rows.all_columns, **more)
    if not dataset.samples:
        dataset = replace(dataset, samples={"count": np.ones(dates_of(dataset).starts.size)})
    parts = [checked_part(part, row_options_of(rows, as_is)) for part in dataset.parts()]
    return binning.applied(parts, as_is)


def load_one(file: str | Path, source: Input, **more: Any) -> Dataset:
    """As `load`, for a command that takes a single column."""
    if len(source.column or ()) > 1:
        raise UsageError("This command takes one column. Give --column once.")
    dataset = load(file, source, **more)
    check_one_series(dataset, file)
    return dataset
