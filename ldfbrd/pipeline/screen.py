"""What a run shows as it goes: a line for each stage, each warning once, and bars for long work."""

import re
import sys
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from ldfbrd.pipeline.tickets import Job
from ldfbrd.pipeline.workers import Listener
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


class Screen:
    def __init__(self, *, estimated: bool = False) -> None:
        self._estimated = estimated  # whether the demand is
        self._shown: set[str] = set()
        self._jobs, self._done = Counter[str](), Counter[str]()
        self._bars: Bars | None = None
        self._last_line = monotonic()
        self._lock = threading.RLock()

    def expect(self, stages: list[str], *, with_bars: bool) -> None:
        self._jobs = Counter(stages)
        if with_bars and sys.stderr.isatty():
            from ldfbrd.pipeline.bars import Bars  # Rich is slow to import

            self._bars = Bars(NAME_WIDTH)

    @contextmanager
    def showing(self, job: Job, setting: str) -> Iterator[Listener]:
        """Yield what listens to a job. `setting` tells it from the other jobs of its stage."""
        stage, bars, said = job.stage, self._bars, list[dict[str, Any]]()
        bar = bars.add(stage, setting) if bars else None

        def listen(message: dict[str, Any]) -> None:
            text, source = message["text"], message["source"]
            if message.get("is_detail") and self._estimated:
                self._shown.add(f"{WARNING}{text}")
            elif message["is_warning"]:
                self._once(f"{WARNING}{text}")
            elif source.startswith(NOTES_FROM):
                self._once(text, stage)
            elif source.startswith(COMPILER):
                self.hear_of_compiling(message)
            elif message["progress"] is None:
                said.append(message)
            elif bars:
                bars.update(bar, message["progress"], f"{setting} {text}".strip())
            elif self._is_due():
                self._line(stage, f"{setting} {text}".strip())

        try:
            yield listen
        except Exception:
            self._line(stage, f"{setting} did not finish. See {job.log}.".strip())
            raise
        finally:
            if bars:
                bars.remove(bar)
        self._finish(stage, said)

    def hear_of_compiling(self, message: dict[str, Any]) -> None:
        if message["source"].startswith(COMPILER):
            self._once(message["text"])

    def unseen(self, texts: Iterable[str]) -> list[str]:
        return [text for text in texts if text not in self._shown]

    def clear(self) -> None:
        """Take the bars away, so that others can write. They return with the next news."""
        if self._bars:
            self._bars.clear()

    def write(self, text: str) -> None:
        """A terminal gets colours, lines that break between words, and shorter warnings."""
        with self._lock:
            self._last_line = monotonic()
            if not self._bars:
                print(text, file=sys.stderr, flush=True)
            elif text.startswith(WARNING):
                self._bars.print(self._shortened(text), len(WARNING), "yellow")
            elif text.startswith(ERROR):
                self._bars.print(text, 2, "bold red")
            else:
                self._bars.print(text, NAME_WIDTH)

    def _shortened(self, warning: str) -> str:
        """Leave out OSM's ids, and advice that was just given. The logs and report have it all."""
        first, *rest = re.split(r"(?<=\.) (?=[A-Z])", re.sub(r" \(way/[^)]*\)", "", warning))
        news = self.unseen(rest)
        self._shown.update(rest)
        return " ".join([first, *news])

    def _finish(self, stage: str, said: list[dict[str, Any]]) -> None:
        with self._lock:
            self._done[stage] += 1
            done, jobs = self._done[stage], self._jobs[stage]
            if jobs == 1:
                # A stage's own last word, or else the first of the code that it called.
                own = [one for one in said if one["source"] == module_of(stage)]
                self._line(stage, (own[-1:] or said)[0]["text"] if said else "Done.")
                return
            if self._bars:
                self._bars.count(stage, done, jobs)
            if done == jobs or self._is_due():
                self._line(stage, f"{done} of {jobs} are done.")

    def _is_due(self) -> bool:
        return not self._bars and monotonic() - self._last_line > SECONDS_BETWEEN_LINES

    def _line(self, stage: str, text: str) -> None:
        self.write(f"{stage:{NAME_WIDTH}}{text}")

    def _once(self, text: str, stage: str = "") -> None:
        with self._lock:
            if text not in self._shown:
                self._shown |= {text, text.partition("\n")[0]}  # as the logs are read
                self.write(text if text.startswith(WARNING) else f"{stage:{NAME_WIDTH}}{text}")
