"""One run of Snakemake, for all the cities in it: its workers, its screen and its last lines.

The rules' command is always enough to run a job. A session only makes local jobs quick and quiet.
It needs none of the Snakefile's hooks, since a user's own take their place and a module has none.
"""

import atexit
import gc
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from ldfbrd.config.schema import Config
from ldfbrd.errors import LdfbrdError
from ldfbrd.pipeline import disk
from ldfbrd.pipeline import snakemake_internals as internals
from ldfbrd.pipeline.client import SERVER_VARIABLE
from ldfbrd.pipeline.copies import result_of
from ldfbrd.pipeline.job_server import JobServer
from ldfbrd.pipeline.job_spec import INTERRUPTED, JobSpec
from ldfbrd.pipeline.log_filter import LogFilter
from ldfbrd.pipeline.resources import count_places
from ldfbrd.pipeline.screen import JobView, Screen
from ldfbrd.pipeline.summary import Summary
from ldfbrd.pipeline.workers import STOPPED, Died, Workers
from ldfbrd.solvers.options import MAX_POINTS_WITHOUT_SEARCH
from ldfbrd.stages.catalogue import ALL_STAGES
from ldfbrd.stages.results import Results
from ldfbrd.support.terminal import ERROR

SOLVING = {"optimise_plan", "solve_variants"}


class Session:
    _latest: ClassVar["Session | None"] = None

    @classmethod
    def of(cls, workflow: Any) -> "Session":
        """Return the workflow's session. Each module of a Snakefile asks for the same one."""
        if cls._latest is None or cls._latest.workflow is not workflow:
            if cls._latest:
                cls._latest.end()
            cls._latest = cls(workflow)
        return cls._latest

    def __init__(self, workflow: Any) -> None:
        self.workflow, self.options = workflow, internals.options(workflow)
        self.workers, self.screen = Workers(), Screen(is_silent=self.options.is_silent)
        self.jobs: dict[str, tuple[JobSpec, Config]] = {}  # by id, as the rules describe them
        self._summaries: list[Summary] = []
        self._beginnings: list[Callable[[], None]] = []
        self._shared: set[str] = set()  # the ids of the jobs that the workers are to do
        self._stages: list[str] = []  # and the stage of each
        self._errors: list[str] = []
        self._server: JobServer | None = None
        self._has_started = self._has_ended = self._is_refused = False
        self._lock = threading.Lock()
        os.environ.pop(SERVER_VARIABLE, None)  # which a cluster's node may have inherited
        if not self.options.may_share:
            return
        with suppress(OSError):  # such as a temporary folder whose path is too long for a socket
            self._server = JobServer(self._run)
        if self._server and not self.options.wants_detail:
            internals.filter_screen(partial(LogFilter, workflow, self._errors, self.screen.clear))
        atexit.register(self.end)
        if self._server and self.options.cores > 1:
            # Nearly every run solves, and Snakemake needs a while to tell whether this one does.
            self.workers.prepare("optimise_plan")
        gc.freeze()  # Snakemake's own libraries, which every collection would look through

    def add_city(self, config: Config, begin: Callable[[], None]) -> None:
        """`begin` is called before the first job, and never in a dry run."""
        self._beginnings.append(begin)
        self._summaries.append(Summary(config, self.screen))

    def start(self) -> None:
        """Refuse a run that could not save its results, or else get ready for its jobs."""
        with self._lock:
            if self._has_started:
                return
            self._has_started = self._is_refused = True
            planned = [job for job in internals.planned_jobs(self.workflow) if job.id in self.jobs]
            for results in (summary.results for summary in self._summaries):
                outputs = (Path(path) for job in planned for path in self.jobs[job.id][0].outputs)
                disk.require_room(results)
                disk.require_unlocked(filter(None, map(partial(result_of, results), outputs)))
            for begin in self._beginnings:
                begin()
            self._is_refused = False
            self._shared = {job.id for job in planned if job.may_share and self._server}
            stages = (self.jobs[job_id][0].stage for job_id in self._shared)
            self._stages = sorted(stages, key=list(ALL_STAGES).index)
            is_quiet = not self.options.wants_detail and internals.is_executing_here(self.workflow)
            self.screen.expect(self._stages, with_bars=is_quiet)
            self.workers.expect(self._stages)
            if self.options.cores > 1:
                self._get_ahead()

    def end(self, *, failed: bool = False) -> None:
        """Stop the workers, and print the summary or the errors. Only the first call does so."""
        if self._has_ended:
            return
        self._has_ended = True
        if self._server:
            self._server.close()
        self.workers.end()
        internals.cancel_timers()
        self.screen.clear()
        logged = (error for summary in self._summaries for error in summary.logged_errors())
        errors = dict.fromkeys([*self._errors, *logged])
        for summary in self._summaries:
            summary.show_failure() if failed or errors else summary.show_success()
        for error in errors:
            self.screen.write(error)

    def _get_ahead(self) -> None:
        for stage in dict.fromkeys(self._stages):
            self.workers.prepare(stage)
        solving = (self.jobs[job_id] for job_id in self._shared)
        if config := next((config for job, config in solving if job.stage in SOLVING), None):
            self.workers.precompile(config.solver.method, self.screen.hear_of_compiling)
            if "locate_places" not in self._stages:
                self._compile_search(config)

    def _compile_search(self, config: Config) -> None:
        """Compile it beside the proof, unless the case is so small that a proof may be all."""
        proves = SOLVING & set(self._stages) and config.solver.method in ("auto", "exact")
        if not proves or self.options.cores == 1:
            return
        if config.lines or count_places(Results(config.name), "demand") > MAX_POINTS_WITHOUT_SEARCH:
            self.workers.precompile("search", self.screen.hear_of_compiling, beside=True)

    def _run(self, job_id: str, threads: int) -> int | None:
        """Do a client's job in a worker and return its exit status, or `None` to leave it."""
        try:
            self.start()
        except LdfbrdError as error:
            self._errors.append(f"{ERROR}{error}")
        if self._is_refused:
            return 1
        if job_id not in self._shared:
            return None
        job, config = self.jobs[job_id]
        view = JobView(self.screen, job, hides_details=config.demand.estimate is not None)
        try:
            status = self.workers.run(job, threads, view.hear)
        except Died as death:
            status, view.errors = 1, [str(death)]
        self._errors += [STOPPED] if status == INTERRUPTED else view.errors
        view.close(succeeded=status == 0)
        if job.stage == "locate_places" and status == 0:
            self._compile_search(config)
        return status
