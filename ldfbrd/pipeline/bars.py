"""Progress bars, under the lines on a terminal. Each appears only once its work has proved long."""

import textwrap
import threading
from collections.abc import Iterable
from typing import Any

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Column

LONG_SECONDS = 1.0


class LongWork(Progress):
    def get_renderables(self) -> Iterable[RenderableType]:
        yield self.make_tasks_table(t for t in self.tasks if (t.elapsed or 0) > LONG_SECONDS)


class Bars:
    def __init__(self, name_width: int) -> None:
        self._console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self._progress = LongWork(
            TextColumn("{task.description}", table_column=Column(width=name_width - 1)),
            BarColumn(16),
            TimeElapsedColumn(),
            TextColumn(
                "{task.fields[text]}", markup=False, table_column=Column(no_wrap=True, ratio=1)
            ),
            console=self._console,
            expand=True,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._counts: dict[str, TaskID] = {}
        self._lock = threading.RLock()

    def add(self, stage: str, text: str) -> TaskID:
        with self._lock:
            self._progress.start()
            return self._progress.add_task(stage, total=None, text=text)

    def update(self, bar: Any, share: float, text: str) -> None:
        """A share of 0 stands for work whose end is not known."""
        self._progress.start()
        self._progress.update(bar, total=1 if share else None, completed=share, text=text)

    def count(self, stage: str, done: int, jobs: int) -> None:
        """Show how many of a stage's jobs are done."""
        if stage not in self._counts:
            self._counts[stage] = self.add(stage, "")
        self.update(self._counts[stage], done / jobs, f"{done} of {jobs} are done")
        if done == jobs:
            self.remove(self._counts.pop(stage))

    def remove(self, bar: Any) -> None:
        with self._lock:
            self._progress.remove_task(bar)
            if not self._progress.tasks:  # leave the terminal to a user's own rules
                self.clear()

    def print(self, text: str, indent: int, style: str = "") -> None:
        wrapper = textwrap.TextWrapper(self._console.width, subsequent_indent=" " * indent)
        wrapper.break_long_words = wrapper.break_on_hyphens = False  # paths stay whole
        lines = map(wrapper.fill, text.splitlines())
        self._console.print("\n".join(lines), style=style, soft_wrap=True)

    def clear(self) -> None:
        self._progress.live.stop()
