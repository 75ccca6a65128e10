"""Count the attempts at a job that did not finish, so that a failure never passes for done.

When a job fails, Snakemake restores its update() outputs and then records them as current. With
this count among the rule's params, the next run sees a change and tries the job again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ldfbrd.support.files import write_text


def unfinished(log: Path) -> int:
    try:
        return int(_counter(log).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return 0


@contextmanager
def attempt(log: Path) -> Iterator[None]:
    """Count the job as unfinished from its start, since a killed job has no chance to say so."""
    before = unfinished(log)
    count_unfinished(log)
    yield
    write_text(_counter(log), str(before))


def count_unfinished(log: Path) -> None:
    write_text(_counter(log), str(unfinished(log) + 1))


def _counter(log: Path) -> Path:
    return log.parents[1] / "work" / "attempts" / log.stem
