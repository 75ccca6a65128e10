"""Have Snakemake rerun a job for a reason that it cannot see, without touching any file.

Snakemake does not miss a working file while later files exist, as after a failed job. Nor can it
know that a script has rewritten one for another config, that a download has left the cache, or that
the user has deleted or replaced a result. So each job has a ticket among its params. Such a job,
and each that follows from it, gets a new one.
"""

import secrets
import sys
from functools import cached_property
from pathlib import Path

from ldfbrd.stages.graph import Graph, Job
from ldfbrd.stages.publishing import Publisher
from ldfbrd.stages.records import is_whole
from ldfbrd.support.files import read_json, write_json


class Tickets:
    def __init__(self, graph: Graph, *, renews: bool) -> None:
        """`renews` is false on a cluster's node, which must use the main process's tickets."""
        self._graph, self._renews, self._has_marks = graph, renews, True

    def of(self, job: Job, *, has_mark: bool) -> str:
        """`has_mark` is false for the rules of earlier releases, whose jobs leave none."""
        self._has_marks &= has_mark
        return self._tickets.get(job.name, "")

    def save(self) -> None:
        write_json(self._graph.results.tickets, self._tickets)

    @cached_property
    def _tickets(self) -> dict[str, str]:
        path = self._graph.results.tickets
        last: dict[str, str] = read_json(path) if path.exists() else {}
        return last | dict.fromkeys(self._outdated() if self._renews else (), secrets.token_hex(4))

    def _outdated(self) -> set[str]:
        graph, results, forced = self._graph, self._graph.results, _forced_files()
        changed = set(Publisher(results).changed_by_user(graph.writers))

        def is_gone(copy: Path) -> bool:
            result = results.result_of(copy)
            return bool(result and (result in forced or (copy in changed and not result.exists())))

        outdated: set[str] = set()
        for job in graph.jobs:
            if (
                (self._has_marks and not results.mark(job.name).exists())
                or not is_whole(graph, job)
                or any(map(is_gone, graph.outputs(job)))
                or changed.intersection(graph.inputs(job.stage))
                or any(source.name in outdated for source in graph.sources(job.stage))
            ):
                outdated.add(job.name)
        return outdated


def _forced_files() -> list[Path]:
    """Return the paths on a command line that forces its targets. Snakemake tells them too late."""
    is_forcing = {"-f", "--force", "-R", "--forcerun"} & set(sys.argv)
    return [Path(word) for word in sys.argv[1:] if is_forcing]
