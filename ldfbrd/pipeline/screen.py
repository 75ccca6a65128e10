"""What a run shows as it goes: a line for each stage, each warning once, and bars for long work."""

import logging
import re
import sys
import threading
from collections import Counter
from collections.abc import Iterable
from time import monotonic
from typing import TYPE_CHECKING, Any

from ldfbrd.pipeline.job_spec import JobSpec
from ldfbrd.stages.catalogue import module_of
from ldfbrd.support.terminal import ERROR, WARNING

if TYPE_CHECKING:
    from ldfbrd.pipeline.bars import Bars

NAME_WIDTH = 18
# Besides its one line, a stage tells how it understood what the user gave it.
NOTES_FROM = ("ldfbrd.tables", "ldfbrd.places.table_reader", "ldfbrd.osm")
COMPILER = "ldfbrd.compiled"
# With no terminal for a bar, long work gives a line this often.
SECONDS_BETWEEN_LINES = 30.0


class JobView:
    """One job on the screen, from its start to its line."""

    def __init__(self, screen: "Screen", job: JobSpec, *, hides_details: bool = False) -> None:
        self.screen, self.job, self.hides_details = screen, job, hides_details
        self.errors: list[str] = []  # which are kept for the end of the run
        self._said: list[dict[str, Any]] = []
        self._bar = screen.bars.add(job.stage, job.wildcards) if screen.bars else None

    def hear(self, message: dict[str, Any]) -> None:
        """Take a record of the job's log, as `worker.Reporter` sends it."""
        screen, stage = self.screen, self.job.stage
        text, source = message["text"], message["source"]
        if message["level"] >= logging.ERROR:
            self.errors.append(f"{ERROR}{text}".strip())
        elif message.get("is_detail") and self.hides_details:
            screen.shown.add(f"{WARNING}{text}")
        elif message["level"] == logging.WARNING:
            screen.once(f"{WARNING}{text}")
        elif source.startswith(NOTES_FROM):
            screen.once(text, stage)
        elif source.startswith(COMPILER):
            screen.hear_of_compiling(message)
        elif message["progress"] is None:
            self._said.append(message)
        elif screen.bars:
            news = f"{self.job.wildcards} {text}".strip()
            screen.bars.update(self._bar, message["progress"], news)
        elif screen.is_due():
            screen.line(stage, f"{self.job.wildcards} {text}".strip())

    def close(self, *, succeeded: bool) -> None:
        screen, job = self.screen, self.job
        if screen.bars:
            screen.bars.remove(self._bar)
        if not succeeded:
            screen.line(job.stage, f"{job.wildcards} did not finish. See {job.log}.".strip())
            return
        # The stage's own last message, or else the first of the code that it called.
        own = [one for one in self._said if one["source"] == module_of(job.stage)]
        screen.finish(job.stage, (own[-1:] or self._said)[0]["text"] if self._said else "Done.")


class Screen:
    def __init__(self, *, is_silent: bool = False) -> None:
        self.is_silent = is_silent  # but for errors
        self.shown: set[str] = set()
        self.bars: Bars | None = None
        self._jobs, self._done = Counter[str](), Counter[str]()
        self._last_line = monotonic()
        self._lock = threading.RLock()

    def expect(self, stages: list[str], *, with_bars: bool) -> None:
        """Take note of the stage of each job to come."""
        self._jobs = Counter(stages)
        if with_bars and sys.stderr.isatty() and not self.is_silent:
            from ldfbrd.pipeline.bars import Bars  # Rich is slow to import

            self.bars = Bars(NAME_WIDTH)

    def hear_of_compiling(self, message: dict[str, Any]) -> None:
        if message["source"].startswith(COMPILER):
            self.once(message["text"])

    def unseen(self, texts: Iterable[str]) -> list[str]:
        return [text for text in texts if text not in self.shown]

    def clear(self) -> None:
        """Take the bars away, so that others can write. They return with the next news."""
        if self.bars:
            self.bars.clear()

    def write(self, text: str) -> None:
        """Print a text. A terminal gets colours, breaks between words, and shorter warnings."""
        if self.is_silent and not text.startswith(ERROR):
            return
        with self._lock:
            self._last_line = monotonic()
            if not self.bars:
                print(text, file=sys.stderr, flush=True)
            elif text.startswith(WARNING):
                self.bars.print(self._shortened(text), len(WARNING), "yellow")
            elif text.startswith(ERROR):
                self.bars.print(text, 2, "bold red")
            else:
                self.bars.print(text, NAME_WIDTH)

    def _shortened(self, warning: str) -> str:
        """Leave out OSM's ids, and advice that was just given. The logs and report have it all."""
        first, *rest = re.split(r"(?<=\.) (?=[A-Z])", re.sub(r" \(way/[^)]*\)", "", warning))
        news = self.unseen(rest)
        self.shown.update(rest)
        return " ".join([first, *news])

    def finish(self, stage: str, text: str) -> None:
        """Give a stage its line: `text` if it has one job, and else a count of those done."""
        with self._lock:
            self._done[stage] += 1
            done, jobs = self._done[stage], self._jobs[stage]
            if jobs == 1:
                self.line(stage, text)
                return
            if self.bars:
                self.bars.count(stage, done, jobs)
            if done == jobs or self.is_due():
                self.line(stage, f"{done} of {jobs} are done.")

    def is_due(self) -> bool:
        return not self.bars and monotonic() - self._last_line > SECONDS_BETWEEN_LINES

    def line(self, stage: str, text: str) -> None:
        self.write(f"{stage:{NAME_WIDTH}}{text}")

    def once(self, text: str, stage: str = "") -> None:
        with self._lock:
            if text not in self.shown:
                self.shown |= {text, text.partition("\n")[0]}  # as the logs are read
                self.write(text if text.startswith(WARNING) else f"{stage:{NAME_WIDTH}}{text}")
