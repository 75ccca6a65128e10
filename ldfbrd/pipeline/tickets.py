"""Have Snakemake rerun a job for a reason that it cannot see, without touching any file.

Snakemake does not miss a working file while later files exist, as after a failed job. Nor can it
know that a script has rewritten one for another config, or that a download has left the cache. So
each job has a ticket among its params. Such a job, and each that follows from it, gets a new one.
"""

import secrets
from functools import cached_property

from ldfbrd.stages.graph import Graph, Job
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
        graph, path = self._graph, self._graph.results.tickets
        tickets: dict[str, str] = read_json(path) if path.exists() else {}
        renewed: set[str] = set()
        for job in graph.jobs if self._renews else ():
            is_own = graph.results.mark(job.name).exists() or not self._has_marks
            follows = any(source.name in renewed for source in graph.sources(job.stage))
            if follows or not (is_own and is_whole(graph, job)):
                renewed.add(job.name)
        return tickets | dict.fromkeys(renewed, secrets.token_hex(4))
