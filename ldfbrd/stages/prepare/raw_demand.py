"""The rows of demand that `locate_places` starts from, once the stations have been found."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.config.tables import DemandEstimate
from ldfbrd.errors import InputError, counted, some
from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.gis.shapes import sides_m
from ldfbrd.osm.extract import load_streets
from ldfbrd.osm.land import Parcel
from ldfbrd.places.catchment import TOO_FAR, check_usable, riders
from ldfbrd.places.disaggregation import MappedHomes, large_zones, spread
from ldfbrd.places.estimates.residents import LARGEST_BLOCK_M2, residents
from ldfbrd.places.estimates.unmapped import unmapped_homes
from ldfbrd.places.place import NO_POSITION, Place, Places, raise_faults
from ldfbrd.places.raster_cells import is_raster, raster_cells
from ldfbrd.stages.results import Results
from ldfbrd.streets.network import StreetNetwork

log = logging.getLogger(__name__)

# A zone that is wider than this is poorly served by one stop.
WIDE_ZONE_M = 600


def with_found_rows(places: Places, config: Config) -> Places:
    """Read a raster that waited for the stations, and leave out raw rows that were not found."""
    table = config.demand
    if is_raster(table) and not places.demand:
        raise_faults([(station, station.problem) for station in places.stations if station.problem])
        return replace(places, demand=raster_cells(table, places.stations))
    if not table.aggregate_m or not (lost := [row for row in places.demand if row.problem]):
        return places
    rows = [replace(row, left_out=NO_POSITION) if row.problem else row for row in places.demand]
    check_usable(rows, str(table.file))
    log.warning(
        "%s could not be placed. The first is %s: %s",
        counted(len(lost), "raw row"), lost[0].source, lost[0].problem,
    )  # fmt: skip
    return replace(places, demand=[replace(r, problem="") if r.problem else r for r in rows])


def whole_rows(places: Places, config: Config) -> list[Place]:
    """Return the rows where there is no gathering, so that each zone is one point."""
    zones = [row for row in places.demand if row.zone and row.passengers]
    widths = sides_m([row.zone for row in zones]).max(axis=1) if zones else []
    if wide := [row.id for row, m in zip(zones, widths, strict=True) if m > WIDE_ZONE_M]:
        log.warning(
            "%s: each zone stands as one point, even %s over %d m wide (%s). "
            "Set demand.aggregate_m to spread their people.",
            config.demand.file, counted(len(wide), "zone"), WIDE_ZONE_M, some(wide, 3),
        )  # fmt: skip
    return spread(places.demand, places.stations, config.demand)


def raw_rows(
    places: Places, parcels: list[Parcel], area: Any, network: StreetNetwork, config: Config
) -> list[Place]:
    """Return the estimated homes, or else the table's rows with their large zones spread."""
    table = config.demand
    if table.estimate:
        return _estimated(places.stations, parcels, network.crs, config)
    if not table.aggregate_m:
        return whole_rows(places, config)
    if not (large := large_zones(places.demand, places.stations, table)):
        return spread(places.demand, places.stations, table)
    rows = spread(places.demand, places.stations, table, _homes(parcels, area, network, config))
    housed = sum(row.passengers for row in rows if row.located_by == "zone_home")
    log.info(
        "Spread %s: %.0f%% of their people onto mapped homes, and the rest by area.",
        counted(len(large), "zone or cell", "zones or cells"),
        100 * housed / sum(places.demand[n].passengers for n in large),
    )
    return rows


def _estimated(
    stations: list[Place], parcels: list[Parcel], crs: str, config: Config
) -> list[Place]:
    keys = config.demand.estimate
    assert keys
    homes = residents(parcels, keys, crs)
    homes += unmapped_homes(parcels, load_streets(Results(config.name).streets), homes, crs)
    if not homes:
        raise InputError(
            "demand.estimate: the street data has no homes in the study area, nor streets or land "
            "that must have some. Give a population raster or a table in demand.file."
        )
    if not keys.total_residents:
        return homes
    marked = zip(homes, riders(homes, stations, config.demand), strict=True)
    inside = sum(home.passengers for home, row in marked if row.left_out != TOO_FAR)
    scaled = [home.passengers * keys.total_residents / (inside or 1) for home in homes]
    return [
        replace(home, passengers=people, extra=home.extra | {"residents": round(people, 3)})
        for home, people in zip(homes, scaled, strict=True)
    ]


def _homes(
    parcels: list[Parcel], area: Any, network: StreetNetwork, config: Config
) -> MappedHomes | None:
    # Where a zone says that people live, a building of no stated kind may be a whole block of
    # flats.
    by_floor = DemandEstimate(floor_m2_per_resident=1)
    if not (homes := residents(parcels, by_floor, network.crs, LARGEST_BLOCK_M2)):
        return None
    # A file of streets may end short of the study area, and its buildings end with it.
    streets = shapely.linestrings(network.xy).convex_hull.buffer(config.network.max_snap_m)
    return MappedHomes(
        np.array([home.lon_lat for home in homes if home.passengers]).reshape(-1, 2),
        np.array([home.passengers for home in homes if home.passengers]),
        area.intersection(reproject(streets, network.crs, WGS84)),
    )
