"""Write the plan's tables as a workbook."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.outputs.sheets.workbook import write_workbook
from ldfbrd.stages.export.finished import load_finished
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    path = Results(config.name).workbook
    write_workbook(path, load_finished(config, without=("streets", "sources")))
    log.info("Workbook: %s.", path)
