"""Read the railway's feed, once for all the later stages."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.gtfs.rail import read_trains
from ldfbrd.places.place import Places, raise_faults
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if not config.service or not config.service.trains:
        raise InputError("The config has no service.trains, so there is no feed to read. Add one.")
    results = Results(config.name)
    places = Places.load(results.places)
    raise_faults([(place, place.problem) for place in places if place.problem])
    trains = read_trains(config.service, places.stations)
    trains.save(results.trains)
    log.info("Trains of %s: %s.", trains.date, results.trains)
