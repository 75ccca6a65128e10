"""Keep Snakemake's account of a run off the screen. Its log still has all of it.

Only what is known to be routine is held back, so anything unforeseen is still shown.
"""

import logging
from collections.abc import Callable
from typing import Any

from snakemake.logging import logger

from ldfbrd.pipeline.screen import Screen
from ldfbrd.support.terminal import ERROR

ROUTINE_EVENTS = {
    "workflow_started", "resources_info", "run_info", "job_started", "job_finished", "progress",
}  # fmt: skip
ROUTINE_STARTS = (
    "Assuming unrestricted", "Building DAG", "Using shell", "Select jobs", "Complete log",
    "Elapsed time",
)  # fmt: skip
# These follow a job's failure, and would come between our error and the eye.
AFTERMATH_STARTS = (
    "Restored previous version", "Cannot restore", "Removing output files of failed",
    "Exiting because", "Shutting down", "WorkflowError:\nAt least one job",
)  # fmt: skip


class Hush(logging.Filter):
    def __init__(
        self, workflow: Any, screen: Screen, locked_outputs: Callable[[], str | None]
    ) -> None:
        super().__init__()
        self.workflow, self.screen, self.locked_outputs = workflow, screen, locked_outputs
        self.taken_on: set[str] = set()  # the rules whose jobs the screen tells of
        self._others_failed = False
        asked: Any = getattr(workflow, "output_settings", None)  # a script may give only a config
        self.is_dry_run = asked is None or asked.dryrun
        self._wants_detail = (
            self.is_dry_run or asked.verbose or asked.printshellcmds or asked.debug_dag
        )
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)

    @property
    def is_on(self) -> bool:
        """On a cluster, only Snakemake knows where the jobs are."""
        return not self._wants_detail and self.workflow.local_exec

    def filter(self, record: logging.LogRecord) -> bool:
        is_protected = getattr(record, "exception", None) == "ProtectedOutputException"
        if is_protected and (problem := self.locked_outputs()):
            record.msg = f"{ERROR}{problem}"
        if is_shown := not self.is_on or self._matters(record):
            self.screen.clear()
        return is_shown

    def _matters(self, record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", None), str(record.msg)
        rule = getattr(record, "rule_name", None)
        if event == "job_info":
            return rule not in self.taken_on and not self.workflow.get_rule(rule).norun
        if event == "job_error":
            self._others_failed |= rule not in self.taken_on
            return rule not in self.taken_on
        if text.startswith(AFTERMATH_STARTS):
            return self._others_failed or not self.taken_on
        return event not in ROUTINE_EVENTS and not text.startswith(ROUTINE_STARTS)
