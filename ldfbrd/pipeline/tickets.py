"""What a job is told, and how that reaches a process of its own without passing through a shell."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from ldfbrd.support.files import read_json, write_text

COMMAND = "{params.python:q} -m ldfbrd.pipeline.job {params.ticket} {threads}"
# That of a Snakefile which was copied from release 0.1.
OLD_COMMAND = (
    "{params.python:q} -m ldfbrd.pipeline.job {rule} {params.settings:q} {log:q} {threads}"
)
TICKETS = Path(".snakemake/ldfbrd")
INTERRUPTED = 130  # a job's exit status after Ctrl-C


class Job(NamedTuple):
    stage: str
    settings: str  # as JSON
    log: str

    def ticket(self) -> str:
        """Save the job in a file, and return its name, which is all hexadecimal digits."""
        text = json.dumps(self)
        name = hashlib.sha256(text.encode()).hexdigest()[:24]
        if not (path := TICKETS / f"{name}.json").exists():
            write_text(path, text)
        return name

    @classmethod
    def of_ticket(cls, name: str) -> "Job":
        return cls(*read_json(TICKETS / f"{name}.json"))


def inert_json(content: Any) -> str:
    """Return JSON that is safe in the old command too, where cmd.exe would act on these marks."""
    return re.sub(r"[&|<>^%!()]", lambda mark: f"\\u{ord(mark[0]):04x}", json.dumps(content))
