"""Write the plan as a timetable in GTFS."""

import logging
from pathlib import Path

from ldfbrd.config.schema import Config
from ldfbrd.config.service import Service
from ldfbrd.design.design import Designs
from ldfbrd.errors import InputError
from ldfbrd.gis.files import read_own_table
from ldfbrd.gtfs.writing import NO_URL, FeedWriter
from ldfbrd.network.bus_network import BusNetwork
from ldfbrd.outputs.cartography.colours import ink_on
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if (service := config.service) is None:
        raise InputError("The config has no service block, so there is no timetable. Add one.")
    if service.agency_url is None:
        log.warning(
            "GTFS needs the agency's web address. Set service.agency_url to replace %s.", NO_URL
        )
    results = Results(config.name)
    write_feed(results.gtfs, service, Designs.load(results.design).plan.network, results)
    log.info("GTFS feed: %s.", results.gtfs)


def write_feed(path: Path, service: Service, network: BusNetwork, results: Results) -> None:
    """Write a plan's lines, in the colours that they have on its maps."""
    routes, demand = (read_own_table(results.evaluation, name) for name in ("routes", "demand"))
    colours = {row.route_id: (row.colour, ink_on(row.colour)) for row in routes.itertuples()}
    FeedWriter(service, network, colours, estimated=demand["estimated"].any()).write(path)
