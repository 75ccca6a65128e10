"""What the Snakefile needs to know about a run, so that its rules hold no logic."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ldfbrd.config.loading import build_config, naming_lines
from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, LdfbrdError, raise_problems
from ldfbrd.gis.side_files import side_files
from ldfbrd.pipeline.attempts import unfinished
from ldfbrd.pipeline.last_words import LastWords
from ldfbrd.pipeline.resources import lack_of_room, memory_mb, runtime_minutes
from ldfbrd.pipeline.session import Session
from ldfbrd.pipeline.settings import as_typed
from ldfbrd.pipeline.tickets import COMMAND, Job, inert_json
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
MOST_HASHED_BYTES = 200_000_000


class Run:
    """One city's run, from the config that Snakemake was given."""

    def __init__(self, workflow: Any, given: dict[str, Any]) -> None:
        with _ending_on_error():
            self.config, self._reading = _load(workflow, given)
        config = self.config
        self.results = Results(config.name)
        self._session = Session(workflow, config)
        self.last_words = LastWords(self._session)
        self.command = COMMAND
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

    def params(self, stage: str, layers: list[Path] | None = None) -> dict[str, Any]:
        """Return what should rerun a job when it changes: its settings, its code, its data."""

        def settings(wildcards: Any) -> str:
            include = {"name": True, **ALL_STAGES[stage].settings}
            config = self.config.model_copy(update=self._own_share(dict(wildcards)))
            return inert_json(config.model_dump(mode="json", include=include))

        def ticket(wildcards: Any) -> str:
            log = self.results.log(stage, *wildcards)
            return Job(stage, settings(wildcards), log.as_posix()).ticket()

        return {
            "python": _untracked(sys.executable),
            "settings": settings,
            "ticket": ticket,
            "code": [source_digest(PACKAGE / folder) for folder in ALL_STAGES[stage].code],
            "unfinished": lambda wildcards: unfinished(self.results.log(stage, *wildcards)),
            "data": [_content_digest(path) for path in layers or ()],
        }

    def resources(self, stage: str) -> dict[str, Any]:
        timed = {"optimise_plan", "solve_variants"}
        seconds = self.config.solver.seconds if stage in timed else None
        seconds = self.config.comparison.seconds if stage == "run_methods" else seconds
        return {"mem_mb": memory_mb(self.results, stage), "runtime": runtime_minutes(seconds)}

    def start(self) -> None:
        """Refuse a run that could not save its results, or else take on its jobs."""
        with _ending_on_error():
            if problem := lack_of_room(self.results) or self._session.locked_outputs():
                raise LdfbrdError(problem)
            if self._reading:
                self._reading.keep(self.results)
        self._reading = None
        self._session.start()

    require_room = start  # its name in a Snakefile that was copied from release 0.1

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


def _untracked(value: str) -> Callable[..., str]:
    """Snakemake does not rerun a rule for a change in a param that is derived from its input."""
    return lambda wildcards, input: value


def _content_digest(path: Path) -> str:
    """Hash a layer with its side files, where the attributes or the latest edits may be.

    A large file is known by its size and its time, so that an older one in its place is noticed.
    """
    sides = [Path(f"{path}-wal"), *side_files(path), Path(f"{path}.aux.xml")]
    parts = sorted(path.iterdir()) if path.is_dir() else [path, *sides]
    digest = hashlib.sha256()
    for part in parts:
        if part.is_file() and (status := part.stat()).st_size > MOST_HASHED_BYTES:
            digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
        elif part.is_file() and status.st_size:
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:12]
