"""Fill in the report's template. Jinja escapes all text, so a user's markup stays text."""

import base64
import re
from datetime import date
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted, some
from ldfbrd.model.detours import detours
from ldfbrd.outputs.cartography.coverage_dots import CHANGE_CLASSES, minute_classes
from ldfbrd.outputs.figures import headline
from ldfbrd.outputs.figures.costly_stops import charges_for_turns, costly_points
from ldfbrd.outputs.figures.overview import number
from ldfbrd.outputs.figures.public_timetables import clock
from ldfbrd.outputs.finished import FinishedRun
from ldfbrd.outputs.report import figures
from ldfbrd.outputs.report.hours_chart import hours_chart
from ldfbrd.outputs.report.inputs import assumptions, config_keys
from ldfbrd.outputs.report.map_data import map_data
from ldfbrd.outputs.report.timetables import timetable_parts
from ldfbrd.studies.tables import RULE_TITLES

PACKAGES = ("ldfbrd", "highspy", "numba", "osmium", "osmnx", "snakemake")


class Provenance(NamedTuple):
    streets: str
    warnings: list[str]
    charts: dict[str, bytes]  # a PNG for each sweep


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"n": number, "counted": counted, "some": some, "png": _data_url}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment


def render(done: FinishedRun, config: Config, provenance: Provenance) -> str:
    centres = done.located_rows("centres") if done.has_centres else []
    return (
        templates()
        .get_template("report.html")
        .render(
            **_of_people(done, config),
            overview=done.overview,
            colours={line["route_id"]: line["colour"] for line in done.rows("routes")},
            loops=figures.long_loops(done),
            done=done,
            plan=done.plan,
            centres=[centre for centre in centres if centre["selected"]],
            routes=figures.routes(done),
            riders=figures.riders(done),
            rules=figures.rules(done),
            left_out=figures.left_out(done),
            detours={} if done.design.start else detours(done.instance, done.plan),
            u_turns=done.rows("u_turns") if "u_turns" in done.layers else None,
            costly=[]
            if done.design.start or charges_for_turns(config)
            else costly_points(done.instance, done.plan),
            service=config.service,
            timed=timetable_parts(done, config),
            unserved=figures.unserved(done),
            titles=RULE_TITLES,
            provenance=provenance,
            assumptions=assumptions(config, done.timing),
            config_keys=config_keys(config),
            versions={name: version(name) for name in PACKAGES},
            made_on=date.today(),
            map=map_data(done, config.traffic.side),
            leaflet={suffix: _leaflet(suffix) for suffix in ("css", "js")},
        )
    )


def _of_people(done: FinishedRun, config: Config) -> dict[str, Any]:
    """Return what the section on minutes, coverage and money needs, where a plan has those."""
    if "coverage" not in done.layers:
        return {"coverage": []}
    start_s = done.timing.design_hour_s
    times = "the trains" if done.timing.trains else "each minute"
    return {
        "lines": config.lines,
        "figures": done.rows("figures")[0],
        "coverage": figures.coverage(done),
        "minute_classes": minute_classes(done.layers["coverage"]),
        "change_classes": CHANGE_CLASSES,
        "chart": hours_chart(done.layers["hours"]),
        "cost_parts": headline.COST_PARTS,
        "design_hour": f"{times} from {clock(start_s)} to {clock(start_s + 3600)}",
    }


def _data_url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _leaflet(suffix: str) -> str:
    """Return Leaflet's code or styles, without their references to other files."""
    path = distribution("xstatic-leaflet").locate_file(f"xstatic/pkg/leaflet/data/leaflet.{suffix}")
    text = Path(str(path)).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL.*|[\w-]+: url\([^)]*\);", "", text)
