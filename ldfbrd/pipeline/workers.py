"""The processes that a run's jobs share. Starting one takes longer than most jobs do.

Stages that need the same libraries form a crew, with one worker at first, which gets ready while
the earlier stages run. A job waits a little for its crew and then adds a worker to it, so small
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

from ldfbrd.pipeline.tickets import INTERRUPTED, Job

STREETS, SOLVERS, MAPS = "streets", "solvers", "maps"
CREWS = dict.fromkeys(("fetch_streets", "build_network"), STREETS) | dict.fromkeys(
    ("build_instance", "optimise_plan", "solve_variants", "run_methods", "export_mip"), SOLVERS
)
# About as long as a new worker needs to get ready.
PATIENCE_SECONDS = 1.5
# A worker ends after a job this long, since Python keeps much of the memory that it has used.
LARGE_JOB_SECONDS = 10.0
TICK_SECONDS = 0.1
BY_CTRL_C = (-signal.SIGINT, 0xC000013A)  # the second is Windows's
# Jobs have threads of their own, and those of linear algebra would only be in the way.
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Listener = Callable[[dict[str, Any]], None]


def crew_of(stage: str) -> str:
    return CREWS.get(stage, MAPS)


@dataclass(eq=False)
class Task:
    stage: str
    request: dict[str, Any]  # as `worker.do` takes it
    listener: Listener
    is_urgent: bool = True
    status: Future[int | None] = field(default_factory=Future)  # `None` if the process died


class Worker:
    def __init__(self, crew: str) -> None:
        self.crew, self.is_importing, self.seconds = crew, False, 0.0
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ldfbrd.pipeline.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
            errors="replace",
            env=os.environ | dict.fromkeys(ONE_THREAD, "1"),
        )

    def do(self, task: Task) -> int | None:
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
        return INTERRUPTED if self.process.wait() in BY_CTRL_C else None


class Workers:
    def __init__(self) -> None:
        self._workers: list[Worker] = []
        self._queue: list[Task] = []
        self._to_come: Counter[str] | None = None  # jobs by stage, once they are known
        self._last_seconds: dict[str, float] = {}
        self._ended = False
        self._change = threading.Condition()

    def expect(self, stages: Iterable[str]) -> None:
        """Take note of the stage of each job to come. A crew that has none is dismissed."""
        with self._change:
            self._to_come = Counter(stages)
            self._queue = [task for task in self._queue if self._to_come[task.stage]]
            for worker in self._workers:
                if not self._has_work(worker.crew):
                    worker.process.kill()

    def prepare(self, stage: str) -> None:
        """Import a stage, when its crew has no job to do."""
        self._add(Task(stage, {"import": stage}, lambda _: None, is_urgent=False))

    def rehearse(self, method: str, listener: Listener, *, beside: bool = False) -> None:
        """Compile a method's kernels. `beside`: in a process of its own, if the crew is busy."""
        self._add(task := Task("optimise_plan", {"rehearse": method}, listener, is_urgent=False))
        if beside:
            threading.Thread(target=self._see_it_taken, args=(task,), daemon=True).start()

    def run(self, job: Job, threads: int, listener: Listener) -> int | None:
        """Return the job's exit status, or `None` if its process died."""
        request = {"job": job, "threads": threads, "folder": str(Path.cwd())}
        self._add(task := Task(job.stage, request, listener))
        self._see_it_taken(task)
        return task.status.result()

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
            if not self._crew(task) and not self._ended:
                self._hire(task)
            self._change.notify_all()

    def _see_it_taken(self, task: Task) -> None:
        waited = 0.0
        with self._change:
            while not self._change.wait_for(lambda: task not in self._queue, TICK_SECONDS):
                crew = self._crew(task)
                waited += TICK_SECONDS * (not any(worker.is_importing for worker in crew))
                if self._ended:
                    self._queue.remove(task)
                    task.status.set_result(INTERRUPTED)
                elif not crew or waited > PATIENCE_SECONDS or self._is_behind(task.stage, crew):
                    self._hire(task, at_once=True)

    def _is_behind(self, stage: str, crew: list[Worker]) -> bool:
        """Tell whether many short jobs add up to enough work for one more worker."""
        jobs = self._to_come[stage] if self._to_come else 0
        seconds = jobs * self._last_seconds.get(stage, 0.0)
        return jobs > 2 * len(crew) and seconds > 3 * PATIENCE_SECONDS * len(crew)

    def _crew(self, task: Task) -> list[Worker]:
        return [worker for worker in self._workers if worker.crew == crew_of(task.stage)]

    def _has_work(self, crew: str) -> bool:
        return self._to_come is None or crew in map(crew_of, +self._to_come)

    def _hire(self, task: Task, *, at_once: bool = False) -> None:
        """Add a worker to the task's crew. `at_once`: it starts with that task."""
        self._workers.append(worker := Worker(crew_of(task.stage)))
        if at_once:
            self._queue.remove(task)
        first = task if at_once else None
        threading.Thread(target=self._serve, args=(worker, first), daemon=True).start()

    def _serve(self, worker: Worker, task: Task | None) -> None:
        while task := task or self._next(worker):
            status, is_job = None, "job" in task.request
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
            if status is None or (is_job and worker.seconds > LARGE_JOB_SECONDS):
                break
            task = None
        with self._change:
            self._workers.remove(worker)
        worker.process.kill()
        worker.process.communicate()

    def _next(self, worker: Worker) -> Task | None:
        with self._change:
            while not self._ended and worker.process.poll() is None:
                own = [task for task in self._queue if crew_of(task.stage) == worker.crew]
                urgent = [task for task in own if task.is_urgent]
                if not urgent and not self._has_work(worker.crew):
                    break
                if own:
                    self._queue.remove(task := (urgent or own)[0])
                    self._change.notify_all()
                    return task
                self._change.wait()
        return None
