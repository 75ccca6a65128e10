"""The processes that a run's jobs share. Starting one takes longer than most jobs do.

Stages that need the same libraries share a pool, with one worker at first, which gets ready while
the earlier stages run. A job waits a little for its pool and then adds a worker to it, so small
jobs share a process and large ones run side by side.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ldfbrd.pipeline.job_spec import INTERRUPTED, UNCHANGED, JobSpec
from ldfbrd.support.terminal import ERROR

STREETS, SOLVERS, MAPS = "streets", "solvers", "maps"
POOLS = dict.fromkeys(("fetch_streets", "build_network"), STREETS) | dict.fromkeys(
    ("build_instance", "optimise_plan", "solve_variants", "run_methods", "export_mip"), SOLVERS
)
# About as long as a new worker needs to get ready.
PATIENCE_SECONDS = 1.5
# A worker ends after a job this long, since Python keeps much of the memory that it has used.
LARGE_JOB_SECONDS = 10.0
TICK_SECONDS = 0.1
BY_CTRL_C = (-signal.SIGINT, 0xC000013A)  # the second is Windows's
BY_REQUEST = (-signal.SIGTERM, -1)  # the second is SIGHUP, from a terminal that was closed
# Jobs have threads of their own, and those of linear algebra would only be in the way.
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

STOPPED = (
    f"{ERROR}The run was told to stop, as by Ctrl-C, `kill` or a time limit. Run again to go on. "
    f"{UNCHANGED}"
)
DIED = (
    f"{ERROR}The process that ran {{}} ended suddenly, as happens when memory runs out. Close "
    f"other programs or give fewer --cores, and run again. {UNCHANGED}"
)

Listener = Callable[[dict[str, Any]], None]


def pool_of(stage: str) -> str:
    return POOLS.get(stage, MAPS)


class Died(Exception):  # noqa: N818
    """A worker ended in the middle of a job. The message gives the likely cause."""

    def __init__(self, stage: str, exit_code: int) -> None:
        super().__init__(STOPPED if exit_code in BY_REQUEST else DIED.format(stage))


@dataclass(eq=False)
class Task:
    stage: str
    request: dict[str, Any]  # as `worker.do` takes it
    listener: Listener
    is_urgent: bool = True
    status: Future[int | Died] = field(default_factory=Future)


class Worker:
    def __init__(self, pool: str) -> None:
        self.pool, self.is_importing, self.seconds = pool, False, 0.0
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ldfbrd.pipeline.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
            errors="replace",
            env=os.environ | dict.fromkeys(ONE_THREAD, "1"),
        )

    def do(self, task: Task) -> int | Died:
        assert self.process.stdin
        assert self.process.stdout
        self.is_importing = "import" in task.request
        with suppress(OSError):
            print(json.dumps(task.request), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if not (line.startswith('{"') and line.endswith("}\n")):
                continue  # printed as Python started, or cut short as it died
            if "status" in (answer := json.loads(line)):
                self.seconds, self.is_importing = answer["seconds"], False
                return int(answer["status"])
            task.listener(answer)
        code = self.process.wait()
        return INTERRUPTED if code in BY_CTRL_C else Died(task.stage, code)


class Workers:
    def __init__(self) -> None:
        self._workers: list[Worker] = []
        self._queue: list[Task] = []
        self._to_come: Counter[str] | None = None  # jobs by stage, once they are known
        self._last_seconds: dict[str, float] = {}
        self._ended = False
        self._change = threading.Condition()

    def expect(self, stages: Iterable[str]) -> None:
        """Take note of the stage of each job to come. A pool that has none is stopped."""
        with self._change:
            self._to_come = Counter(stages)
            self._queue = [task for task in self._queue if self._to_come[task.stage]]
            for worker in self._workers:
                if not self._has_work(worker.pool):
                    worker.process.kill()

    def prepare(self, stage: str) -> None:
        """Import a stage, when its pool has no job to do."""
        self._add(Task(stage, {"import": stage}, lambda _: None, is_urgent=False))

    def precompile(self, method: str, listener: Listener, *, beside: bool = False) -> None:
        """Compile a method's kernels. `beside`: in a process of its own, if the pool is busy."""
        self._add(task := Task("optimise_plan", {"precompile": method}, listener, is_urgent=False))
        if beside:
            threading.Thread(target=self._wait_for_worker, args=(task,), daemon=True).start()

    def run(self, job: JobSpec, threads: int, listener: Listener) -> int:
        """Return the job's exit status, or raise `Died`."""
        request = {"job": job, "threads": threads, "folder": str(Path.cwd())}
        self._add(task := Task(job.stage, request, listener))
        self._wait_for_worker(task)
        if isinstance(status := task.status.result(), Died):
            raise status
        return status

    def end(self) -> None:
        with self._change:
            self._ended = True
            for worker in self._workers:
                worker.process.kill()
                worker.process.wait()
            self._change.notify_all()

    def _add(self, task: Task) -> None:
        with self._change:
            self._queue.append(task)
            if not self._pool(task) and not self._ended:
                self._add_worker(task)
            self._change.notify_all()

    def _wait_for_worker(self, task: Task) -> None:
        waited = 0.0
        with self._change:
            while not self._change.wait_for(lambda: task not in self._queue, TICK_SECONDS):
                pool = self._pool(task)
                waited += TICK_SECONDS * (not any(worker.is_importing for worker in pool))
                if self._ended:
                    self._queue.remove(task)
                    task.status.set_result(INTERRUPTED)
                elif not pool or waited > PATIENCE_SECONDS or self._is_behind(task.stage, pool):
                    self._add_worker(task, at_once=True)

    def _is_behind(self, stage: str, pool: list[Worker]) -> bool:
        """Tell whether many short jobs add up to enough work for one more worker."""
        jobs = self._to_come[stage] if self._to_come else 0
        seconds = jobs * self._last_seconds.get(stage, 0.0)
        return jobs > 2 * len(pool) and seconds > 3 * PATIENCE_SECONDS * len(pool)

    def _pool(self, task: Task) -> list[Worker]:
        return [worker for worker in self._workers if worker.pool == pool_of(task.stage)]

    def _has_work(self, pool: str) -> bool:
        return self._to_come is None or pool in map(pool_of, +self._to_come)

    def _add_worker(self, task: Task, *, at_once: bool = False) -> None:
        """Add a worker to the task's pool. `at_once`: it starts with that task."""
        self._workers.append(worker := Worker(pool_of(task.stage)))
        if at_once:
            self._queue.remove(task)
        first = task if at_once else None
        threading.Thread(target=self._serve, args=(worker, first), daemon=True).start()

    def _serve(self, worker: Worker, task: Task | None) -> None:
        while task := task or self._next(worker):
            status: int | Died = 1
            is_job = "job" in task.request
            try:
                status = worker.do(task)
            finally:
                task.status.set_result(status)
            with self._change:
                if is_job and self._to_come is not None:
                    self._to_come[task.stage] -= 1
                    self._last_seconds[task.stage] = worker.seconds
                self._ended |= status == INTERRUPTED
                self._change.notify_all()
            if isinstance(status, Died) or (is_job and worker.seconds > LARGE_JOB_SECONDS):
                break
            task = None
        with self._change:
            self._workers.remove(worker)
        worker.process.kill()
        worker.process.communicate()

    def _next(self, worker: Worker) -> Task | None:
        with self._change:
            while not self._ended and worker.process.poll() is None:
                own = [task for task in self._queue if pool_of(task.stage) == worker.pool]
                urgent = [task for task in own if task.is_urgent]
                if not urgent and not self._has_work(worker.pool):
                    break
                if own:
                    self._queue.remove(task := (urgent or own)[0])
                    self._change.notify_all()
                    return task
                self._change.wait()
        return None
