"""Read all that runs today from its feeds, and compare the buses' running times with ours."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.config.simulation import Spreads
from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84, reproject, transform
from ldfbrd.gtfs.buses import read_buses
from ldfbrd.gtfs.to_network import StopDelays, todays_buses, whole_day_network
from ldfbrd.network.bus_network import BusNetwork
from ldfbrd.places.catchment import catchment_area
from ldfbrd.places.place import Places, raise_faults
from ldfbrd.stages.loading import study_area_of
from ldfbrd.stages.results import Results
from ldfbrd.stops.numbering import braking_minutes
from ldfbrd.streets.paths.matching import MapMatcher
from ldfbrd.streets.profile import Stopping
from ldfbrd.support.typed_files import write_typed
from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.periods import design_hour_s

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if config.today is None or config.lines is None:
        raise InputError("The config has no today, so there is no feed to read. Add one.")
    results, hour_s = Results(config.name), design_hour_s(config.lines.design_hour, config.service)
    area = study_area_of(config, Timing(None, None, Spreads(), hour_s))
    raise_faults([(place, place.problem) for place in area.places if place.problem])
    rows, walk_m = Places.load(results.sources).demand or area.places.demand, config.walking.max_m
    catchment = catchment_area(area.places.stations, rows, area.crs, config.demand, walk_m or 0)
    stations = transform(area.xy_of(area.places.stations), area.crs, WGS84)
    outline = reproject(catchment, area.crs, WGS84)
    feed = read_buses(config.today, config.service, outline, hour_s, stations)
    matcher = MapMatcher(area.router, area.side, Stopping.NEVER)
    halts = StopDelays(config.bus.dwell_minutes, braking_minutes(config))
    today = todays_buses(feed, matcher, catchment, hour_s, halts)
    today.save(results.today)
    write_typed(results.today_day, BusNetwork, whole_day_network(feed, matcher, catchment))
    log.info("%s", today.what_was_read(hour_s))
