"""Write the QGIS project."""

import logging
from xml.etree.ElementTree import fromstring

from ldfbrd.config.schema import Config
from ldfbrd.evaluation.measures import NOTABLE_MINUTES
from ldfbrd.gis.files import read_own_layers
from ldfbrd.outputs.cartography.coverage_dots import CHANGE_CLASSES, minute_classes
from ldfbrd.outputs.cartography.destination_marks import destination_map
from ldfbrd.outputs.finished import FinishedRun, bounds_of
from ldfbrd.outputs.qgis.coverage_styles import minutes_style, plain_style
from ldfbrd.outputs.qgis.layout import PageText, print_layout
from ldfbrd.outputs.qgis.project import MapLayer, extent_of, write_project
from ldfbrd.outputs.qgis.style_context import style_context
from ldfbrd.outputs.qgis.styles import styles_of
from ldfbrd.stages.export.finished import load_finished
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)

POINT_LAYERS = (
    "stations",
    "centres",
    "demand",
    "sources",
    "coverage",
    "u_turns",
    "faults",
    "destinations",
    "unmapped",
    "place_names",
)
BACKGROUND = ("railways", "streets", "waterways", "water", "beyond_the_map")
ON_THE_MAP_OF_MINUTES = (
    "stations",
    "plain_routes",
    "plain_return_routes",
    "place_names",
    "minutes",
    *BACKGROUND,
)
ON_THE_MAP_OF_CHANGE = (*ON_THE_MAP_OF_MINUTES[:4], "today_routes", "change", *BACKGROUND)
ON_THE_MAP_OF_DESTINATIONS = (
    "stations", "destinations", *ON_THE_MAP_OF_MINUTES[1:4], "to_destinations", *BACKGROUND,
)  # fmt: skip
LEFT_OUT_IF_EMPTY = ("u_turns", "turning_loops", "faults")
OF_A_SCENARIO = ("centres", "routes", "return_routes", "turning_loops")


def run(config: Config, threads: int) -> None:
    results, done = Results(config.name), load_finished(config, without=("streets", "sources"))
    frames, crs, layers = done.layers, done.layers["routes"].crs, _layers(results, done)
    extent = extent_of(bounds_of(frames), crs)
    pages = {"Plan": (f"Feeder buses\n{done.title}", [one for one in layers.values() if one.shown])}
    if "minutes" in layers:
        own = [layers[name] for name in ON_THE_MAP_OF_MINUTES if name in layers]
        pages["Coverage"] = f"Door to station\n{done.title}", own
    if "change" in layers:
        own = [layers[name] for name in ON_THE_MAP_OF_CHANGE if name in layers]
        pages = {"Change": (f"Against today\n{done.title}", own)} | pages
    if "destinations" in layers:
        own = [layers[name] for name in ON_THE_MAP_OF_DESTINATIONS if name in layers]
        pages["Destinations"] = f"Other places\n{done.title}", own
    layouts = [
        print_layout(
            name, title, _words(done, name), own, crs, extent, follows_project=name == "Plan"
        )
        for name, (title, own) in pages.items()
    ]
    scenarios = _scenarios(config, results, done) if config.scenarios else {}
    title = f"Feeder buses: {done.title}"
    write_project(results.project, title, crs, extent, list(layers.values()), scenarios, layouts)
    log.info("QGIS project: %s.", results.project)


def _layers(results: Results, done: FinishedRun) -> dict[str, MapLayer]:
    styles = dict(done.layers["layer_styles"][["f_table_name", "styleQML"]].to_numpy())
    layers = {
        name: MapLayer(
            f"ldfbrd_{name}",
            title + " (estimated)" * (name in done.estimated),
            f"./{results.layers.name}|layername={name}",
            _geometry(name),
            list(fromstring(styles[name])),
            shown,
        )
        for name, (title, _, shown) in styles_of(done.layers).items()
        if name in styles and (name not in LEFT_OUT_IF_EMPTY or len(done.layers[name]))
    }
    if people := layers.pop("coverage", None):
        rows = done.layers["coverage"]
        views = {
            "plain_routes": (layers["routes"], "Line", plain_style()),
            "plain_return_routes": (layers["return_routes"], "Line, the way home", plain_style()),
            "minutes": (
                people,
                "Door to station",
                minutes_style(rows, "plan_minutes", minute_classes(rows)),
            ),
        }
        if "counted_change_minutes" in rows:
            views["change"] = (
                people,
                "Against today",
                minutes_style(rows, "counted_change_minutes", CHANGE_CLASSES),
            )
        if "destinations" in layers:
            looks = destination_map(done.layers["destinations"])
            style = minutes_style(rows, looks.homes_field, looks.classes)
            views["to_destinations"] = people, "Homes, to all destinations", style
        # The project opens on the change from today, if there is any.
        changes = (
            "change" in views and (rows["counted_change_minutes"].abs() > NOTABLE_MINUTES).any()
        )
        for name, (source, title, style) in views.items():
            shown = bool(changes) and name == "change"
            layers[name] = source._replace(
                id=f"ldfbrd_{name}", title=title, style=style, shown=shown
            )
        layers["coverage"] = people._replace(shown=not changes)
        for name in (name for name in BACKGROUND[2:] if name in layers):
            layers[name] = layers.pop(name)  # at the bottom
    return layers


def _geometry(layer: str) -> str:
    if layer in ("water", "beyond_the_map"):
        return "Polygon"
    return "Point" if layer in POINT_LAYERS or layer.endswith("stops") else "Line"


def _words(done: FinishedRun, page: str) -> PageText:
    overview = done.overview
    if page == "Destinations" and (words := overview.destinations):
        small_print = " ".join([*words.notes, done.notice])
        return PageText([], [words.lead], small_print, " ".join(overview.bad_news))
    notes = [overview.answer] * (not done.network.lines or bool(done.design.no_line_pays)) + [
        overview.certainty,
        done.notice,
    ]
    notes += [overview.today.caveat] if overview.today else []
    headlines = [] if overview.caption else overview.headlines
    return PageText(
        headlines, overview.caption, " ".join(filter(None, notes)), " ".join(overview.bad_news)
    )


def _scenarios(config: Config, results: Results, done: FinishedRun) -> dict[str, list[MapLayer]]:
    """Return each scenario's layers, filtered by number so that no name enters a query."""
    frames = read_own_layers(results.scenario_layers)
    source = f"./{results.scenario_layers.relative_to(results.folder).as_posix()}"
    styles, groups = styles_of(done.layers), dict[str, list[MapLayer]]()
    for number, row in enumerate(done.scenarios[1:], 1):
        if row["objective"] is None:
            groups[f"{row['scenario']} (no plan)"] = []
            continue
        own = {name: frame[frame["scenario_number"] == number] for name, frame in frames.items()}
        look = style_context(done.layers | own, config.traffic.side)
        groups[row["scenario"]] = [
            MapLayer(
                f"scenario_{number}_{name}",
                styles[name].title,
                f'{source}|layername={name}|subset="scenario_number" = {number}',
                _geometry(name),
                styles[name].parts(own[name], look),
            )
            for name in OF_A_SCENARIO
            if name in own
        ]
    return groups
