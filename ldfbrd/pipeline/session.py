"""One run of Snakemake, for all the cities in it: its workers, its screen and its last lines.

The rules' command is always enough to run a job. A session makes local jobs quick and quiet, and
publishes the results of a rule that was named as a target. It needs none of the Snakefile's hooks,
since a user's own take their place and a module has none.
"""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from ldfbrd.errors import InputError, LdfbrdError
from ldfbrd.pipeline import disk
from ldfbrd.pipeline import snakemake_internals as internals
from ldfbrd.pipeline.client import SERVER_VARIABLE
from ldfbrd.pipeline.job_server import JobServer
from ldfbrd.pipeline.job_spec import INTERRUPTED, PUBLISH, JobSpec, write_missing
from ldfbrd.pipeline.log_filter import LogFilter
from ldfbrd.pipeline.resources import SOLVING, count_places
from ldfbrd.pipeline.screen import JobView, Screen
from ldfbrd.pipeline.summary import Summary
from ldfbrd.pipeline.workers import STOPPED, Died, Pool
from ldfbrd.solvers.options import MAX_POINTS_WITHOUT_SEARCH
from ldfbrd.stages.catalogue import ALL_STAGES
from ldfbrd.stages.graph import Graph
from ldfbrd.stages.publishing import publish
from ldfbrd.support.terminal import ERROR, WARNING

OPTIMISING = {"optimise_plan", "solve_variants"}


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
        self.screen = Screen(is_silent=self.options.is_silent)
        # The solvers have workers of their own, which load or compile beside the other stages.
        self._others = Pool()
        self._solvers = Pool() if self.options.cores > 1 else self._others
        self.jobs: dict[str, tuple[JobSpec, Graph]] = {}  # by id, as the rules describe them
        self._summaries: list[Summary] = []
        self._beginnings: list[Callable[[], None]] = []
        self._shared: dict[str, str] = {}  # the stage of each job that is done here, by its id
        self._unfinished: set[str] = set()  # the ids of our jobs that no worker has finished
        self._routine: set[str] = set()  # the rules that Snakemake need not announce
        self._errors: list[str] = []
        self._with_bad_input: set[Graph] = set()
        self._server: JobServer | None = None
        self._has_started = self._has_ended = self._is_refused = False
        self._lock = threading.Lock()
        os.environ.pop(SERVER_VARIABLE, None)  # which a cluster's node may have inherited
        if not self.options.may_share:
            return
        with suppress(OSError):  # such as a temporary folder whose path is too long for a socket
            self._server = JobServer(self._run)
        if self._server and not self.options.wants_detail:
            parts = workflow, self._is_routine, self._errors, self.screen.clear
            internals.filter_screen(partial(LogFilter, *parts))
        atexit.register(self._end_at_exit)
        if self._server and self.options.cores > 1:
            # Nearly every run has these, and Snakemake needs a while to tell whether this one does.
            self._solvers.add_worker(["build_instance", "optimise_plan"])
            self._others.add_worker(["design_network", "evaluate_network"])
        gc.freeze()  # Snakemake's own libraries, which every collection would look through
        gc.set_threshold(50_000)  # and it has more to import

    def add_city(self, graph: Graph, begin: Callable[[], None]) -> None:
        """`begin` is called before the first job, and never in a dry run."""
        self._beginnings.append(begin)
        self._summaries.append(Summary(graph, self.screen))

    def start(self) -> None:
        """Refuse a run that could not save its results, or else get ready for its jobs."""
        with self._lock:
            if self._has_started:
                return
            self._has_started = self._is_refused = True
            planned = internals.unfinished_jobs(self.workflow) or []
            ours = {job.id: job for job in planned if job.id and job.id in self.jobs}
            for results in (summary.graph.results for summary in self._summaries):
                outputs = (Path(path) for job_id in ours for path in self.jobs[job_id][0].outputs)
                disk.require_room(results)
                disk.require_unlocked(filter(None, map(results.result_of, outputs)))
            for begin in self._beginnings:
                begin()
            self._is_refused, self._unfinished = False, set(ours)
            shared = (job_id for job_id, job in ours.items() if job.may_share and self._server)
            self._shared = {job_id: self.jobs[job_id][0].stage for job_id in shared}
            is_quiet = not self.options.wants_detail and internals.is_executing_here(self.workflow)
            self.screen.expect(list(self._shared.values()), with_bars=is_quiet)
            if self.options.cores > 1:
                self._get_ahead()

    def end(self, *, failed: bool | None = None) -> bool:
        """Stop the workers, publish, and print the summary or the errors, at the first call.

        `failed` is `None` if no hook has told. Return false if the results could not be published.
        """
        if self._has_ended:
            return True
        self._has_ended = True
        if self._server:
            self._server.close()
        self._solvers.end()
        self._others.end()
        internals.cancel_timers()
        self.screen.clear()
        succeeded = failed is False or internals.unfinished_jobs(self.workflow) == []
        if succeeded:
            self._errors.clear()  # of any job that failed and then succeeded, as with --retries
        else:
            self._errors += (error for one in self._summaries for error in one.logged_errors())
        is_published = True
        for summary in self._summaries:
            stages = self._stages_of(summary.graph) if succeeded else summary.without_plan()
            is_published &= self._publish(summary.graph, stages) == 0
            summary.show_failure() if failed or self._errors else summary.show_success()
        for error in dict.fromkeys(self._errors):
            self.screen.write(error)
        return is_published

    def _stages_of(self, graph: Graph) -> set[str]:
        """Return the stages of a city that the run's targets need, whether or not they ran."""
        return {job.stage for job, own in self.jobs.values() if own is graph} - {PUBLISH}

    def _end_at_exit(self) -> None:
        if not self.end():
            sys.stdout.flush()
            os._exit(1)  # the one way left to change the exit status

    def _is_routine(self, rule: str) -> bool:
        """Tell whether a rule does no work or has a line of ours, and so needs no other."""
        if not self._routine:
            planned = internals.unfinished_jobs(self.workflow) or []
            self._routine = {job.rule for job in planned if job.may_share or job.is_idle}
        return rule in self._routine

    def _get_ahead(self) -> None:
        stages = [stage for stage in ALL_STAGES if stage in self._shared.values()]
        others = [stage for stage in stages if self._pool(stage) is self._others]
        self._ahead(self._others, {"import": others})
        if others == stages:
            self._solvers.end()
        if solving := next((one for one, name in self._shared.items() if name in OPTIMISING), None):
            graph = self.jobs[solving][1]
            self._ahead(self._solvers, {"precompile": graph.config.solver.method})
            if "locate_places" not in stages:
                self._compile_search(graph)

    def _pool(self, stage: str) -> Pool:
        return self._solvers if stage in (*SOLVING, "build_instance") else self._others

    def _ahead(self, pool: Pool, task: dict[str, Any]) -> None:
        def do() -> None:
            with suppress(Died):  # the job that needs it will meet any fault again, and report it
                pool.do("optimise_plan", task, self.screen.hear_of_compiling)

        threading.Thread(target=do, daemon=True).start()

    def _compile_search(self, graph: Graph) -> None:
        """Compile it beside the proof, unless the case is so small that a proof may be all."""
        config, solves = graph.config, OPTIMISING & set(self._shared.values())
        if not solves or config.solver.method not in ("auto", "exact") or self.options.cores == 1:
            return
        if config.lines or count_places(graph.results, "demand") > MAX_POINTS_WITHOUT_SEARCH:
            self._ahead(self._solvers, {"precompile": "search"})

    def _publish(self, graph: Graph, stages: Collection[str], outputs: Iterable[str] = ()) -> int:
        try:
            for warning in publish(graph, stages) if stages else ():
                self.screen.once(f"{WARNING}{warning}")
            write_missing(outputs)
        except LdfbrdError as error:
            self._errors.append(f"{ERROR}{error}")
            return error.exit_status
        return 0

    def _run(self, job_id: str, threads: int) -> int | None:
        """Do a client's job and return its exit status, or `None` to leave it to the client."""
        try:
            self.start()
        except LdfbrdError as error:
            self._errors.append(f"{ERROR}{error}")
        if self._is_refused:
            return 1
        if job_id not in self._shared:
            return None
        job, graph = self.jobs[job_id]
        if job.stage == PUBLISH:
            return self._publish(graph, job.publishes, job.outputs)
        if job.stage in SOLVING and graph in self._with_bad_input:
            return 1  # nothing could be published, and the user is waiting for the error
        view = JobView(self.screen, job, hides_details=graph.config.demand.estimate is not None)
        task = {"job": job, "threads": threads, "folder": str(Path.cwd())}
        try:
            status = self._pool(job.stage).do(job.stage, task, view.hear)
        except Died as death:
            status, view.errors = 1, [str(death)]
        self._errors += [STOPPED] if status == INTERRUPTED else view.errors
        view.close(succeeded=status == 0)
        if status == InputError.exit_status and job.stage not in SOLVING:
            self._with_bad_input.add(graph)
        if job.stage == "locate_places" and status == 0:
            self._compile_search(graph)
        with self._lock:
            self._unfinished -= {job_id} if status == 0 else set()
            is_last = not self._unfinished
        if is_last:  # in time for a user's own `onsuccess`. If it fails, `end` tries again
            self._publish(graph, self._stages_of(graph))
        return status
