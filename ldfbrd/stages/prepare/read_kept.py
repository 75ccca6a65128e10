"""Read the lines that the planner keeps, once, so that all the later stages see one edit."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, counted
from ldfbrd.places.kept_lines import read_kept_lines, save_kept_lines
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if config.lines is None or config.lines.keep is None:
        raise InputError("The config has no lines.keep, so there are no lines to read. Add one.")
    results = Results(config.name)
    lines = read_kept_lines(config.lines.keep, Places.load(results.places).near)
    save_kept_lines(lines, results.kept)
    log.info("Kept: %s.", counted(len(lines), "line"))
