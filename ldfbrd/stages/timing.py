"""The trains and the timetable, for the stages that need them."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.periods import design_hour_s
from ldfbrd.timetable.trains import Trains

log = logging.getLogger(__name__)


def read_trains_of(config: Config) -> Trains | None:
    if not config.service or not config.service.trains:
        return None
    from ldfbrd.gtfs.rail import read_trains  # pandas is slow to import

    return read_trains(config.service, Places.load(Results(config.name).places).stations)


def find_trains(config: Config) -> None:
    """Read the railway's feed, once for all the later stages."""
    path = Results(config.name).trains
    if trains := read_trains_of(config):
        trains.save(path)
        log.info("Trains of %s: %s.", trains.date, path)
    else:
        path.unlink(missing_ok=True)


def timing_of(config: Config, trains: Trains | None = None) -> Timing:
    """Return the timetable's inputs, with the trains that `find_trains` saved if none are given."""
    service, given = config.service, config.lines.design_hour if config.lines else None
    if service and service.trains and not trains:
        trains = Trains.load(Results(config.name).trains)
    return Timing(service, trains, config.simulation, design_hour_s(given, service))


def illustrative_keys(config: Config) -> list[str]:
    """Return the prices left at their defaults. A timetable makes `hours_per_year` moot."""
    keys = config.lines.illustrative if config.lines else []
    return [key for key in keys if key != "hours_per_year" or not config.service]
