"""Draw the plan on the streets."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.errors import NoPlanError, raise_problems
from ldfbrd.files import write_text
from ldfbrd.gis_files import write_geopackage
from ldfbrd.model.check import check_plan
from ldfbrd.model.formats import (
    read_instance,
    read_plan,
)
from ldfbrd.outputs.layers import PlanMap
from ldfbrd.outputs.summary import summarise
from ldfbrd.pipeline.results import Results
from ldfbrd.places.place import Places
from ldfbrd.streets.network import BusNetwork
from ldfbrd.streets.routing import Router
from ldfbrd.streets.stops import Stops

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    instance, plan = read_instance(results.instance), read_plan(results.plan)
    summary = summarise(instance, plan)
    if not plan.found:
        stale = f"\n{results.layers} is from an earlier run." * results.layers.exists()
        raise NoPlanError(summary + stale)
    raise_problems([f"{results.plan}: {fault}" for fault in check_plan(instance, plan)])
    router = Router(BusNetwork.load(results.network), config.traffic.paths)
    drawn = PlanMap(instance, plan, Places.load(results.places), Stops.load(results.stops), router)
    write_geopackage(results.layers, drawn.layers(config.output.crs))
    log.info("Layers: %s.", results.layers)
    write_text(results.summaries["export_layers"], f"{summary}\nOpen {results.layers} in QGIS.\n")
