"""The trains and the timetable, for the stages that need them."""

from ldfbrd.config.schema import Config
from ldfbrd.stages.results import Results
from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.periods import design_hour_s
from ldfbrd.timetable.trains import Trains


def timing_of(config: Config) -> Timing:
    """Return the timetable's inputs, with the trains that `read_trains` saved."""
    service, given = config.service, config.lines.design_hour if config.lines else None
    trains = Trains.load(Results(config.name).trains) if service and service.trains else None
    return Timing(service, trains, config.simulation, design_hour_s(given, service))


def illustrative_keys(config: Config) -> list[str]:
    """Return the prices left at their defaults. A timetable makes `hours_per_year` moot."""
    keys = config.lines.illustrative if config.lines else []
    return [key for key in keys if key != "hours_per_year" or not config.service]
