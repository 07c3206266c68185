"""Keeping the typesetting libraries' chatter out of the user's terminal and logs."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet(*libraries: str) -> Iterator[list[str]]:
    """Silence warnings, and the loggers of the named libraries, whose messages are gathered instead."""
    said = list[str]()

    def gather(record: logging.LogRecord) -> bool:
        said.append(record.getMessage())
        return False

    gatherer = logging.Handler()
    gatherer.addFilter(gather)
    before = {logger: (logger.level, logger.propagate) for logger in map(logging.getLogger, libraries)}
    try:
        for logger in before:
            logger.setLevel(logging.WARNING)
            logger.addHandler(gatherer)
            logger.propagate = False
        with warnings.catch_warnings(action="ignore"):
            yield said
    finally:
        for logger, (level, propagates) in before.items():
            logger.propagate = propagates
            logger.setLevel(level)
            logger.removeHandler(gatherer)
