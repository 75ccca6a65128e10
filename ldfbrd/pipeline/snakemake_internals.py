"""All that ldfbrd asks of Snakemake beyond its documented interface.

Any release of Snakemake may rename these, so each function has an answer for when a name is gone.
A run is then slower and says more, since each job is a process of its own, and its results are the
same. Nothing here replaces any of Snakemake's code.
"""

import logging
import threading
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ldfbrd.pipeline.job_spec import COMMAND, NO_COMMAND
from ldfbrd.stages.results import ROOT

RENAMED = (AttributeError, ImportError)


class ConfigSources(NamedTuple):
    """Where the config came from. The values are as Snakemake parsed them."""

    named: list[Path]  # by --configfile
    included: list[Path]  # by `configfile:` lines, which the command line overrides
    files: dict[Path, Any]
    overrides: dict[str, Any]  # all of --config
    entries: dict[str, Any] | None  # the value of each KEY=TEXT, unless a script gave the overrides


def config_sources(workflow: Any) -> ConfigSources:
    try:
        parse = import_module("snakemake.cli").parse_config
        load = import_module("snakemake.common.configfile").load_configfile
        named = [Path(path) for path in workflow.overwrite_configfiles or ()]
        included = [Path(path) for path in workflow.configfiles if Path(path) not in named]
        overrides = dict(workflow.config_settings.config)
        typed = list(workflow.config_settings.config_args or ())
    except RENAMED:
        return ConfigSources([], [], {}, {}, None)
    entries = None
    if all("=" in entry for entry in typed) and parse(typed) == overrides:
        entries = {entry: next(iter(parse([entry]).values())) for entry in typed}
    files = {path: load(path) for path in (*included, *named)}
    return ConfigSources(named, included, files, overrides, entries)


class Options(NamedTuple):
    """What the command line and any `module` asked for. By default, no job shares a process."""

    is_main_process: bool = True  # and not one that runs a single job, as on a cluster's node
    may_share: bool = False  # whether this process may have workers
    cores: int = 1
    is_silent: bool = False  # --quiet all
    wants_detail: bool = True  # --verbose and the like
    root: Path = ROOT  # where `results/` is, after the `prefix` of the module that is being read


def options(workflow: Any) -> Options:
    try:
        output, is_main = workflow.output_settings, workflow.is_main_process
        return Options(
            is_main_process=is_main,
            may_share=is_main and not output.dryrun,
            cores=workflow.resource_settings.cores or 1,
            is_silent="ALL" in {what.name for what in output.quiet or ()},
            wants_detail=output.verbose or output.printshellcmds or output.debug_dag,
            root=Path(workflow.modifier.path_modifier.replace_prefix(f"{ROOT}/")),
        )
    except RENAMED:
        return Options()


def is_executing_here(workflow: Any) -> bool:
    """Tell a run on this computer from one on a cluster, and from commands such as --unlock."""
    is_executing = getattr(workflow, "execution_settings", None)
    return bool(is_executing and getattr(workflow, "local_exec", False))


class PlannedJob(NamedTuple):
    id: str | None  # if it is ours
    rule: str
    may_share: bool  # whether a shared worker can do it
    is_idle: bool  # it has no command, or one that does nothing


def unfinished_jobs(workflow: Any) -> list[PlannedJob] | None:
    """Return the jobs that Snakemake has yet to finish, or `None` if it has not come that far."""
    try:
        if workflow.scheduler is None:
            return None
        shell = import_module("snakemake.shell").shell
        is_plain = not (shell._process_prefix or shell._process_suffix)
        return [_planned(job, may_share=is_plain) for job in workflow.dag.needrun_jobs()]
    except RENAMED:
        return None


def _planned(job: Any, *, may_share: bool) -> PlannedJob:
    """A job needs a process of its own if the user has asked anything of that process."""
    rule, is_ours = job.rule, job.rule.shellcmd == COMMAND
    own = (rule.conda_env, rule.container_img, rule.env_modules, rule.benchmark, rule.shadow_depth)
    return PlannedJob(
        job.params.job if is_ours else None,
        rule.name,
        is_ours and may_share and job.is_local and not any(own),
        rule.norun or rule.shellcmd == NO_COMMAND,
    )


def filter_screen(screen_filter: Callable[[str], logging.Filter]) -> None:
    """Filter what Snakemake prints, but not its log file.

    `screen_filter` is given the message by which Snakemake says that there is nothing to do.
    """
    try:
        made = screen_filter(import_module("snakemake.common").NOTHING_TO_BE_DONE_MSG)
        handlers = import_module("snakemake.logging").logger.handlers
    except RENAMED:
        return
    for handler in (one for one in handlers if one.name == "DefaultStreamHandler"):
        handler.addFilter(made)


def cancel_timers() -> None:
    """Snakemake's limit on jobs a second leaves timers, for which Python would wait at the end."""
    for timer in (one for one in threading.enumerate() if isinstance(one, threading.Timer)):
        if str(getattr(timer.function, "__module__", "")).startswith("snakemake."):
            timer.cancel()
