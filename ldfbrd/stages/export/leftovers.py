"""Take away the results that the config no longer asks for, such as those of a removed sweep."""

import logging
import shutil
from contextlib import suppress
from pathlib import Path

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.config.studies import RULES
from ldfbrd.errors import some
from ldfbrd.stages.results import Results
from ldfbrd.studies.variants import variants_of

log = logging.getLogger(__name__)


def retire_leftovers(config: Config) -> None:
    """Move them to `work/retired`, and not delete them, since a user may have edited one."""
    results, moved = Results(config.name), []
    for path in filter(Path.exists, _unwanted(config, results)):
        target = results.retired / (name := path.relative_to(results.folder))
        try:
            shutil.rmtree(target, ignore_errors=True)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
        except OSError:  # it is open in another program
            log.warning("%s is from an earlier plan. Delete it.", path, extra={"passing": True})
            continue
        moved.append(name.as_posix())
    for folder in (results.study_plans, results.studies, results.editable_lines.parent):
        with suppress(OSError):
            folder.rmdir()  # if it is empty
    if moved:
        log.warning(
            "The config no longer asks for %s. Moved to %s.",
            some(moved),
            results.retired,
            extra={"passing": True},
        )


def _unwanted(config: Config, results: Results) -> list[Path]:
    wanted: dict[Path, object] = {
        results.baseline: config.baseline,
        results.gtfs: config.service,
        results.editable_lines: config.lines,
        results.editable_today: config.today,
        results.scenario_table: config.scenarios,
        results.scenario_layers: config.scenarios,
    }
    for key in (*RULES, *Lines.model_fields):
        wanted |= {results.sweep(key, suffix): key in config.sweeps for suffix in ("csv", "png")}
    variants = {variant.id for variant in variants_of(config)}
    for plan in sorted(results.study_plans.glob("*/plan.json")):
        wanted[plan.parent] = plan.parent.name in variants
    return [path for path, is_wanted in wanted.items() if not is_wanted]
