"""File names, and writing a file so that it is either complete or untouched."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from posir_cli.errors import DataError, UsageError

_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_MOST_LINKS = 40  # As Linux follows.


def descriptor_of(path: Path) -> int | None:
    """Return the descriptor that a name such as /dev/stdout or /dev/fd/3 stands for, or None."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if name in _STREAMS:
            return _STREAMS[name]
        if numbered := re.fullmatch(rf"/(?:dev|proc/(?:self|{os.getpid()}))/fd/(\d+)", name):
            return int(numbered[1])
        if not os.path.islink(name):
            break
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a draft that takes the place of `path` only if the block ends without an error."""
    try:
        if (descriptor := descriptor_of(path)) is not None:  # The shell may be appending to it.
            with open(descriptor, "wb", closefd=False) as stream:
                yield stream
            return
        if path.exists() and not path.is_file():  # A device or a named pipe cannot be replaced.
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        draft = target.with_name(f".posir-{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from error


def suffix_of(path: str | Path) -> str:
    """Return the extension in lower case, looking past that of a compression."""
    return Path(re.sub(r"\.(gz|bgz|bz2|xz)$", "", str(path).lower())).suffix


def import_nibabel() -> Any:
    """Return the nibabel module, or raise a UsageError that says how to install it."""
    try:
        import nibabel
    except ImportError:
        raise UsageError(
            "NIfTI needs nibabel. Install posir with its nifti extra: pip install '.[nifti]'."
        ) from None
    return nibabel
