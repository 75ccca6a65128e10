"""The jobs of one config, and the files that link them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ldfbrd.config.schema import Config
from ldfbrd.stages.catalogue import ALL_STAGES, is_needed, paths_in
from ldfbrd.stages.results import Results


class Job(NamedTuple):
    """A stage, or one part of a stage that has parts."""

    stage: str
    part: str  # such as "budget-40", or empty
    config: Config  # narrowed to the part

    @property
    def name(self) -> str:
        return f"{self.stage}-{self.part}" if self.part else self.stage


def jobs_of(stage: str, config: Config) -> list[Job]:
    parts = ALL_STAGES[stage].parts
    return [Job(stage, *part) for part in (parts(config) if parts else {"": config}).items()]


class Graph:
    def __init__(self, config: Config, root: Path | None = None) -> None:
        self.config, self.results = config, Results(config.name, root)
        self._inputs: dict[str, list[Path]] = {}
        needed = (stage for stage in ALL_STAGES if is_needed(stage, config))
        self.jobs = [job for stage in needed for job in jobs_of(stage, config)]  # in order
        self.writers = {path: job for job in self.jobs for path in self.outputs(job)}

    def outputs(self, job: Job) -> list[Path]:
        return paths_in(ALL_STAGES[job.stage].outputs(job.config, self.results))

    def inputs(self, stage: str) -> list[Path]:
        """Return the user's files that a stage reads, and those that other stages write for it."""
        if stage not in self._inputs:
            listed = paths_in(ALL_STAGES[stage].inputs(self.config, self.results))
            unwritten = self.results.named_files() - set(self.writers)
            self._inputs[stage] = [path for path in listed if path not in unwritten]
        return self._inputs[stage]

    def sources(self, stage: str) -> list[Job]:
        """Return the jobs whose outputs a stage reads."""
        writers = (self.writers[path] for path in self.inputs(stage) if path in self.writers)
        return list({job.name: job for job in writers}.values())

    def before(self, stage: str, follows: Callable[[str], bool] = bool) -> list[str]:
        """Return the stages that lead to one, in order, by way of those alone that it `follows`."""
        found, waiting = set[str](), [stage]
        while waiting:
            earlier = {job.stage for job in self.sources(waiting.pop()) if follows(job.stage)}
            waiting += earlier - found
            found |= earlier
        return [name for name in ALL_STAGES if name in found]

    def new_before(self, stage: str) -> list[str]:
        """Return the stages that this one runs first for a script of an earlier release."""
        return self.before(stage, lambda name: ALL_STAGES[name].is_new)
