"""Keep an image library's log messages off the terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def captured_logs(library: str) -> Iterator[list[logging.LogRecord]]:
    """What a library logs in the meantime, which the user then does not see."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    logger = logging.getLogger(library)
    logger.addFilter(keep)
    try:
        yield records
    finally:
        logger.removeFilter(keep)
