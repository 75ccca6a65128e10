"""Run one job: its stage, with a log.

A Snakefile that was copied from the first release calls this module itself, as
python -m ldfbrd.pipeline.job STAGE CONFIG LOG THREADS.
"""

import gc
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from ldfbrd.config.schema import Config
from ldfbrd.errors import LdfbrdError
from ldfbrd.pipeline.job_spec import INTERRUPTED, PUBLISH, JobSpec, write_missing
from ldfbrd.stages.graph import Graph
from ldfbrd.stages.keys import sections_of
from ldfbrd.stages.publishing import publish
from ldfbrd.stages.results import Results
from ldfbrd.stages.running import run_alone, run_stage
from ldfbrd.support.files import cannot_write
from ldfbrd.support.terminal import Plain, showing_progress

log = logging.getLogger("ldfbrd")


class LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """On a full disk the stage fails too, with advice. A traceback per line would hide that."""


def perform(job: JobSpec, threads: int) -> int:
    """Run the job, and return an exit status."""
    with _logging_to(Path(job.log)):
        try:
            with Results.under(Path(job.root)):
                _run(job, threads)
        except LdfbrdError as error:
            log.error("%s", error)
            return error.exit_status
        except KeyboardInterrupt:
            return INTERRUPTED
        except Exception:
            log.exception("This is a bug in ldfbrd. Please report it with these lines.")
            return 1
    return 0


def _run(job: JobSpec, threads: int) -> None:
    config = Config.model_construct(**sections_of(json.loads(job.config)))
    graph, outputs = Graph(config), [Path(path) for path in job.outputs]
    if job.stage == PUBLISH:
        for warning in publish(graph, job.publishes):
            log.warning("%s", warning)
    elif graph.results.mark(Path(job.log).stem) in outputs:
        run_alone(job.stage, graph, threads)
    else:  # a rule of an earlier release, which has no rules for the newer stages or to publish
        run_stage(job.stage, config, threads=threads)
        if job.stage == "export_layers":  # the first release's command does not pass its outputs
            write_missing([str(graph.results.drawn)])
    write_missing(job.outputs)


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
