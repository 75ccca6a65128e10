"""All that ldfbrd asks of Snakemake beyond its documented interface.

Any release of Snakemake may change these, so every function here has an answer for when it fails.
With none of them a run is slower and says more, since each job is then a process of its own, and
its results are the same. Nothing here replaces any of Snakemake's code.
"""

import logging
import threading
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ldfbrd.pipeline.job_spec import COMMAND, NO_COMMAND

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")


def _or_else(fallback: T) -> Callable[[Callable[P, T]], Callable[P, T]]:
    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def guarded(*arguments: P.args, **options: P.kwargs) -> T:
            try:
                return function(*arguments, **options)
            except Exception:
                log.debug("Snakemake cannot answer %s.", function.__name__, exc_info=True)
                return fallback

        return guarded

    return decorate


class ConfigSources(NamedTuple):
    """Where the config came from. The values are as Snakemake parsed them."""

    named: list[Path]  # by --configfile
    included: list[Path]  # by `configfile:` lines, which the command line overrides
    files: dict[Path, Any]
    overrides: dict[str, Any]  # all of --config
    entries: dict[str, Any] | None  # the value of each KEY=TEXT, unless a script gave the overrides


@_or_else(ConfigSources([], [], {}, {}, None))
def config_sources(workflow: Any) -> ConfigSources:
    parse = import_module("snakemake.cli").parse_config
    load = import_module("snakemake.common.configfile").load_configfile
    named = [Path(path) for path in workflow.overwrite_configfiles or ()]
    included = [Path(path) for path in workflow.configfiles if Path(path) not in named]
    overrides = dict(workflow.config_settings.config)
    typed = list(workflow.config_settings.config_args or ())
    entries = None
    if _or_else(None)(parse)(typed) == overrides:
        entries = {entry: next(iter(parse([entry]).values())) for entry in typed}
    files = {path: load(path) for path in (*included, *named)}
    return ConfigSources(named, included, files, overrides, entries)


class Options(NamedTuple):
    """What the command line asked for. By default, no job shares a process."""

    is_main_process: bool = True  # and not one that runs a single job, as on a cluster's node
    is_dry_run: bool = False
    may_share: bool = False  # whether this process may have workers
    cores: int = 1
    is_silent: bool = False  # --quiet all
    wants_detail: bool = True  # --verbose and the like


@_or_else(Options())
def options(workflow: Any) -> Options:
    output, is_main = workflow.output_settings, workflow.is_main_process
    return Options(
        is_main_process=is_main,
        is_dry_run=output.dryrun,
        may_share=is_main and not output.dryrun,
        cores=workflow.resource_settings.cores or 1,
        is_silent="ALL" in {what.name for what in output.quiet or ()},
        wants_detail=output.verbose or output.printshellcmds or output.debug_dag,
    )


@_or_else(False)
def is_executing_here(workflow: Any) -> bool:
    """Tell a run on this computer from one on a cluster, and from commands such as --unlock."""
    return bool(workflow.execution_settings and workflow.local_exec)


class PlannedJob(NamedTuple):
    id: str
    rule: str
    may_share: bool  # whether a shared worker can do it


@_or_else(list[PlannedJob]())
def planned_jobs(workflow: Any) -> list[PlannedJob]:
    """Return our jobs that Snakemake is going to run."""
    return [
        PlannedJob(job.params.job, job.rule.name, job.is_local and _may_share(job.rule))
        for job in workflow.dag.needrun_jobs()
        if job.rule.shellcmd == COMMAND
    ]


@_or_else(False)
def _may_share(rule: Any) -> bool:
    """A job needs a process of its own if the user has any setting for that process."""
    shell = import_module("snakemake.shell").shell
    own = (rule.conda_env, rule.container_img, rule.env_modules, rule.benchmark, rule.shadow_depth)
    return not any((*own, shell._process_prefix, shell._process_suffix))


@_or_else(False)
def is_routine(workflow: Any, rule_name: str) -> bool:
    """Tell whether Snakemake need not announce a rule: it does no work, or the screen shows it."""
    rule = workflow.get_rule(rule_name)
    is_shared = rule.shellcmd == COMMAND and _may_share(rule)
    return bool(is_shared or rule.norun or rule.shellcmd == NO_COMMAND)


@_or_else(False)
def concerns_result_rule(workflow: Any, text: str) -> bool:
    """Tell whether a message names the rule that makes a result's own path a target."""
    return any(rule.name in text for rule in workflow.rules if rule.shellcmd == NO_COMMAND)


@_or_else(False)
def filter_screen(screen_filter: Callable[[str], logging.Filter]) -> bool:
    """Filter what Snakemake prints, but not its log file.

    `screen_filter` is given the message by which Snakemake says that there is nothing to do.
    """
    made = screen_filter(import_module("snakemake.common").NOTHING_TO_BE_DONE_MSG)
    handlers = import_module("snakemake.logging").logger.handlers
    next(one for one in handlers if one.name == "DefaultStreamHandler").addFilter(made)
    return True


@_or_else(None)
def cancel_timers() -> None:
    """Snakemake's limit on jobs a second leaves timers, for which Python would wait at the end."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and thread.function.__module__.startswith(
            "snakemake."
        ):
            thread.cancel()
