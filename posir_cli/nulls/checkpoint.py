"""The checkpoint of a run: its settings, its counts so far, and the next batch."""

import json
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.errors import DataError
from posir_cli.files import replacing
from posir_cli.plurals import counted

FORMAT_VERSION = 1
_SECONDS_BETWEEN_SAVES = 2.0
_CURE = "Delete it to start afresh, or name another file with --checkpoint."


class Stored(NamedTuple):
    """What a checkpoint holds."""

    settings: dict[str, Any]
    next_batch: int
    counts: Ints
    revision: int


def damaged(path: Path) -> DataError:
    return DataError(f"{path} is damaged, or is no posir checkpoint. {_CURE}")


def read_checkpoint(path: Path) -> Stored:
    """Return what the file at `path` holds, or raise a DataError."""
    try:
        with np.load(path, allow_pickle=False) as file:
            if (version := int(file["format_version"])) <= FORMAT_VERSION:
                settings, revision = json.loads(str(file["settings"])), int(file.get("revision", 0))
                return Stored(dict(settings), int(file["next_batch"]), file["counts"], revision)
    except (
        OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error
    ) as error:  # fmt: skip
        raise damaged(path) from error
    raise DataError(f"{path} has format version {version}. Upgrade posir to read it.")


class Checkpoint:
    """The file at `path`, for a run with these `settings` under this `revision` of a procedure."""

    def __init__(self, path: str | Path, settings: dict[str, Any], revision: int = 0) -> None:
        self.path, self.revision = Path(path), revision
        self.settings = json.loads(json.dumps(settings))
        self.saved_at = -np.inf

    def read(self) -> Stored:
        """Return what the file holds, or raise a DataError if it is from other settings."""
        stored = read_checkpoint(self.path)
        for name in self.settings | stored.settings:  # One that is off may be absent from either.
            if (theirs := stored.settings.get(name)) != (ours := self.settings.get(name)):
                raise DataError(
                    f"{self.path} is a checkpoint from other settings: its {name} is "
                    f"{theirs!s:.60}, not {ours!s:.60}. "
                    f"Rerun with its settings to resume it. {_CURE}"
                )
        return stored

    def resume(self, empty: Ints) -> tuple[int, Ints]:
        """Return the next batch and the counts before it, or 0 and `empty` if there is no file."""
        if not self.path.exists():
            return 0, empty
        _, first, counts, _ = self.read()
        if counts.shape != empty.shape or first < 0:
            raise damaged(self.path)
        progress.note(f"Resuming from {self.path}, after {counted(first, 'batch', 'batches')}.")
        return first, counts

    def save(self, next_batch: int, counts: Ints, force: bool = False) -> None:
        if not force and time.monotonic() < self.saved_at + _SECONDS_BETWEEN_SAVES:
            return
        with replacing(self.path) as stream:
            np.savez_compressed(
                stream,
                format_version=FORMAT_VERSION,
                settings=json.dumps(self.settings),
                next_batch=next_batch,
                counts=counts,
                revision=self.revision,
            )
        self.saved_at = time.monotonic()
