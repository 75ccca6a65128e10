"""What the Snakefile needs to know about a run, so that its rules hold no logic."""

import hashlib
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from ldfbrd.config.loading import build_config, read_yaml
from ldfbrd.config.schema import Config
from ldfbrd.errors import LdfbrdError
from ldfbrd.files import source_digest
from ldfbrd.pipeline.attempts import unfinished
from ldfbrd.pipeline.results import Results
from ldfbrd.pipeline.stages import STAGES
from ldfbrd.terminal import ERROR, WARNING

DEMO = Path("config/helsinki.yaml")
PACKAGE = Path(__file__).parents[1]
MOST_WARNINGS = 8


class Run:
    """One city's run, from the config that Snakemake was given."""

    def __init__(self, workflow: Any, given: dict[str, Any]) -> None:
        self._started = time.time()
        try:
            self.config = _load(workflow, given)
        except LdfbrdError as error:
            sys.exit(f"{ERROR}{error}")
        config = self.config
        self.results = Results(config.name)
        self.tables = [config.demand.file, config.centres.file, config.stations.file]
        self.street_file = [p for p in (config.network.file,) if p]
        self.boundary = [p for p in (config.network.boundary,) if p]
        self.closures = [p for p in (config.traffic.closed_areas,) if p]

    def params(self, stage: str, layers: list[Path] | None = None) -> dict[str, Any]:
        """Return what should rerun a stage when it changes: its settings, its code, its data."""
        include = {"name": True, **STAGES[stage].settings}
        settings = json.dumps(self.config.model_dump(mode="json", include=include))
        return {
            "python": _untracked(sys.executable),
            # As a function, since Snakemake would read the braces of a string as wildcards.
            "settings": lambda wildcards: settings,
            "code": [source_digest(PACKAGE / folder) for folder in STAGES[stage].code],
            "unfinished": unfinished(self.results.log(stage)),
            "data": [_content_digest(path) for path in layers or ()],
        }

    def show_summary(self) -> None:
        """Print the plan if this run exported one, with the warnings of all its stages."""
        warnings = [
            line
            for path in map(self.results.log, STAGES)
            if path.exists()
            for line in path.read_text(encoding="utf-8").splitlines()
            if line.startswith(WARNING)
        ]
        lines = list(dict.fromkeys(warnings))
        if len(lines) > MOST_WARNINGS:
            more = f"{len(lines) - MOST_WARNINGS} more warnings are in {self.results.logs}."
            lines = [*lines[:MOST_WARNINGS], more]
        if self._is_new(self.results.summary):
            print("", *lines, self.results.summary.read_text(encoding="utf-8"), sep="\n")

    def show_errors(self) -> None:
        for path in filter(self._is_new, map(self.results.log, STAGES)):
            _, found, message = f"\n{path.read_text(encoding='utf-8')}".partition(f"\n{ERROR}")
            if found:
                print(found + message, file=sys.stderr)

    def _is_new(self, path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= self._started - 1


def _load(workflow: Any, given: dict[str, Any]) -> Config:
    project = Path(workflow.basedir)
    files = [Path(path) for path in workflow.overwrite_configfiles or ()]
    for path in files:
        read_yaml(path)  # for the faults that Snakemake's own reading passes over
    if not files:
        # Not a `configfile:` line, since Snakemake would merge any other city into it.
        files = [project / DEMO]
        overrides, given = given, read_yaml(files[0])
        update_config(given, overrides)
    names = [str(p.relative_to(Path.cwd()) if p.is_relative_to(Path.cwd()) else p) for p in files]
    return build_config(given, " + ".join(names), project)


def _untracked(value: str) -> Callable[..., str]:
    """Snakemake does not rerun a rule for a change in a param that is derived from its input."""
    return lambda wildcards, input: value


def _content_digest(path: Path) -> str:
    """Hash a layer with its side files, where the attributes or the latest edits may be."""
    sides = [path.with_suffix(s) for s in (".dbf", ".prj", ".cpg") if path.suffix == ".shp"]
    parts = sorted(path.iterdir()) if path.is_dir() else [path, Path(f"{path}-wal"), *sides]
    digest = hashlib.sha256()
    for part in parts:
        if part.is_file() and part.stat().st_size:
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:12]
