"""How messages look in the terminal and in logs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

WARNING, ERROR = "Warning: ", "Error: "


class Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = {logging.WARNING: WARNING, logging.ERROR: ERROR}.get(record.levelno, "")
        return prefix + super().format(record)


@contextmanager
def showing_progress() -> Iterator[logging.Handler]:
    """Send the package's messages to the standard error stream."""
    handler, log = logging.StreamHandler(), logging.getLogger("ldfbrd")
    handler.setFormatter(Plain())
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield handler
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
