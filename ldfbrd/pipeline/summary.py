"""What a run says of a city when Snakemake has finished, as the last thing on the screen."""

import sys
from collections.abc import Iterable
from pathlib import Path

from ldfbrd.model.formats import read_plan
from ldfbrd.pipeline.screen import Screen
from ldfbrd.stages.catalogue import STAGES
from ldfbrd.stages.graph import Graph, Job
from ldfbrd.stages.records import is_whole
from ldfbrd.support.terminal import ERROR, WARNING, tolerate_any_text

MOST_WARNINGS = 8
UP_TO_THE_PLAN = STAGES[: STAGES.index("export_layers")]


class Summary:
    def __init__(self, graph: Graph, screen: Screen) -> None:
        self.graph, self.results, self.screen = graph, graph.results.published(), screen
        self.is_estimated = graph.config.demand.estimate is not None
        self._before = {path: _written(path) for path in self._watched()}

    def show_success(self) -> None:
        """Print what this run reported, after any warnings of earlier runs that still hold.

        Those of an estimated demand are mostly details, and are left to the report.
        """
        if self.screen.is_silent or not (reports := self._reports()):
            return
        earlier = () if self.is_estimated else UP_TO_THE_PLAN
        logs = [path for path in self._logs() if path.stem in earlier or self._is_new(path)]
        lines = (line for path in logs for line in _text(path).splitlines())
        warnings = self.screen.unseen(dict.fromkeys(x for x in lines if x.startswith(WARNING)))
        if len(warnings) > MOST_WARNINGS:
            more = f"{len(warnings) - MOST_WARNINGS} more warnings are in {self.results.logs}."
            warnings = [*warnings[:MOST_WARNINGS], more]
        for warning in warnings:
            self.screen.write(warning)
        tolerate_any_text()
        print("", *map(self.results.as_published, reports), sep="\n", end="")

    def show_failure(self) -> None:
        """Print what did finish, or else that the results are not this run's."""
        results, studies = self.results, self.results.summaries["collect_studies"]
        reports = [_text(studies)] if self._is_new(studies) else []
        if any(map(self._is_new, self._results())):
            reports = list(map(results.as_published, self._reports()))
        elif results.plan.exists() and any(map(self._is_new, self._logs())):
            reports.append(f"The plan in {results.folder} is still that of the last good run.")
        if not self.screen.is_silent:
            print("", *reports, sep="\n", file=sys.stderr)

    def without_plan(self) -> list[str]:
        """Return the stages to publish though the run failed, as it proved that there is no plan.

        Their files have the reasons. The error says that any map and report are an earlier run's.
        """
        graph, stages = self.graph, ("optimise_plan", "collect_studies")
        if not self._is_new(graph.results.plan):
            return []
        done = [job.stage for job in graph.jobs if job.stage in stages and is_whole(graph, job)]
        return done if done and not read_plan(graph.results.plan).found else []

    def logged_errors(self) -> list[str]:
        """Return the errors in the logs that this run wrote, wherever their jobs ran."""
        texts = (f"\n{_text(path)}" for path in self._logs() if self._is_new(path))
        errors = ("".join(text.partition(f"\n{ERROR}")[1:]).strip() for text in texts)
        return list(filter(None, errors))

    def _reports(self) -> list[str]:
        """Return the summaries of the stages that this run finished, or published."""
        news = {job.stage for result, job in self._results().items() if self._is_new(result)}
        summaries = self.results.summaries.items()
        return [_text(p) for s, p in summaries if self._is_new(p) or (s in news and p.exists())]

    def _results(self) -> dict[Path, Job]:
        written = ((self.results.result_of(path), job) for path, job in self.graph.writers.items())
        return {result: job for result, job in written if result}

    def _logs(self) -> list[Path]:
        return sorted(self.results.logs.glob("*.log"))

    def _watched(self) -> Iterable[Path]:
        return [
            *self._results(),
            self.graph.results.plan,
            *self._logs(),
            *self.results.summaries.values(),
        ]

    def _is_new(self, path: Path) -> bool:
        return _written(path) not in (None, self._before.get(path))


def _written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")  # a full disk may cut a letter in two
