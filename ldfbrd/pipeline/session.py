"""Take on a run's local jobs: share processes between them, and tell of them on the screen.

The rules' shell command is always enough to run a job. It is what runs on a cluster, and wherever
`start` is not called, as when a user's Snakefile has an `onstart` of its own.
"""

import atexit
import gc
import threading
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.exceptions import SpawnedJobError

from ldfbrd.config.schema import Config
from ldfbrd.pipeline import locks
from ldfbrd.pipeline.attempts import count_unfinished
from ldfbrd.pipeline.hush import Hush
from ldfbrd.pipeline.resources import count_places
from ldfbrd.pipeline.screen import Screen
from ldfbrd.pipeline.tickets import COMMAND, INTERRUPTED, OLD_COMMAND, Job
from ldfbrd.pipeline.workers import Workers
from ldfbrd.solvers.options import VERY_FEW_POINTS
from ldfbrd.stages.catalogue import ALL_STAGES
from ldfbrd.stages.results import Results
from ldfbrd.support.files import write_text
from ldfbrd.support.terminal import ERROR

SOLVING = {"optimise_plan", "solve_variants"}
DIED = (
    "The process that ran {} ended suddenly, as happens when memory runs out. "
    "Close other programs or give fewer --cores, and run again. Any earlier results are unchanged."
)


class Session:
    def __init__(self, workflow: Any, config: Config) -> None:
        self.workflow, self.config, self.method = workflow, config, config.solver.method
        self.results, self.workers = Results(config.name), Workers()
        self.screen = Screen(estimated=config.demand.estimate is not None)
        self.stages: list[str] = []  # that of each job to come
        self.hush = Hush(workflow, self.screen, self.locked_outputs)
        if self.hush.is_dry_run:
            return
        atexit.register(self.end)
        if self.has_spare_cores and workflow.is_main_process:
            # Nearly every run solves, and Snakemake needs a while to tell whether this one does.
            self.workers.prepare("optimise_plan")
        gc.freeze()  # Snakemake's own libraries, which every collection would look through

    @property
    def has_spare_cores(self) -> bool:
        return bool((self.workflow.resource_settings.cores or 1) > 1)

    def locked_outputs(self) -> str | None:
        jobs = [job for job in self.workflow.dag.needrun_jobs() if _is_ours(job.rule)]
        return locks.problem_with(Path(path) for job in jobs for path in job.output)

    def start(self) -> None:
        jobs = [j for j in self.workflow.dag.needrun_jobs() if j.is_local and _is_ours(j.rule)]
        self.stages = sorted((job.rule.name for job in jobs), key=list(ALL_STAGES).index)
        for rule in {job.rule for job in jobs}:
            rule.run_func = partial(self._run, rule.name)
        locks.spare_locked_files(self.workflow.persistence)
        self.hush.taken_on = set(self.stages)
        self.screen.expect(self.stages, with_bars=self.hush.is_on)
        self.workers.expect(self.stages)
        if self.has_spare_cores:
            self._get_ahead()

    def end(self) -> None:
        self.workers.end()
        self.screen.clear()
        # Snakemake's limit on jobs a second leaves a timer, which Python would wait for.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer) and "JobScheduler" in repr(thread.function):
                thread.cancel()

    def _get_ahead(self) -> None:
        for stage in dict.fromkeys(self.stages):
            self.workers.prepare(stage)
        if SOLVING & set(self.stages):
            self.workers.rehearse(self.method, self.screen.hear_of_compiling)
            if "locate_places" not in self.stages:
                self._compile_search()

    def _compile_search(self) -> None:
        """Compile it beside the proof, unless the case is so small that a proof may be all."""
        proves = SOLVING & set(self.stages) and self.method in ("auto", "exact")
        if not proves or not self.has_spare_cores:
            return
        if self.config.lines or count_places(self.results, "demand") > VERY_FEW_POINTS:
            self.workers.rehearse("search", self.screen.hear_of_compiling, beside=True)

    def _run(
        self, stage: str, inputs: Any, outputs: Any, params: Any, wildcards: Any, threads: int,
        resources: Any, logs: list[str], *_: Any,
    ) -> None:  # fmt: skip
        """Stand in for the function in which Snakemake would run a rule's shell command."""
        job = Job(stage, params.settings, logs[0])
        with self.screen.showing(job, " ".join(wildcards)) as listener:
            status = self.workers.run(job, threads, listener)
            if status is None:
                write_text(Path(job.log), f"{ERROR}{DIED.format(stage)}\n")
            if status in (None, INTERRUPTED):  # perhaps before the job could count itself
                count_unfinished(Path(job.log))
            if status != 0:
                raise SpawnedJobError  # Snakemake's word for a job that has explained itself
        if stage == "locate_places":
            self._compile_search()


def _is_ours(rule: Any) -> bool:
    """A rule that a user has given another command, or a setting for its process, is left alone."""
    changed = rule.conda_env or rule.container_img or rule.env_modules or rule.benchmark
    is_plain = rule.shellcmd in (COMMAND, OLD_COMMAND) and not (changed or rule.shadow_depth)
    return rule.name in ALL_STAGES and is_plain
