"""The config's tables, read and checked as far as that can be done without any streets."""

from dataclasses import replace
from typing import NamedTuple

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.model.size import check_size
from ldfbrd.osm.extract import LonLat
from ldfbrd.places.catchment import require_riders, riders
from ldfbrd.places.disaggregation import large_zones, spread
from ldfbrd.places.own_routes import read_own_routes
from ldfbrd.places.place import Places
from ldfbrd.stages.prepare.readings import given_places
from ldfbrd.studies.variants import centre_problems


class CheckedTables(NamedTuple):
    places: Places  # with zones spread by area, and what is plainly outside the catchment marked
    points: list[LonLat]  # of those that a bus must reach, with each zone at its middle
    wants_homes: bool


def survey(config: Config) -> CheckedTables:
    given, table = given_places(config), config.demand
    stations, has_zones = given.stations, bool(large_zones(given.demand, given.stations, table))
    places = whole = replace(given, demand=riders(given.demand, stations, table))
    if has_zones:
        places = replace(
            given, demand=riders(spread(given.demand, stations, table), stations, table)
        )
    if places.demand:
        require_riders(places.demand, str(table.file))
    settled = not table.aggregate_m and all(station.lon_lat for station in stations)
    check_size(len(places.riding()) * settled, len(places.centres))
    raster_waits = bool(table.file and table.aggregate_m and not places.demand)
    points = [place.lon_lat for place in whole.served() if place.lon_lat]
    return CheckedTables(places, points, has_zones or raster_waits)


def problems_of_references(config: Config, places: Places, source: str) -> list[str]:
    """Name the ids that the scenarios and the baseline use and the tables lack.

    Ids that are still to be made, by estimating or by gathering, are checked when they exist.
    """
    if config.centres and config.centres.estimate:
        return []
    problems = [
        f"{source}: {problem}"
        for name, scenario in config.scenarios.items()
        for problem in centre_problems(name, scenario, [centre.id for centre in places.centres])
    ]
    if config.baseline and places.demand and not config.demand.aggregate_m:
        try:
            read_own_routes(config.baseline, places)
        except InputError as error:
            problems.append(str(error))
    return problems
