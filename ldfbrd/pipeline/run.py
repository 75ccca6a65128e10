"""What the Snakefile needs to know about a run, so that its rules hold no logic."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from ldfbrd.config.loading import build_config, naming_lines
from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, LdfbrdError, raise_problems
from ldfbrd.pipeline.copies import declared, follow_results
from ldfbrd.pipeline.disk import require_writable
from ldfbrd.pipeline.inputs import content_digest, follow_cache
from ldfbrd.pipeline.job_spec import COMMAND, NO_COMMAND, JobSpec, inert_json
from ldfbrd.pipeline.resources import memory_mb, runtime_minutes
from ldfbrd.pipeline.session import Session
from ldfbrd.pipeline.settings import as_typed
from ldfbrd.stages.catalogue import ALL_STAGES, places_need_streets
from ldfbrd.stages.results import Results
from ldfbrd.studies.variants import scenario_variant, sweep_variant, variants_of
from ldfbrd.support.files import source_digest
from ldfbrd.support.terminal import ERROR, quietly

if TYPE_CHECKING:
    from ldfbrd.stages.prepare.readings import Reading

DEMO = Path("config/helsinki.yaml")
PACKAGE = Path(__file__).parents[1]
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
                follow_cache(self.results)
        config = self.config
        self._session.add_city(config)
        self._inputs: dict[str, list[Path]] = {}
        self._outputs: dict[str, list[Path]] = {}
        self.command, self.no_command = COMMAND, NO_COMMAND
        tables = (config.demand, config.centres, config.stations, config.walking.bus_stops)
        self.tables = [table.file for table in tables if table and table.file]
        self.network_for_places = [self.results.network] * places_need_streets(config)
        self.footpaths = [self.results.streets] * bool(config.walking.max_m)
        self.street_file = [p for p in (config.network.file,) if p]
        self.boundary = [p for p in (config.network.boundary,) if p]
        self.closures = [p for p in (config.traffic.closed_areas,) if p]
        self.solver_threads = (
            SOLVER_THREADS if config.solver.method in ("auto", "search", "exact") else 1
        )

        results, comparison = self.results, config.comparison
        changed = [
            variant
            for variant in variants_of(config)
            if not variant.is_base(config.rules, config.lines)
        ]
        self.variant_plans = [results.variant(variant.id) for variant in changed]
        self.study_files = [results.sweep(key, s) for key in config.sweeps for s in ("csv", "png")]
        if config.scenarios:
            self.study_files += [results.scenario_table, results.scenario_layers]
        self.study_rows = [results.study_rows] * bool(self.study_files)
        self.own_routes = [config.baseline.path] if config.baseline else []
        self.baseline = [results.baseline] * bool(config.baseline)
        self.rail_feed = [s.trains.file for s in (config.service,) if s and s.trains]
        self.trains = [results.trains] * len(self.rail_feed)
        keep = config.lines and config.lines.keep
        self.kept_file = [keep.path] if keep else []
        self.kept = [results.kept] * bool(keep)
        # With no new lines, an edit of the kept ones changes neither the instance nor the plan.
        self.kept_to_plan_around = self.kept * (not config.lines or config.lines.max_new_lines != 0)
        self.todays_feed = [config.today.file] if config.today else []
        self.today = [results.today] * bool(config.today)
        self.today_judged = [results.today, results.today_journeys] * bool(config.today)
        self.editable = [results.editable_lines] * bool(config.lines)
        self.editable += [results.editable_today] * bool(config.today)
        self.gtfs = [results.gtfs] * bool(config.service)
        self.finished = [
            results.instance, results.plan, results.drawn, results.buses, results.overview,
            *self.baseline, *self.study_rows, *self.study_files, *self.trains,
        ]  # fmt: skip
        self.method_runs = [
            results.method_run(m, s) for m in comparison.methods for s in comparison.seeds
        ]

    def files(self, *paths: Path | list[Path]) -> list[Path]:
        """Return the paths by which the rules know these files. See `copies.py`."""
        flat = (path for one in paths for path in (one if isinstance(one, list) else [one]))
        return [declared(self.results, path) for path in flat]

    def inputs(self, stage: str, *paths: Path | list[Path]) -> list[Path]:
        """Return a rule's inputs as `files` does, and have its `params` watch each of them."""
        self._inputs[stage] = self.files(*paths)
        return self._inputs[stage]

    def outputs(self, stage: str, *paths: Path | list[Path]) -> list[Path]:
        self._outputs[stage] = self.files(*paths)
        return self._outputs[stage]

    def discard_outdated(self) -> None:
        """Delete the working files that follow from a missing one. Call it after the rules.

        A failed job leaves no outputs, but Snakemake would not miss them while later files exist.
        """
        options = self._session.options
        if options.is_dry_run or not options.is_main_process:
            return
        waiting = set(self._outputs)
        while outdated := {stage for stage in waiting if not self._has_inputs(stage)}:
            waiting -= outdated
            for path in (path for stage in outdated for path in self._outputs[stage]):
                path.unlink(missing_ok=True)

    def params(self, stage: str, layers: list[Path] | None = None) -> dict[str, Any]:
        """Return what should rerun a job when it changes: its settings, its code, its inputs.

        Only the rules of a Snakefile that was copied from an earlier release give `layers`.
        """
        inputs = self._inputs.get(stage, layers or [])
        users = [path for path in inputs if not path.is_relative_to(self.results.folder)]

        def settings(wildcards: Any) -> str:
            include = {"name": True, **ALL_STAGES[stage].settings}
            config = self.config.model_copy(update=self._own_share(dict(wildcards)))
            return inert_json(config.model_dump(mode="json", include=include))

        def job(wildcards: Any, output: Any) -> str:
            log = self.results.log(stage, *wildcards).as_posix()
            spec = JobSpec(stage, settings(wildcards), log, [str(path) for path in output])
            self._session.jobs[job_id := spec.save()] = spec, self.config
            return job_id

        def last_failure(wildcards: Any) -> int:
            if stage not in self._inputs:
                return _time_of_failure(self.results.log(stage, *wildcards))
            # A dry run deletes nothing, so this shows it what `discard_outdated` would cause.
            return int(self._session.options.is_dry_run and not self._has_inputs(stage))

        return {
            "python": _untracked(sys.executable),
            "settings": settings,
            "job": job,
            "code": [source_digest(PACKAGE / folder) for folder in ALL_STAGES[stage].code],
            "data": [content_digest(path) for path in users],
            "failure": last_failure,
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
            if self._reading:
                self._reading.keep(self.results)
        self._reading = None

    def end(self, *, failed: bool = False) -> None:
        """Print the summary or the errors. Without this call, that happens as Python exits."""
        self._session.end(failed=failed)

    # The names of these two in the Snakefiles of earlier releases.
    require_room = start

    @property
    def last_words(self) -> Any:
        return SimpleNamespace(show_summary=self.end, show_errors=lambda: self.end(failed=True))

    def _has_inputs(self, stage: str) -> bool:
        return all(path.exists() for path in self._inputs[stage])

    def _own_share(self, wildcards: dict[str, str]) -> dict[str, Any]:
        """Narrow the config to one job of a study, so that adding a job reruns no other."""
        config = self.config
        if "method" in wildcards:
            one = {"methods": (wildcards["method"],), "seeds": (int(wildcards["seed"]),)}
            return {"comparison": config.comparison.model_copy(update=one)}
        if (wanted := wildcards.get("variant")) is None:
            return {}
        sweeps = {
            key: [value]
            for key, values in config.sweeps.items()
            for value in values
            if sweep_variant(key, value).id == wanted
        }
        scenarios = {
            n: s for n, s in config.scenarios.items() if scenario_variant(n, s).id == wanted
        }
        return {"sweeps": sweeps, "scenarios": scenarios}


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


def _untracked(value: str) -> Callable[..., str]:
    """Snakemake does not rerun a rule for a change in a param that is derived from its input."""
    return lambda wildcards, input: value


def _time_of_failure(log: Path) -> int:
    """Return when a job failed, or 0 if its last run did not.

    Earlier rules mark their outputs `update()`, so Snakemake puts the old ones back after a
    failure, and would take them for up to date if no param changed.
    """
    failed = log.exists() and f"\n{ERROR}".encode() in b"\n" + log.read_bytes()
    return log.stat().st_mtime_ns if failed else 0
