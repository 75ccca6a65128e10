"""What a run says when Snakemake has finished, where it is the last thing on the screen."""

import sys
import time
from pathlib import Path

from ldfbrd.pipeline.session import Session
from ldfbrd.stages.catalogue import UP_TO_THE_PLAN
from ldfbrd.support.terminal import ERROR, WARNING, tolerate_any_text

MOST_WARNINGS = 8


class LastWords:
    def __init__(self, session: Session) -> None:
        self.session, self.results, self.screen = session, session.results, session.screen
        self._started = time.time()

    def show_summary(self) -> None:
        """Print what this run reported, after any warnings of earlier runs that still hold.

        Those of an estimated demand are mostly details, and are left to the report.
        """
        earlier = () if self.session.config.demand.estimate else UP_TO_THE_PLAN
        logs = [path for path in self._logs() if path.stem in earlier or self._is_new(path)]
        lines = (line for path in logs for line in path.read_text(encoding="utf-8").splitlines())
        warnings = self.screen.unseen(dict.fromkeys(x for x in lines if x.startswith(WARNING)))
        if len(warnings) > MOST_WARNINGS:
            more = f"{len(warnings) - MOST_WARNINGS} more warnings are in {self.results.logs}."
            warnings = [*warnings[:MOST_WARNINGS], more]
        self.session.end()
        if reports := self._reports():
            for warning in warnings:
                self.screen.write(warning)
            tolerate_any_text()
            print("", *reports, sep="\n", end="")

    def show_errors(self) -> None:
        texts = (
            f"\n{path.read_text(encoding='utf-8')}" for path in self._logs() if self._is_new(path)
        )
        errors = ("".join(text.partition(f"\n{ERROR}")[1:]) for text in texts)
        self.session.end()
        print("", *self._reports(), sep="\n", file=sys.stderr)
        for error in filter(None, dict.fromkeys(errors)):
            self.screen.write(error.strip())

    def _reports(self) -> list[str]:
        """Return the summaries of the jobs that this run finished."""
        return [
            path.read_text(encoding="utf-8")
            for path in self.results.summaries.values()
            if self._is_new(path)
        ]

    def _logs(self) -> list[Path]:
        return sorted(self.results.logs.glob("*.log"))

    def _is_new(self, path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= self._started - 1
