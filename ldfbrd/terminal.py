"""How messages look in the terminal and in logs."""

import logging

WARNING, ERROR = "Warning: ", "Error: "


class Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = {logging.WARNING: WARNING, logging.ERROR: ERROR}.get(record.levelno, "")
        return prefix + super().format(record)


def show_progress() -> logging.Handler:
    """Send the package's messages to the standard error stream."""
    handler = logging.StreamHandler()
    handler.setFormatter(Plain())
    log = logging.getLogger("ldfbrd")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    return handler
