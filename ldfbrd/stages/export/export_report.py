"""Write the report."""

import logging

from pydantic_core import from_json

from ldfbrd.config.schema import Config
from ldfbrd.outputs.report.page import Provenance, render, templates
from ldfbrd.stages.catalogue import REPORTED, stages_of
from ldfbrd.stages.export.finished import load_finished
from ldfbrd.stages.results import Results
from ldfbrd.stages.warnings import kept_warnings
from ldfbrd.support.files import write_text

log = logging.getLogger(__name__)


def get_ready() -> None:
    for name in templates().list_templates(["html"]):
        templates().get_template(name)


def run(config: Config, threads: int) -> None:
    results, done = Results(config.name), load_finished(config, without=("layer_styles",))
    stages = [stage for stage in stages_of(config) if stage in REPORTED]
    provenance = Provenance(
        streets=from_json(results.names.read_bytes())["origin"],
        warnings=kept_warnings(results, stages),
        charts={key: results.sweep(key, "png").read_bytes() for key in done.sweeps},
    )
    write_text(results.report, render(done, config, provenance))
    log.info("Report: %s.", results.report)
    write_text(
        results.summaries["export_report"],
        f"Open {results.project} in QGIS, or {results.report} in a browser.\n",
    )
