"""Keep an image library's log messages off the terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def captured_logs(library: str) -> Iterator[list[logging.LogRecord]]:
    """Yield a list that collects the records of the logger named `library`, unprinted."""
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
