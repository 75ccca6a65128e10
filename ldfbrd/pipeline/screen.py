"""What a run shows as it goes: a line for each stage, each warning once, and bars for long work."""

import sys
import textwrap
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from ldfbrd.pipeline.tickets import Job
from ldfbrd.pipeline.workers import Listener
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
    def __init__(self) -> None:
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
            if message["is_warning"]:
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

    def unseen(self, warnings: Iterable[str]) -> list[str]:
        return [warning for warning in warnings if warning not in self._shown]

    def close(self) -> None:
        if self._bars:
            self._bars.close()

    def write(self, text: str) -> None:
        """On a terminal, warnings and errors are coloured, and long lines break between words."""
        with self._lock:
            self._last_line = monotonic()
            if not self._bars:
                print(text, file=sys.stderr, flush=True)
            elif text.startswith(ERROR):
                self._bars.print(text, "bold red")
            else:
                indent = len(WARNING) if text.startswith(WARNING) else NAME_WIDTH
                lines = textwrap.fill(
                    text, self._bars.width, subsequent_indent=" " * indent,
                    break_long_words=False, break_on_hyphens=False,
                )  # fmt: skip
                self._bars.print(lines, "yellow" if text.startswith(WARNING) else "")

    def _finish(self, stage: str, said: list[dict[str, Any]]) -> None:
        with self._lock:
            self._done[stage] += 1
            done, jobs = self._done[stage], self._jobs[stage]
            if jobs == 1:
                # A stage's own last word, or else the first of the code that it called.
                own = [one for one in said if one["source"] == f"ldfbrd.stages.{stage}"]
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
                self._shown.add(text)
                self.write(text if text.startswith(WARNING) else f"{stage:{NAME_WIDTH}}{text}")
