"""What the Snakefile needs to know about a run, so that its rules hold no logic."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from ldfbrd.config.loading import build_config, naming_lines
from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, LdfbrdError, raise_problems
from ldfbrd.pipeline import snakemake_internals as internals
from ldfbrd.pipeline.disk import require_writable
from ldfbrd.pipeline.earlier import earlier_files
from ldfbrd.pipeline.job_spec import COMMAND, NO_COMMAND, PUBLISH, JobSpec, inert_json
from ldfbrd.pipeline.resources import memory_mb, runtime_minutes
from ldfbrd.pipeline.session import Session
from ldfbrd.pipeline.tickets import Tickets
from ldfbrd.pipeline.typed_config import as_typed
from ldfbrd.stages.catalogue import module_of, paths_in, stages_of
from ldfbrd.stages.graph import Graph, Job, jobs_of
from ldfbrd.stages.keys import keys_of
from ldfbrd.stages.publishing import Publisher
from ldfbrd.stages.records import content_digest
from ldfbrd.stages.results import ROOT, Results
from ldfbrd.support.code_digest import code_digest
from ldfbrd.support.terminal import ERROR, quietly

if TYPE_CHECKING:
    from ldfbrd.stages.prepare.readings import Reading

DEMO = Path("config/helsinki.yaml")
# The search explores with this many threads at most.
SOLVER_THREADS = 4


class Run:
    """One city's run, from the config that Snakemake was given."""

    def __init__(self, workflow: Any, given: dict[str, Any]) -> None:
        self._session, options = Session.of(workflow), internals.options(workflow)
        with _ending_on_error():
            self.config, self._reading = _load(workflow, given, options.root)
            self._graph = Graph(self.config, options.root)
            if options.is_main_process:
                require_writable(self._graph.results)
        # As the rules name them, to which Snakemake adds any module's prefix.
        self.results = Results(self.config.name, ROOT, is_published=True)
        self.command, self.no_command = COMMAND, NO_COMMAND
        is_threaded = self.config.solver.method in ("auto", "search", "exact")
        self.solver_threads = SOLVER_THREADS if is_threaded else 1
        self.published = self.results.mark(PUBLISH)
        self.search_threads = SOLVER_THREADS if self.config.lines else 1
        vars(self).update(earlier_files(self.config, self.results))
        self._tickets = Tickets(self._graph, renews=options.is_main_process)
        self._with_marks: set[str] = set()  # the stages whose rules are of this release
        self._session.add_city(self._graph, self._begin)

    def files(self, *paths: Any) -> list[Path]:
        """Return the paths by which the rules know these files.

        A result is known by its copy, since Snakemake deletes the outputs of a job that fails.
        """
        folder, copies = self.results.folder, self.results.copies
        kept = re.escape(f"{folder.as_posix()}/") + Results.KEPT
        return [
            copies / path.relative_to(folder) if re.fullmatch(kept, path.as_posix()) else path
            for path in paths_in(paths)
        ]

    def targets(self) -> list[Path]:
        """Return the copies of the results of a whole run."""
        wanted, graph = stages_of(self.config), self._graph
        files = [path for path, job in graph.writers.items() if job.stage in wanted]
        return self._for_rule(filter(graph.results.result_of, files))

    def marks(self) -> list[Path]:
        """Return the marks that the jobs of a whole run leave when they have finished."""
        wanted = stages_of(self.config)
        return [self.results.mark(job.name) for job in self._graph.jobs if job.stage in wanted]

    def inputs(self, stage: str, *listed: Any) -> list[Path]:
        """Return a rule's inputs. Only the rules of an earlier release list their own."""
        if listed:
            return self.files(*listed)
        graph = self._graph
        of_parts = {path for path, job in graph.writers.items() if job.part}  # their marks serve
        files = [path for path in graph.inputs(stage) if path not in of_parts]
        return self._for_rule([*files, *(graph.results.mark(j.name) for j in graph.sources(stage))])

    def outputs(self, stage: str, *listed: Any) -> list[Path]:
        """Return a rule's outputs. Only the rules of an earlier release list their own."""
        if listed:
            return self.files(*listed)
        self._with_marks.add(stage)
        outputs = self._graph.outputs(Job(stage, "", self.config))
        return [*self._for_rule(outputs), self.results.mark(stage)]

    def part_outputs(self, stage: str, part: str, path: Path) -> list[Path]:
        """Return the outputs of a stage that has parts. `part` and `path` have the wildcards."""
        self._with_marks.add(stage)
        return [path, self.results.mark(f"{stage}-{part}")]

    def params(self, stage: str, _earlier_inputs: object = None) -> dict[str, Any]:
        """Return what should rerun a job when it changes: its keys, its code, the user's files."""
        graph, has_mark = self._graph, stage in self._with_marks
        stages = [stage] if has_mark else [*graph.new_before(stage), stage]
        inputs = [path for name in stages for path in graph.inputs(name)]
        parts = {job.part: job for job in jobs_of(stage, self.config)}

        def job_of(wildcards: Any) -> Job:
            return parts.get(part := "-".join(wildcards)) or Job(stage, part, self.config)

        return {
            "python": _python,
            "job": lambda wildcards, output: self._saved(job_of(wildcards), output),
            # The command of the first release passes this.
            "settings": lambda wildcards, output: _as_json(job_of(wildcards).config),
            "config_keys": lambda wildcards: json.dumps(
                [keys_of(name, job_of(wildcards).config) for name in stages]
            ),
            "code": [code_digest(module_of(name)) for name in stages],
            "data": [content_digest(path) for path in inputs if path not in graph.writers],
            "ticket": lambda wildcards: self._tickets.of(job_of(wildcards), has_mark=has_mark),
        }

    def publishing_params(self) -> dict[str, Any]:
        """Return those of a rule that publishes one `result`, or else all of a whole run's."""

        def job_id(wildcards: Any, output: Any) -> str:
            stages, graph = stages_of(self.config), self._graph
            if result := wildcards.get("result"):
                writer = graph.writers.get(graph.results.copies / result)
                stages = [writer.stage] if writer else []
            return self._saved(Job(PUBLISH, "", self.config), output, stages)

        return {"python": _python, "job": job_id}

    def resources(self, stage: str) -> dict[str, Any]:
        timed = {"optimise_plan", "design_network", "solve_variants"}
        seconds = self.config.solver.seconds if stage in timed else None
        seconds = self.config.comparison.seconds if stage == "run_methods" else seconds
        return {
            "mem_mb": memory_mb(self._graph.results, stage),
            "runtime": runtime_minutes(seconds),
        }

    def start(self) -> None:
        """Refuse a run that could not save its results, or else get ready for its jobs."""
        with _ending_on_error():
            self._session.start()

    def end(self, *, failed: bool = False) -> None:
        """Publish, and print the summary or the errors. Else that happens as Python exits."""
        if not self._session.end(failed=failed):
            sys.exit(1)

    # For the Snakefiles of earlier releases.
    require_room = start

    def discard_outdated(self) -> None:
        """The params now see to this."""

    @property
    def last_words(self) -> Any:
        return SimpleNamespace(show_summary=self.end, show_errors=lambda: self.end(failed=True))

    def _for_rule(self, paths: Iterable[Path]) -> list[Path]:
        """Return paths on the disk as a rule must name them, if Snakemake is to add a prefix."""
        root = self._graph.results.root
        if root == ROOT:
            return list(paths)
        return [
            ROOT / p.relative_to(root) if p.is_relative_to(root) else p.absolute() for p in paths
        ]

    def _saved(self, job: Job, outputs: Iterable[str], publishes: Sequence[str] = ()) -> str:
        """Save what a job is to do, and return the id by which its command names it."""
        results = self._graph.results
        log, root = results.log(job.name).as_posix(), str(results.root)
        spec = JobSpec(
            job.stage, _as_json(job.config), log, list(map(str, outputs)), root, publishes
        )
        self._session.jobs[job_id := spec.save()] = spec, self._graph
        return job_id

    def _begin(self) -> None:
        """Write what reading the Snakefile has found, now that jobs are going to run."""
        self._tickets.save()
        Publisher(self._graph.results).finish()
        if self._reading:
            self._reading.keep(self._graph.results)
        self._reading = None


def _python(wildcards: Any, output: Any) -> str:
    """Snakemake reruns nothing for a change in a param that, like this, takes the `output`."""
    return sys.executable


def _as_json(config: Config) -> str:
    return inert_json(config.model_dump(mode="json"))


@contextmanager
def _ending_on_error() -> Iterator[None]:
    try:
        yield
    except LdfbrdError as error:
        sys.exit(f"{ERROR}{error}")


def _load(workflow: Any, given: dict[str, Any], root: Path) -> tuple[Config, "Reading | None"]:
    """Return the config, and the tables if they had to be read to check it."""
    project = Path(workflow.basedir)
    content, source, documents = as_typed(workflow, given, project / DEMO)
    with naming_lines(source, documents), Results.under(root):
        config = build_config(content, source, [root.parent, Path(), project])
        if not config.baseline and not any(one.centres for one in config.scenarios.values()):
            return config, None
        # These are slow to import, and seldom needed here.
        from ldfbrd.stages.prepare.readings import read_tables
        from ldfbrd.stages.prepare.tables import problems_of_references

        with quietly():  # the jobs give the same warnings
            try:
                reading = read_tables(config)
            except InputError:
                return config, None  # the first stage reports these, and maps them
            raise_problems(problems_of_references(config, reading.places, source))
    return config, reading
