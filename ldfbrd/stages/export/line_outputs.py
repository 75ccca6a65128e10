"""What `export_layers` does for lines alone: their checks, their tables and the files to edit."""

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.gis.files import read_own_table, write_geopackage
from ldfbrd.outputs.figures.costly_stops import charges_for_turns
from ldfbrd.outputs.figures.headline import since
from ldfbrd.outputs.figures.line_checks import (
    warn_of_faults,
    warn_of_full_lines,
    warn_of_long_loops,
    warn_of_required,
)
from ldfbrd.outputs.figures.line_overview import line_overview
from ldfbrd.outputs.figures.overview import Overview
from ldfbrd.outputs.layers.editable import editable_lines, editable_today
from ldfbrd.outputs.layers.faults import faults_layer, faults_of
from ldfbrd.outputs.layers.lines import LineLayers, figures_table
from ldfbrd.outputs.layers.outcomes import groups_table
from ldfbrd.outputs.layers.plan import Layers, PlanLayers
from ldfbrd.outputs.qgis.editable_styles import editable_styles
from ldfbrd.stages.export.drawing import Drawing
from ldfbrd.stages.results import Results


def checked_overview(
    ours: LineLayers, own: PlanLayers | None, layers: Layers, config: Config
) -> Overview:
    """Check the lines and add their tables to the layers, and word the plan."""
    assert own is None or isinstance(own, LineLayers)
    warn_of_long_loops(ours.routes["turning_loops"])
    warn_of_full_lines(ours.routes["routes"])
    warn_of_required(ours.demand)
    if config.lines and config.lines.keep:
        warn_of_faults(faults := faults_of(ours.drawn, config.rules))
        layers["faults"] = "Point", faults_layer(faults, ours.area.crs)
    plans = {"plan": ours} | ({"baseline": own} if own else {})
    figures = {name: one.figures._asdict() for name, one in plans.items()}
    outcomes, groups = {name: one.outcome for name, one in plans.items()}, None
    if ours.today_outcome:
        figures["today"], outcomes["today"] = ours.today_figures, ours.today_outcome
    layers["figures"] = "", figures_table(figures)
    if config.demand.groups:
        groups = groups_table(outcomes, config.demand.groups, config.demand.share)
        layers["groups"] = "", groups
    return line_overview(ours, own, groups, charges_turns=charges_for_turns(config))


def since_the_last_run(ours: LineLayers, results: Results) -> str:
    try:
        return since(read_own_table(results.drawn, "figures").iloc[0].to_dict(), ours.figures)
    except (OSError, InputError):  # there was none, or none of lines
        return ""


def write_editable(ours: LineLayers, drawing: Drawing) -> None:
    files = {drawing.results.editable_lines: editable_lines(ours.drawn)}
    if today := ours.drawn.given.today:
        files[drawing.results.editable_today] = editable_today(today.today, ours.area)
    for path, layers in files.items():
        styles = editable_styles({name: f for name, (_, f) in layers.items()}, ours.drawn.settings)
        write_geopackage(path, drawing.projected(layers) | {"layer_styles": ("", styles)})
