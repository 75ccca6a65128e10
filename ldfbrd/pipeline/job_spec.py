"""What a job is told, and how that reaches its process without passing through a shell."""

import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ldfbrd.errors import LdfbrdError
from ldfbrd.support.files import read_json, write_text

CLIENT = "-m ldfbrd.pipeline.client"
COMMAND = f"{{params.python:q}} {CLIENT} {{params.job}} {{threads}}"
# That of an earlier release's rule whose file another job has written. Every shell knows it.
NO_COMMAND = "exit 0"
PUBLISH = "publish_results"  # in the place of a stage's name
FOLDER = Path(".snakemake/ldfbrd")
INTERRUPTED = 130  # a job's exit status after Ctrl-C
UNCHANGED = "Any earlier results are unchanged."


class JobSpec(NamedTuple):
    stage: str
    config: str  # as JSON
    log: str
    outputs: Sequence[str] = ()  # as the rule declares them
    root: str = "results"  # the folder of the cities' folders
    publishes: Sequence[str] = ()  # the stages whose results it publishes, if that is its work

    @property
    def wildcards(self) -> str:
        """What tells the job from the others of its stage, such as "budget-40"."""
        return Path(self.log).stem.removeprefix(self.stage).lstrip("-")

    def save(self) -> str:
        """Save the job in a file, and return its id, which is all hexadecimal digits."""
        text = json.dumps(self)
        job_id = hashlib.sha256(text.encode()).hexdigest()[:24]
        if not (path := FOLDER / f"{job_id}.json").exists():
            with suppress(LdfbrdError):  # which Snakemake would show as a traceback; `load` tells
                write_text(path, text)
        return job_id

    @classmethod
    def load(cls, job_id: str) -> "JobSpec":
        if not (path := FOLDER / f"{job_id}.json").exists():
            raise LdfbrdError(
                f"{path} is missing. Check that the disk has free space and, on a cluster, that "
                f"every node sees the project's folder. {UNCHANGED}"
            )
        return cls(*read_json(path))


def write_missing(outputs: Iterable[str]) -> None:
    """Write a finished job's mark, and any file that an earlier release's rule still names."""
    for path in (path for path in map(Path, outputs) if not path.exists()):
        write_text(path, "")


def inert_json(content: Any) -> str:
    """Return JSON without the marks that cmd.exe acts on, as an early Snakefile passes it there."""
    return re.sub(r"[&|<>^%!()]", lambda mark: f"\\u{ord(mark[0]):04x}", json.dumps(content))
