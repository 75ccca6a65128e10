"""Which jobs share a process, with workers that only pretend to work."""

import os
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest

from ldfbrd.pipeline import workers
from ldfbrd.pipeline.client import SERVER_VARIABLE, hand_over
from ldfbrd.pipeline.job_server import JobServer
from ldfbrd.pipeline.job_spec import INTERRUPTED


@pytest.fixture
def pool(monkeypatch):
    """`pool.work` is what each job does, and `pool.done` has each one's worker."""

    class Pretender:
        def __init__(self):
            self.seconds, self.end = 0.0, Mock()

        def do(self, task, listener):
            if "job" in task:
                made.done.append(self)
                return made.work(self) or 0
            return 0

    monkeypatch.setattr(workers, "Worker", Pretender)
    monkeypatch.setattr(workers, "TICK_SECONDS", 0.001)
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 1000)
    made = workers.Pool()
    made.done, made.work = [], lambda worker: 0
    yield made
    made.end()


def run(pool, jobs, at_once=4):
    with ThreadPoolExecutor(at_once) as threads:
        return list(threads.map(lambda job: pool.do("any", {"job": job}, print), range(jobs)))


def test_small_jobs_share_a_process(pool):
    assert run(pool, 9) == [0] * 9
    assert len(set(pool.done)) == 1


def test_long_jobs_run_side_by_side(pool, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.005)
    together = threading.Barrier(4, timeout=60)
    pool.work = lambda worker: together.wait() * 0
    assert run(pool, 4) == [0] * 4
    assert len(set(pool.done)) == 4


def test_a_worker_ends_after_a_large_job(pool):
    pool.work = lambda worker: setattr(worker, "seconds", 60.0)
    run(pool, 2, at_once=1)
    assert len(set(pool.done)) == 2
    pool.done[0].end.assert_called()


def test_after_ctrl_c_no_waiting_job_starts(pool):
    pool.work = lambda worker: INTERRUPTED
    assert run(pool, 6) == [INTERRUPTED] * 6
    assert len(pool.done) == 1


def test_only_this_users_client_with_the_runs_key_is_served(monkeypatch):
    taken = []
    server = JobServer(lambda *job: taken.append(job) or {"a1": 3}.get(job[0]))
    assert (hand_over("a1", "2"), hand_over("b2", "1")) == (3, None)
    address = os.environ[SERVER_VARIABLE].partition(" ")[2]
    assert stat.S_IMODE(Path(address).parent.stat().st_mode) == 0o700
    os.environ[SERVER_VARIABLE] = f"another-key {address}"
    assert hand_over("a1", "2") is None
    server.close()
    assert hand_over("a1", "2") is None
    assert taken == [("a1", 2), ("b2", 1)]
