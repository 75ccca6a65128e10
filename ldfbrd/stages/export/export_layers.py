"""Write the layers of the evaluation, and the lines in the form that a planner edits."""

import logging

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.design.design import Design, Designs
from ldfbrd.gis.files import write_geopackage
from ldfbrd.model.formats import write_plan
from ldfbrd.network.today import TodaysBuses
from ldfbrd.outputs.evaluation_file import copy_layers, read_overview
from ldfbrd.outputs.layers.editable import editable_lines, editable_today
from ldfbrd.outputs.layers.plan import projected
from ldfbrd.outputs.qgis.editable_styles import editable_styles
from ldfbrd.places.map_edge import MapEdge
from ldfbrd.stages.loading import study_area_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.support.files import write_text

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    summary = read_overview(results.evaluation).summary
    copy_layers(results.evaluation, results.layers)
    if config.lines or config.baseline:
        designs = Designs.load(results.design)
        if designs.baseline:
            write_plan(designs.baseline.plan, results.baseline)
        if config.lines:
            _write_editable(config, config.lines, designs.plan)
    log.info("Layers: %s.", results.layers)
    write_text(results.summaries["export_layers"], "\n".join(summary) + "\n")


def _write_editable(config: Config, keys: Lines, design: Design) -> None:
    results, area = Results(config.name), study_area_of(config, timing_of(config))
    files = {results.editable_lines: editable_lines(design, area)}
    if config.today:
        today, mapped = TodaysBuses.load(results.today), MapEdge.load(results.map_edge).mapped
        walk_m = config.walking.max_m or 0
        files[results.editable_today] = editable_today(today, area, mapped, walk_m)
    for path, layers in files.items():
        frames = {name: frame for name, (_, frame) in layers.items()}
        styles = {"layer_styles": ("", editable_styles(frames, area.timing.levels(keys).keys))}
        write_geopackage(path, projected(layers, config.output.crs or area.crs) | styles)
