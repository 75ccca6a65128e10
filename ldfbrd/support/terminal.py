"""How messages look in the terminal and in logs."""

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

WARNING, ERROR = "Warning: ", "Error: "
# Marks a warning that changes no answer. A plan for an estimated demand is a first sketch, so its
# screen leaves these to the logs and the report.
DETAIL = {"is_detail": True}


class Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = {logging.WARNING: WARNING, logging.ERROR: ERROR}.get(record.levelno, "")
        return prefix + super().format(record)


@contextmanager
def showing_progress(level: int = logging.INFO) -> Iterator[None]:
    """Send the package's messages to the standard error stream, each warning only once."""
    handler, log, seen = logging.StreamHandler(), logging.getLogger("ldfbrd"), set[str]()

    def is_news(record: logging.LogRecord) -> bool:
        repeated = record.levelno == logging.WARNING and record.getMessage() in seen
        seen.add(record.getMessage())
        return not repeated

    handler.setFormatter(Plain())
    handler.addFilter(is_news)
    before = log.level
    log.addHandler(handler)
    log.setLevel(level)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before)


@contextmanager
def quietly(module: str = "ldfbrd") -> Iterator[None]:
    """Hold back the messages of a part of the package."""
    log = logging.getLogger(module)
    before = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(before)


@contextmanager
def muting_libraries() -> Iterator[None]:
    """Discard what compiled code prints as it fails, where our own error is to follow."""
    sys.stderr.flush()
    kept, void = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(void, 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(void)


def tolerate_any_text() -> None:
    """Let a name be printed as escapes, not end the run, where the terminal lacks its letters."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
