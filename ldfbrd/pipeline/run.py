"""What the Snakefile needs to know about a run, so that its rules hold no logic."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from ldfbrd.config.loading import build_config, naming_lines
from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, LdfbrdError, raise_problems
from ldfbrd.pipeline.copies import declared, follow_results
from ldfbrd.pipeline.disk import require_writable
from ldfbrd.pipeline.earlier import earlier_files
from ldfbrd.pipeline.job_spec import COMMAND, NO_COMMAND, JobSpec, inert_json
from ldfbrd.pipeline.resources import memory_mb, runtime_minutes
from ldfbrd.pipeline.session import Session
from ldfbrd.pipeline.settings import as_typed
from ldfbrd.pipeline.tickets import Tickets
from ldfbrd.stages.catalogue import module_of, paths_in, stages_of
from ldfbrd.stages.graph import Graph, Job, jobs_of
from ldfbrd.stages.keys import keys_of
from ldfbrd.stages.records import content_digest
from ldfbrd.stages.results import Results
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
        self._session = Session.of(workflow)
        with _ending_on_error():
            self.config, self._reading = _load(workflow, given)
            self.results = Results(self.config.name)
            if (options := self._session.options).is_main_process:
                require_writable(self.results)
                follow_results(self.results, () if options.is_dry_run else _forced_files())
        self.command, self.no_command = COMMAND, NO_COMMAND
        is_threaded = self.config.solver.method in ("auto", "search", "exact")
        self.solver_threads = SOLVER_THREADS if is_threaded else 1
        vars(self).update(earlier_files(self.config, self.results))
        self._graph = Graph(self.config)
        self._tickets = Tickets(self._graph, renews=options.is_main_process)
        self._with_marks: set[str] = set()  # the stages whose rules are of this release
        self._session.add_city(self.config, self._begin)

    def files(self, *paths: Any) -> list[Path]:
        """Return the paths by which the rules know these files. See `copies.py`."""
        return [declared(self.results, path) for path in paths_in(paths)]

    def targets(self) -> list[Path]:
        """Return the results of a whole run."""
        wanted, writers = stages_of(self.config), self._graph.writers
        files = self.files([path for path, job in writers.items() if job.stage in wanted])
        return [path for path in files if path.is_relative_to(self.results.copies)]

    def inputs(self, stage: str, *listed: Any) -> list[Path]:
        """Return a rule's inputs. Only the rules of an earlier release list their own."""
        if listed:
            return self.files(*listed)
        marks = [self.results.mark(job.name) for job in self._graph.sources(stage)]
        return self.files(self._graph.inputs(stage), marks)

    def outputs(self, stage: str, *listed: Any) -> list[Path]:
        """Return a rule's outputs. Only the rules of an earlier release list their own."""
        if listed:
            return self.files(*listed)
        self._with_marks.add(stage)
        return self.files(
            self._graph.outputs(Job(stage, "", self.config)), self.results.mark(stage)
        )

    def part_outputs(self, stage: str, part: str, path: Path) -> list[Path]:
        """Return the outputs of a stage that has parts. `part` and `path` have the wildcards."""
        self._with_marks.add(stage)
        return [path, self.results.mark(f"{stage}-{part}")]

    def params(self, stage: str, _earlier_inputs: object = None) -> dict[str, Any]:
        """Return what should rerun a job when it changes: its keys, its code, the user's files."""
        graph, has_mark = self._graph, stage in self._with_marks
        stages = [stage] if has_mark else [*graph.new_before(stage), stage]
        users = [
            path for name in stages for path in graph.inputs(name) if path not in graph.writers
        ]
        parts = {job.part: job for job in jobs_of(stage, self.config)}

        def job_of(wildcards: Any) -> Job:
            return parts.get(part := "-".join(wildcards)) or Job(stage, part, self.config)

        def whole_config(wildcards: Any, output: Any) -> str:
            return inert_json(job_of(wildcards).config.model_dump(mode="json"))

        def job_id(wildcards: Any, output: Any) -> str:
            log, outputs = self.results.log(stage, *wildcards), [str(path) for path in output]
            spec = JobSpec(stage, whole_config(wildcards, output), log.as_posix(), outputs)
            self._session.jobs[saved := spec.save()] = spec, self.config
            return saved

        # Snakemake reruns nothing for a change in a param that is derived from `output`.
        return {
            "python": lambda wildcards, output: sys.executable,
            "job": job_id,
            "settings": whole_config,  # which the command of the first release passes
            "config_keys": lambda wildcards: json.dumps(
                [keys_of(name, job_of(wildcards).config) for name in stages]
            ),
            "code": [code_digest(module_of(name)) for name in stages],
            "data": [content_digest(path) for path in users],
            "ticket": lambda wildcards: self._tickets.of(job_of(wildcards), has_mark=has_mark),
        }

    def resources(self, stage: str) -> dict[str, Any]:
        timed = {"optimise_plan", "solve_variants"}
        seconds = self.config.solver.seconds if stage in timed else None
        seconds = self.config.comparison.seconds if stage == "run_methods" else seconds
        return {"mem_mb": memory_mb(self.results, stage), "runtime": runtime_minutes(seconds)}

    def start(self) -> None:
        """Refuse a run that could not save its results, or else get ready for its jobs."""
        with _ending_on_error():
            self._session.start()

    def end(self, *, failed: bool = False) -> None:
        """Print the summary or the errors. Without this call, that happens as Python exits."""
        self._session.end(failed=failed)

    # For the Snakefiles of earlier releases.
    require_room = start

    def discard_outdated(self) -> None:
        """The params now see to this."""

    @property
    def last_words(self) -> Any:
        return SimpleNamespace(show_summary=self.end, show_errors=lambda: self.end(failed=True))

    def _begin(self) -> None:
        """Write what reading the Snakefile has found, now that jobs are going to run."""
        self._tickets.save()
        if self._reading:
            self._reading.keep(self.results)
        self._reading = None


@contextmanager
def _ending_on_error() -> Iterator[None]:
    try:
        yield
    except LdfbrdError as error:
        sys.exit(f"{ERROR}{error}")


def _load(workflow: Any, given: dict[str, Any]) -> tuple[Config, "Reading | None"]:
    """Return the config, and the tables if they had to be read to check it."""
    project = Path(workflow.basedir)
    content, source, documents = as_typed(workflow, given, project / DEMO)
    with naming_lines(source, documents):
        config = build_config(content, source, project)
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


def _forced_files() -> list[Path]:
    """Return the paths on a command line that forces its targets. Snakemake tells them too late."""
    is_forcing = {"-f", "--force", "-R", "--forcerun"} & set(sys.argv)
    return [Path(word) for word in sys.argv[1:] if is_forcing]
