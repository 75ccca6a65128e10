"""The processes that a run's jobs share. Starting one takes longer than most jobs do.

A pool has one worker at first, and adds more only when jobs have been waiting for a while. So small
jobs share a process, and large ones run side by side.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from time import monotonic
from typing import Any

from ldfbrd.pipeline.job_spec import INTERRUPTED, UNCHANGED
from ldfbrd.support.terminal import ERROR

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


class Died(Exception):  # noqa: N818
    """A worker ended in the middle of a job. The message gives the likely cause."""

    def __init__(self, stage: str, exit_code: int) -> None:
        super().__init__(STOPPED if exit_code in BY_REQUEST else DIED.format(stage))


class Worker:
    def __init__(self) -> None:
        self.seconds = 0.0  # of CPU, for its last task
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ldfbrd.pipeline.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
            errors="replace",
            env=os.environ | dict.fromkeys(ONE_THREAD, "1") | {"PYDANTIC_DISABLE_PLUGINS": "1"},
        )

    def do(self, task: dict[str, Any], listener: Listener) -> int | None:
        """Return the exit status of a task of `worker.do`, or `None` if the process ends."""
        assert self.process.stdin
        assert self.process.stdout
        with suppress(OSError):
            print(json.dumps(task), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if not (line.startswith('{"') and line.endswith("}\n")):
                continue  # printed as Python started, or cut short as it died
            if "status" in (answer := json.loads(line)):
                self.seconds = answer["seconds"]
                return int(answer["status"])
            listener(answer)
        return None

    def end(self) -> int:
        self.process.kill()
        return self.process.wait()


class Pool:
    def __init__(self) -> None:
        self._workers: list[Worker] = []
        self._idle: list[Worker] = []
        self._starting = self._waiting = 0  # workers, and tasks
        self._waiting_since = self._last_freed = 0.0
        self._has_ended = False
        self._change = threading.Condition()

    def add_worker(self, stages: Iterable[str]) -> None:
        """Start a worker, which takes tasks once it has imported these stages."""

        def get_ready(worker: Worker, task: dict[str, Any]) -> None:
            worker.do(task, lambda _: None)  # if it dies, its first task will tell
            with self._change:
                self._starting, self._waiting_since = self._starting - 1, monotonic()
                self._idle.append(worker)
                self._change.notify_all()

        with self._change:
            self._workers.append(worker := Worker())
            self._starting += 1
        task = {"import": list(stages)}
        threading.Thread(target=get_ready, args=(worker, task), daemon=True).start()

    def do(self, stage: str, task: dict[str, Any], listener: Listener) -> int:
        """Return the exit status of a stage's task, or raise `Died`."""
        if (worker := self._take(stage)) is None:
            return INTERRUPTED
        status = worker.do(task, listener)
        code = worker.process.wait() if status is None else 0
        with self._change:
            self._last_freed = monotonic()
            self._has_ended |= status == INTERRUPTED or code in BY_CTRL_C
            if status is None or ("job" in task and worker.seconds > LARGE_JOB_SECONDS):
                self._workers.remove(worker)
                worker.end()
            else:
                self._idle.append(worker)
            self._change.notify_all()
        if status is None and code not in BY_CTRL_C:
            raise Died(stage, code)
        return INTERRUPTED if status is None else status

    def end(self) -> None:
        with self._change:
            self._has_ended = True
            for worker in self._workers:
                worker.end()
            self._change.notify_all()

    def _workers_wanted(self) -> int:
        """Return how many to add: one for each task behind long jobs, or one for many short."""
        now = monotonic()
        if now > max(self._waiting_since, self._last_freed) + PATIENCE_SECONDS:
            return self._waiting
        return int(not self._workers or now > self._waiting_since + 3 * PATIENCE_SECONDS)

    def _take(self, stage: str) -> Worker | None:
        with self._change:
            if not self._waiting:
                self._waiting_since = monotonic()
            self._waiting += 1
            while not (self._idle or self._has_ended):
                if not self._starting:
                    for _ in range(self._workers_wanted()):
                        self.add_worker([stage])
                self._change.wait(TICK_SECONDS)
            self._waiting -= 1
            return None if self._has_ended else self._idle.pop(0)
