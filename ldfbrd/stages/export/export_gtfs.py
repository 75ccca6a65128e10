"""Write the plan as a timetable in GTFS."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.gis.files import read_own_layers
from ldfbrd.outputs.gtfs import NO_URL, Feed
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if (timing := timing_of(config)) is None:
        raise InputError("The config has no service block, so there is no timetable. Add one.")
    if timing.service.agency_url is None:
        log.warning(
            "GTFS needs the agency's web address. Set service.agency_url to replace %s.", NO_URL
        )
    results = Results(config.name)
    layers = read_own_layers(results.drawn, ("streets", "sources", "coverage"))
    trips = timing.timetable(layers).trips()
    Feed(timing.service, layers, trips, config.traffic.side).write(results.gtfs)
    log.info("GTFS feed: %s.", results.gtfs)
