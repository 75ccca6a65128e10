"""Run one stage as a job of its own: python -m ldfbrd.pipeline.job TICKET THREADS.

That is the rules' shell command, which a cluster runs. A Snakefile that was copied from release 0.1
gives STAGE SETTINGS LOG in place of the ticket.
"""

import gc
import json
import logging
import os
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn, cast

from pydantic import TypeAdapter

from ldfbrd.config.schema import Config
from ldfbrd.config.service import Hours, Service
from ldfbrd.errors import LdfbrdError
from ldfbrd.pipeline.attempts import attempt
from ldfbrd.pipeline.tickets import INTERRUPTED, Job
from ldfbrd.stages.catalogue import run_stage
from ldfbrd.support.terminal import Plain, showing_progress

log = logging.getLogger("ldfbrd")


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


def perform(job: Job, threads: int) -> int:
    """Run the stage with its log, and return an exit status."""
    Path(job.log).parent.mkdir(parents=True, exist_ok=True)
    to_file = logging.FileHandler(job.log, mode="w", encoding="utf-8")
    to_file.setFormatter(Plain())
    log.addHandler(to_file)
    try:
        with attempt(Path(job.log)):
            run_stage(job.stage, partial_config(job.settings), threads=threads)
    except LdfbrdError as error:
        log.error("%s", error)
        return error.exit_status
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception:
        log.exception("This is a bug in ldfbrd. Please report it with these lines.")
        return 1
    finally:
        log.removeHandler(to_file)
        to_file.close()
    return 0


def main(stage: str, settings: str, log_path: str, threads: str) -> int:
    with showing_progress():
        return perform(Job(stage, settings, log_path), int(threads))


def leave(status: int) -> NoReturn:
    """Every file is closed by now. Taking the interpreter down in order would cost a second."""
    logging.shutdown()
    sys.stdout.flush()
    os._exit(status)


if __name__ == "__main__":
    gc.disable()
    *named, threads = sys.argv[1:]
    leave(main(*(Job.of_ticket(*named) if len(named) == 1 else Job(*named)), threads))
