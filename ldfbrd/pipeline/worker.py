"""A process that does one task after another, so that its libraries are imported only once.

It reads a task from each line of its standard input, as JSON. It answers on its standard output,
with a line for each message and then one with the task's exit status.
"""

import gc
import json
import logging
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from time import process_time
from typing import Any, TextIO

from ldfbrd.pipeline.job import leave, perform
from ldfbrd.pipeline.job_spec import JobSpec
from ldfbrd.stages.catalogue import module_of


class Reporter(logging.Handler):
    def __init__(self, pipe: TextIO) -> None:
        super().__init__()
        self.pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        self.send(
            source=record.name,
            level=record.levelno,
            is_detail=getattr(record, "is_detail", False),
            text=self.format(record),
            progress=getattr(record, "progress", None),
        )

    def send(self, **answer: Any) -> None:
        try:
            print(json.dumps(answer), file=self.pipe, flush=True)
        except OSError:  # Snakemake is gone
            os._exit(1)


def do(task: dict[str, Any]) -> int:
    """Run a job, import stages or compile a method. Return an exit status."""
    if "job" in task:
        os.chdir(task["folder"])  # which a `workdir:` may have changed since this process began
        return perform(JobSpec(*task["job"]), task["threads"])
    # The rest only gets ahead of the jobs, which will meet any fault again and report it.
    with suppress(Exception):
        for stage in (import_module(module_of(name)) for name in task.get("import", ())):
            if hasattr(stage, "get_ready"):
                stage.get_ready()
        if compiled := sys.modules.get("ldfbrd.compiled.decorators"):
            compiled.start_numba()
        if "precompile" in task:
            import_module("ldfbrd.solvers.precompile").precompile(task["precompile"])
    return 0


def serve() -> None:
    print(flush=True)  # ends any line that was begun as Python started
    reporter = Reporter(os.fdopen(os.dup(1), "w", encoding="ascii"))
    os.dup2(2, 1)  # so that nothing which a library prints is taken for an answer
    log = logging.getLogger("ldfbrd")
    log.addHandler(reporter)
    log.setLevel(logging.INFO)
    for line in sys.stdin:
        started, task = process_time(), json.loads(line)
        reporter.send(status=do(task), seconds=process_time() - started)
        if "job" in task:
            gc.collect()
        gc.freeze()  # what is left is the libraries, which need not be looked through again


if __name__ == "__main__":
    gc.disable()
    # Ctrl-C then stops even compiled code at once. Outputs are swapped in whole, so none is hurt.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    serve()
    leave(0)
