"""Run stages in this process, and record what they were made from."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, LdfbrdError
from ldfbrd.places.place import UnplacedError
from ldfbrd.stages.catalogue import ALL_STAGES, module_of
from ldfbrd.stages.graph import Graph, jobs_of
from ldfbrd.stages.keys import narrowed
from ldfbrd.stages.publishing import Publisher, publish
from ldfbrd.stages.records import (
    is_up_to_date,
    made_from,
    read_record,
    write_record,
)
from ldfbrd.stages.results import Results
from ldfbrd.stages.warnings import keeping_warnings
from ldfbrd.support.files import locked, remove

log = logging.getLogger(__name__)


def run_stage(stage: str, config: Config, *, threads: int = 1) -> None:
    """Run one stage, as its Snakemake rule does. The earlier stages must have run.

    Each stage has the name of its rule, and reads and writes `results/<name>/`. Those that earlier
    releases lacked are brought up to date first, so a script need not name them.
    """
    _require_known(stage)
    graph = Graph(config)
    if new := graph.new_before(stage):
        with locked(graph.results.record("new")):  # two jobs of earlier rules may need the same one
            _run_outdated(graph, new, threads)
    run_alone(stage, graph, threads)
    _publish(graph, stage)


def bring_up_to_date(stage: str, config: Config, threads: int = 1) -> None:
    """Run a stage and all that lead to it, but for those that are up to date.

    A plan.json that `optimise_plan` did not write is the user's, and is left as it is.
    """
    _require_known(stage)
    graph = Graph(config)
    _run_outdated(graph, [*graph.before(stage), stage], threads)
    _publish(graph, stage)


def run_alone(stage: str, graph: Graph, threads: int) -> None:
    """Run a stage, whatever the state of its outputs, and no other. Publish nothing."""
    results, config, jobs = graph.results, graph.config, jobs_of(stage, graph.config)
    outputs = [path for job in jobs for path in graph.outputs(job)]
    Publisher(results).follow_user(graph.inputs(stage), outputs)
    sources = {job.name: made_from(graph, job) for job in jobs}
    for job in jobs:
        if sources[job.name] != read_record(results, job).get("made_from"):
            remove(results.mark(job.name))  # so that Snakemake does not take the files for its own
        remove(results.record(job.name))
    try:
        with _without_collecting(), showing_unplaced(config), keeping_warnings(results, stage):
            import_module(module_of(stage)).run(narrowed(stage, config), threads)
    except FileNotFoundError as error:
        missing = results.as_published(str(error.filename))
        raise InputError(f"{missing} is missing. Run the stages before {stage}.") from None
    except LdfbrdError as error:
        error.args = (results.as_published(str(error)), *error.args[1:])
        raise
    for job in jobs:
        write_record(results, job, sources[job.name])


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
    results, publisher = graph.results, Publisher(graph.results)
    for job in (job for stage in stages for job in jobs_of(stage, graph.config)):
        publisher.follow_user([*graph.inputs(job.stage), *graph.outputs(job)])
        if is_up_to_date(graph, job):
            continue
        if job.stage == "optimise_plan" and publisher.is_users(results.plan):
            log.warning(
                "%s was not made by this release's optimiser, and is used as it is. "
                "Delete it to have the plan optimised for this config.",
                results.published().plan,
            )
        else:
            run_alone(job.stage, Graph(job.config) if job.part else graph, threads)


def _publish(graph: Graph, stage: str) -> None:
    for warning in publish(graph, [stage]):
        log.warning("%s", warning)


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
