"""Run stages in this process, and record what they were made from."""

import gc
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from importlib import import_module

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.places.place import UnplacedError
from ldfbrd.stages.catalogue import ALL_STAGES, REPORTED, module_of
from ldfbrd.stages.graph import Graph, Job, jobs_of
from ldfbrd.stages.keys import narrowed
from ldfbrd.stages.records import (
    content_digest,
    is_up_to_date,
    made_from,
    read_record,
    write_record,
)
from ldfbrd.stages.results import Results
from ldfbrd.stages.warnings import keeping_warnings
from ldfbrd.support.files import remove, write_text

log = logging.getLogger(__name__)

LONGEST_WAIT_SECONDS = 7 * 24 * 3600


def run_stage(stage: str, config: Config, *, threads: int = 1) -> None:
    """Run one stage, as its Snakemake rule does. The earlier stages must have run.

    Each stage has the name of its rule, and reads and writes `results/<name>/`. Those that earlier
    releases lacked are brought up to date first, so a script need not name them.
    """
    _require_known(stage)
    graph = Graph(config)
    if new := graph.new_before(stage):
        with _one_at_a_time(graph.results):
            _run_outdated(graph, new, threads)
    run_alone(stage, graph, threads)


def bring_up_to_date(stage: str, config: Config, threads: int = 1) -> None:
    """Run a stage and all that lead to it, but for those that are up to date.

    A plan.json that `optimise_plan` did not write is the user's, and is left as it is.
    """
    _require_known(stage)
    graph = Graph(config)
    _run_outdated(graph, [*graph.before(stage), stage], threads)


def run_alone(stage: str, graph: Graph, threads: int) -> None:
    """Run a stage, whatever the state of its outputs, and no other."""
    results, config = graph.results, graph.config
    jobs = [
        (job, read_record(results, job), made_from(graph, job)) for job in jobs_of(stage, config)
    ]
    for job, last, sources in jobs:
        remove(results.record(job.name))
        if sources != last.get("made_from"):  # so Snakemake must not take the files for its own
            remove(results.mark(job.name))
    keeping = keeping_warnings(results, stage) if stage in REPORTED else nullcontext()
    try:
        with _without_collecting(), showing_unplaced(config), keeping:
            import_module(module_of(stage)).run(narrowed(stage, config), threads)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} is missing. Run the stages before {stage}.") from None
    if stage == "optimise_plan":
        write_text(results.plan_digest, content_digest(results.plan))
    for job, _, sources in jobs:
        write_record(results, job, sources)


@contextmanager
def showing_unplaced(config: Config) -> Iterator[None]:
    """Put the places that an error names on a map."""
    try:
        yield
    except UnplacedError as error:
        if not error.faults:
            raise
        from ldfbrd.outputs.layers.points import write_unplaced  # GeoPandas is slow to import

        write_unplaced(error.faults, path := Results(config.name).unplaced)
        raise InputError(f"{error}\nOpen {path} in QGIS to see these places.") from None


def _require_known(stage: str) -> None:
    if stage not in ALL_STAGES:
        raise InputError(f"There is no stage '{stage}'. The stages are: {', '.join(ALL_STAGES)}.")


def _run_outdated(graph: Graph, stages: list[str], threads: int) -> None:
    for job in (job for stage in stages for job in jobs_of(stage, graph.config)):
        if is_up_to_date(graph, job):
            continue
        if _would_replace_users_plan(graph.results, job):
            log.warning(
                "%s was not made by this release's optimiser, and is used as it is. "
                "Delete it to have the plan optimised for this config.",
                graph.results.plan,
            )
        else:
            run_alone(job.stage, Graph(job.config) if job.part else graph, threads)


def _would_replace_users_plan(results: Results, job: Job) -> bool:
    if job.stage != "optimise_plan" or not results.plan.exists():
        return False
    ours = results.plan_digest.exists() and results.plan_digest.read_text(encoding="utf-8")
    return ours != content_digest(results.plan)


@contextmanager
def _one_at_a_time(results: Results) -> Iterator[None]:
    """Wait for other processes, as two jobs of an earlier release's rules may need one new stage.

    SQLite has a lock for every system, which is let go when its process dies.
    """
    with closing(sqlite3.connect(":memory:", timeout=LONGEST_WAIT_SECONDS)) as database:
        with suppress(
            OSError, sqlite3.Error
        ):  # the stage explains a folder that it cannot write to
            results.lock.parent.mkdir(parents=True, exist_ok=True)
            database.execute("ATTACH ? AS lock", [str(results.lock)])
            database.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The stages make millions of small objects and no cycles, so collecting only costs time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
