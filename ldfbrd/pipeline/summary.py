"""What a run says of a city when Snakemake has finished, as the last thing on the screen."""

import sys
from collections.abc import Iterable
from pathlib import Path

from ldfbrd.config.schema import Config
from ldfbrd.errors import some
from ldfbrd.pipeline.screen import Screen
from ldfbrd.stages.catalogue import STAGES
from ldfbrd.stages.results import Results
from ldfbrd.support.terminal import ERROR, WARNING, tolerate_any_text

MOST_WARNINGS = 8
UP_TO_THE_PLAN = STAGES[: STAGES.index("export_layers")]


class Summary:
    def __init__(self, config: Config, screen: Screen) -> None:
        self.results, self.screen = Results(config.name), screen
        self.is_estimated = config.demand.estimate is not None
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
        print("", *reports, sep="\n", end="")

    def show_failure(self) -> None:
        """Print what did finish, and name the results that are older than the rest."""
        results = self.results
        if not self.screen.is_silent:
            print("", *self._reports(), sep="\n", file=sys.stderr)
        older = [p.name for p in self._presented() if p.exists() and not self._is_new(p)]
        if older and self._is_new(results.layers):
            self.screen.write(
                f"{WARNING}{results.layers} is new, but these are still from an earlier run: "
                f"{some(older)}. Run again to bring them up to date."
            )

    def logged_errors(self) -> list[str]:
        """Return the errors in the logs that this run wrote, wherever their jobs ran."""
        texts = (f"\n{_text(path)}" for path in self._logs() if self._is_new(path))
        errors = ("".join(text.partition(f"\n{ERROR}")[1:]).strip() for text in texts)
        return list(filter(None, errors))

    def _reports(self) -> list[str]:
        """Return the summaries of the jobs that this run finished."""
        return [_text(path) for path in self.results.summaries.values() if self._is_new(path)]

    def _presented(self) -> list[Path]:
        results = self.results
        return [results.layers, results.project, results.report, results.workbook, results.gtfs]

    def _logs(self) -> list[Path]:
        return sorted(self.results.logs.glob("*.log"))

    def _watched(self) -> Iterable[Path]:
        return [*self._presented(), *self._logs(), *self.results.summaries.values()]

    def _is_new(self, path: Path) -> bool:
        return _written(path) not in (None, self._before.get(path))


def _written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")  # a full disk may cut a letter in two
