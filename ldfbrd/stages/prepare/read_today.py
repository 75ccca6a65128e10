"""Read all that runs today from its feeds, and compare the buses' running times with ours."""

import logging
from typing import Any

import numpy as np
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.config.simulation import Spreads
from ldfbrd.design.study_area import StudyArea
from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84, reproject, transform
from ldfbrd.gtfs.buses import read_buses
from ldfbrd.gtfs.to_network import StopDelays, todays_buses
from ldfbrd.places.catchment import IN_THE_CATCHMENT
from ldfbrd.places.place import Places, raise_faults
from ldfbrd.stages.loading import study_area_of
from ldfbrd.stages.results import Results
from ldfbrd.stops.numbering import braking_minutes
from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.periods import design_hour_s

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if config.today is None or config.lines is None:
        raise InputError("The config has no today, so there is no feed to read. Add one.")
    results, hour_s = Results(config.name), design_hour_s(config.lines.design_hour, config.service)
    area = study_area_of(config, Timing(None, None, Spreads(), hour_s))
    raise_faults([(place, place.problem) for place in area.places if place.problem])
    catchment = _catchment(area, config)
    stations = transform(area.xy_of(area.places.stations), area.crs, WGS84)
    outline = reproject(catchment, area.crs, WGS84)
    feed = read_buses(config.today, config.service, outline, hour_s, stations)
    today = todays_buses(
        feed,
        area.router,
        area.side,
        catchment,
        hour_s,
        StopDelays(config.bus.dwell_minutes, braking_minutes(config)),
    )
    today.save(results.today)
    log.info("%s", today.what_was_read(hour_s))


def _catchment(area: StudyArea, config: Config) -> Any:
    """Return the circles around the stations, or else all that lies among the demand."""
    stations = shapely.points(area.xy_of(area.places.stations))
    if radius_m := config.demand.max_station_m:
        return shapely.union_all(shapely.buffer(stations, radius_m, quad_segs=24))
    rows = Places.load(Results(config.name).sources).demand or area.places.demand
    homes = area.xy_of([row for row in rows if row.lon_lat and row.left_out in IN_THE_CATCHMENT])
    everyone = shapely.multipoints(np.append(shapely.points(homes), stations))
    return everyone.convex_hull.buffer(config.walking.max_m)
