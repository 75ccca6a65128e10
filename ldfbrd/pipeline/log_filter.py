"""Keep Snakemake's account of our jobs off the screen. Its log still has all of it.

Records are told apart by their level, and by the fields that Snakemake defines for logger plugins.
Its warnings, and errors that ours do not explain, are always shown.
"""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import snakemake

from ldfbrd.pipeline import snakemake_internals as internals
from ldfbrd.pipeline.job_spec import CLIENT
from ldfbrd.pipeline.workers import STOPPED

SNAKEMAKE = Path(snakemake.__file__).parent


class LogFilter(logging.Filter):
    def __init__(
        self,
        workflow: Any,
        is_routine: Callable[[str], bool],
        errors: list[str],
        make_way: Callable[[], None],
        nothing_to_do: str,
    ) -> None:
        """`errors` are those that the run will show at its end, and grow as our jobs fail.

        A rule that `is_routine` is not announced. `make_way` is called before a record is printed.
        `nothing_to_do` is the one routine message that is kept.
        """
        super().__init__()
        self.workflow, self.is_routine, self.errors = workflow, is_routine, errors
        self.make_way, self.nothing_to_do, self._others_failed = make_way, nothing_to_do, False

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno == logging.INFO and record.module == "api":
            return False  # notes on Snakemake's defaults, given before it is known what will run
        # On a cluster, only Snakemake knows where the jobs are.
        if is_shown := not internals.is_executing_here(self.workflow) or self._matters(record):
            self.make_way()
        return is_shown

    def _matters(self, record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", None), str(record.msg)
        if event in ("job_info", "job_error"):
            is_routine = self.is_routine(getattr(record, "rule_name", ""))
            if event == "job_info":
                return not is_routine
            is_unexplained = not (is_routine and self.errors)
            self._others_failed |= is_unexplained
            return is_unexplained
        if record.levelno >= logging.ERROR:
            if CLIENT in text and re.search("SIG(INT|TERM|HUP)", text):
                self.errors.append(STOPPED)
            # What follows our job's failure would come between our error and the eye.
            follows = getattr(record, "exception", "WorkflowError") == "WorkflowError"
            is_ours = CLIENT in text or (follows and not self._others_failed)
            return not (is_ours and self.errors)
        if record.levelno >= logging.WARNING:
            return "expose_result" not in text
        return text == self.nothing_to_do or not Path(record.pathname).is_relative_to(SNAKEMAKE)
