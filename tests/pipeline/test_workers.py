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
from ldfbrd.pipeline.job_spec import INTERRUPTED, JobSpec


@pytest.fixture
def pool(monkeypatch):
    """`pool.work` is what each task does, and `pool.done` has each one's worker and request."""

    class Pretender:
        def __init__(self, name):
            self.pool, self.is_importing, self.seconds = name, False, 0.0
            self.process = Mock(**{"poll.return_value": None})

        def do(self, task):
            made.done.append((self, task.request))
            return made.work(self, task) or 0

    monkeypatch.setattr(workers, "Worker", Pretender)
    monkeypatch.setattr(workers, "TICK_SECONDS", 0.001)
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 1000)
    made = workers.Workers()
    made.done, made.work = [], lambda worker, task: 0
    yield made
    made.end()


def run(pool, stages, at_once=4):
    pool.expect(stages)
    with ThreadPoolExecutor(at_once) as threads:
        return list(threads.map(lambda stage: pool.run(JobSpec(stage, "", ""), 1, print), stages))


def processes(pool):
    return len({worker for worker, _ in pool.done})


def test_small_jobs_share_a_process_for_each_set_of_libraries(pool):
    assert run(pool, ["solve_variants"] * 9 + ["export_layers", "export_report"]) == [0] * 11
    assert processes(pool) == 2


def test_long_jobs_run_side_by_side(pool, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.005)
    together = threading.Barrier(4, timeout=60)
    pool.work = lambda worker, task: together.wait() * 0
    assert run(pool, ["solve_variants"] * 4) == [0] * 4
    assert processes(pool) == 4


def test_many_short_jobs_get_a_second_process(pool, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 100)
    joined = threading.Event()

    def work(worker, task):
        worker.seconds = 9.0
        if processes(pool) > 1:
            joined.set()
        elif len(pool.done) > 1:
            assert joined.wait(60)

    pool.work = work
    assert run(pool, ["solve_variants"] * 50, at_once=2) == [0] * 50
    assert processes(pool) >= 2


def test_a_worker_ends_after_a_large_job(pool):
    pool.work = lambda worker, task: setattr(worker, "seconds", 60.0)
    run(pool, ["fetch_streets", "build_network"], at_once=1)
    assert processes(pool) == 2
    pool.done[0][0].process.kill.assert_called()


def test_the_search_compiles_beside_the_proof(pool, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.005)
    together = threading.Barrier(3, timeout=60)
    pool.work = lambda worker, task: together.wait() * 0
    pool.precompile("auto", print)
    pool.precompile("search", print, beside=True)
    together.wait()
    assert processes(pool) == 2


def test_after_ctrl_c_no_waiting_job_starts(pool):
    pool.work = lambda worker, task: INTERRUPTED
    assert run(pool, ["solve_variants"] * 6) == [INTERRUPTED] * 6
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
