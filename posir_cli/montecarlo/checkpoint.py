"""The checkpoint of a run: its settings, its counts so far, and the next batch."""

import json
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.errors import DataError
from posir_cli.files import replacing

FORMAT_VERSION = 1
_SECONDS_BETWEEN_SAVES = 2.0


class Checkpoint:
    def __init__(self, path: str | Path, settings: dict[str, Any]) -> None:
        self.path = Path(path)
        self.settings = json.loads(json.dumps(settings))
        self.saved_at = -np.inf

    def resume(self, empty: Ints) -> tuple[int, Ints]:
        """The next batch and the counts before it; 0 and `empty` if there is no file yet."""
        if not self.path.exists():
            return 0, empty
        cure = "Delete it to start afresh, or name another file with --checkpoint."
        damaged = DataError(f"{self.path} is damaged, or is no posir checkpoint. {cure}")
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                version = int(stored["format_version"])
                if version <= FORMAT_VERSION:
                    settings = dict(json.loads(str(stored["settings"])))
                    first, counts = int(stored["next_batch"]), stored["counts"]
        except (
            OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error
        ) as error:  # fmt: skip
            raise damaged from error
        if version > FORMAT_VERSION:
            raise DataError(f"{self.path} has format version {version}. Upgrade posir to read it.")
        for name, value in self.settings.items():
            if settings.get(name) != value:
                raise DataError(
                    f"{self.path} is a checkpoint from other settings: its {name} is "
                    f"{settings.get(name)!s:.60}, not {value!s:.60}. "
                    f"Rerun with its settings to resume it. {cure}"
                )
        if counts.shape != empty.shape or first < 0:
            raise damaged
        progress.note(f"Resuming from {self.path}, after {first:,} batches.")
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
            )
        self.saved_at = time.monotonic()
