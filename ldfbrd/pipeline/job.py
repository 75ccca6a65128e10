"""Run one job: its stage, with a log, and then the copies that are its rule's outputs.

A Snakefile that was copied from the first release calls this module itself, as
python -m ldfbrd.pipeline.job STAGE SETTINGS LOG THREADS.
"""

import gc
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn, cast

from pydantic import TypeAdapter

from ldfbrd.config.schema import Config
from ldfbrd.config.service import Hours, Service
from ldfbrd.errors import LdfbrdError
from ldfbrd.pipeline.copies import copy_results
from ldfbrd.pipeline.inputs import list_downloads
from ldfbrd.pipeline.job_spec import INTERRUPTED, JobSpec
from ldfbrd.stages.catalogue import run_stage
from ldfbrd.stages.results import Results
from ldfbrd.support.files import cannot_write
from ldfbrd.support.terminal import Plain, showing_progress

log = logging.getLogger("ldfbrd")


class LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """On a full disk the stage fails too, with advice. A traceback per line would hide that."""


def partial_config(settings: str) -> Config:
    """Rebuild only the sections that the rule passed.

    A stage then cannot read a section whose change Snakemake would not notice.
    """
    sections = {key: _reader(key).validate_python(v) for key, v in json.loads(settings).items()}
    return cast(Config, SimpleNamespace(**sections))


@cache
def _reader(section: str) -> TypeAdapter[Any]:
    kinds: dict[str, Any] = Config.__annotations__ | {"service": Service | Hours | None}
    return TypeAdapter(kinds[section])


def perform(job: JobSpec, threads: int) -> int:
    """Run the job, and return an exit status."""
    with _logging_to(Path(job.log)):
        try:
            config = partial_config(job.settings)
            run_stage(job.stage, config, threads=threads)
            list_downloads(job.stage, config)
            copy_results(Results(config.name), map(Path, job.outputs))
        except LdfbrdError as error:
            log.error("%s", error)
            return error.exit_status
        except KeyboardInterrupt:
            return INTERRUPTED
        except Exception:
            log.exception("This is a bug in ldfbrd. Please report it with these lines.")
            return 1
    return 0


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    handler: logging.Handler = logging.NullHandler()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = LogFile(path, mode="w", encoding="utf-8")
    except OSError as error:
        log.warning("%s", cannot_write(path, error))
    handler.setFormatter(Plain())
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        with suppress(OSError):
            handler.close()


def main(arguments: list[str]) -> NoReturn:
    """Run a job in this process, given its id and its threads."""
    gc.disable()
    *named, threads = arguments
    with showing_progress():
        try:
            job = JobSpec.load(*named) if len(named) == 1 else JobSpec(*named)
        except LdfbrdError as error:
            log.error("%s", error)
            leave(error.exit_status)
        leave(perform(job, int(threads)))


def leave(status: int) -> NoReturn:
    """Exit at once. Every file is closed, and taking Python down in order would cost a second."""
    logging.shutdown()
    sys.stdout.flush()
    os._exit(status)


if __name__ == "__main__":
    main(sys.argv[1:])
