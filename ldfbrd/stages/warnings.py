"""Keep each stage's warnings for the report, however the stage was started."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ldfbrd.stages.catalogue import REPORTED
from ldfbrd.stages.results import Results
from ldfbrd.support.files import read_json, write_json


class WarningRecorder(logging.Handler):
    """Hears each message first, and makes it name the results and not their copies."""

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results, self.messages = results, list[str]()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := self.results.as_published(record.getMessage())) != record.getMessage():
            record.msg, record.args = text, None
        if record.levelno < logging.WARNING:
            return
        if not hasattr(record, "passing"):  # such as a file that is open, which is no news later
            self.messages.append(record.getMessage())
        # With this handler in place, Python would no longer show a script's warnings itself.
        others = [*logging.getLogger("ldfbrd").handlers, *logging.getLogger().handlers]
        if others == [self] and logging.lastResort:
            logging.lastResort.handle(record)


@contextmanager
def keeping_warnings(results: Results, stage: str) -> Iterator[None]:
    handler, log = WarningRecorder(results), logging.getLogger("ldfbrd")
    log.handlers = [handler, *log.handlers]
    try:
        yield
    finally:
        log.removeHandler(handler)
    if stage in REPORTED:
        write_json(results.warnings(stage), handler.messages)


def kept_warnings(results: Results, stages: Iterable[str]) -> list[str]:
    paths = (results.warnings(stage) for stage in stages)
    return list(dict.fromkeys(line for path in paths if path.exists() for line in read_json(path)))
