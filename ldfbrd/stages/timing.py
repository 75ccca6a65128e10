"""The trains and the timetable, for the stages that need them."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.periods import design_hour_s
from ldfbrd.timetable.trains import Trains

log = logging.getLogger(__name__)


def find_trains(config: Config) -> None:
    """Read the railway's feed, once for all the later stages."""
    results = Results(config.name)
    if not config.service or not config.service.trains:
        results.trains.unlink(missing_ok=True)
        return
    from ldfbrd.feeds.rail import read_trains  # pandas is slow to import

    trains = read_trains(config.service, Places.load(results.places).stations)
    trains.save(results.trains)
    log.info("Trains of %s: %s.", trains.date, results.trains)


def train_headways(name: str) -> tuple[int | None, ...]:
    path = Results(name).trains
    return Trains.load(path).headways if path.exists() else ()


def timing_of(config: Config) -> Timing:
    service, given = config.service, config.lines.design_hour if config.lines else None
    trains = Trains.load(Results(config.name).trains) if service and service.trains else None
    return Timing(service, trains, config.simulation, design_hour_s(given, service))


def illustrative_keys(config: Config) -> list[str]:
    """With a timetable, the hours a year are no longer in the operator's cost."""
    keys = config.lines.illustrative if config.lines else []
    return [key for key in keys if key != "hours_per_year" or not config.service]
