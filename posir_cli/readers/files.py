"""Several files, each of which is a sample."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from posir_cli import progress
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import PosirError, UsageError
from posir_cli.readers.signals import stem_of

T = TypeVar("T")


def by_name(files: Sequence[str]) -> dict[str, str]:
    """Return each of `files` under its bare name, or under its path if that name repeats.

    >>> list(by_name(["x/a.cnr.gz", "x/b.cnr", "y/b.cnr"]))
    ['a', 'x/b.cnr', 'y/b.cnr']
    """
    ((twice, count),) = Counter(Path(file).resolve() for file in files).most_common(1)
    if count > 1:
        raise UsageError(f"{twice.name} is given {count} times. Give each file once.")
    stems = Counter(map(stem_of, files))
    return {stem_of(file) if stems[stem_of(file)] == 1 else file: file for file in files}


def read_each(files: dict[str, str], read: Callable[[str, str], T]) -> list[T]:
    """Return `read(sample, file)` for each of `files`, with a progress bar.

    An error names its file. A note that holds for many files is said of the first.
    """
    parts, said = [], set()
    with progress.task("Files", len(files)) as advance:
        for sample, file in files.items():
            try:
                with progress.noted() as notes:
                    parts.append(read(sample, file))
            except PosirError as error:
                if file in error.message:
                    raise
                raise type(error)(f"{file}: {error.message}") from error
            for note in notes:
                if (pattern := note.replace(file, "")) not in said:
                    said.add(pattern)
                    progress.note(note)
            advance(1)
    return parts


def samples_of(files: Sequence[str], read: Callable[[str], list[Dataset]]) -> list[Dataset]:
    """Return the samples that `read` finds in `files`. Among several files, each names its own."""
    if len(files) == 1:
        return read(files[0])

    def named(name: str, file: str) -> list[Dataset]:
        parts = read(file)
        names = [f"{name}/{part.name}" for part in parts] if len(parts) > 1 else [name]
        return [replace(p, samples={own: p.values}) for p, own in zip(parts, names, strict=True)]

    return [part for parts in read_each(by_name(files), named) for part in parts]
