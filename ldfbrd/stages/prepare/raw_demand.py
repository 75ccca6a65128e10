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
from ldfbrd.osm.land import Parcel
from ldfbrd.places.catchment import check_usable
from ldfbrd.places.estimates.residents import residents
from ldfbrd.places.place import NO_POSITION, Place, Places, raise_faults
from ldfbrd.places.raster_cells import is_raster, raster_cells
from ldfbrd.places.spreading import Homes, large_zones, spread
from ldfbrd.streets.network import StreetNetwork

log = logging.getLogger(__name__)

# A zone that is wider than this is poorly served by one stop.
WIDE_ZONE_M = 600
# Where a zone says that people live, a building of no stated kind may be a whole block of flats.
LARGEST_BLOCK_M2 = 15_000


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
        if homes := residents(parcels, table.estimate, network.crs):
            return homes
        raise InputError(
            "demand.estimate: the street data has no homes in the study area. A download or a full "
            ".osm.pbf file has them, where they are mapped. Or give a table in demand.file."
        )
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


def _homes(
    parcels: list[Parcel], area: Any, network: StreetNetwork, config: Config
) -> Homes | None:
    by_floor = DemandEstimate(floor_m2_per_resident=1)
    if not (homes := residents(parcels, by_floor, network.crs, LARGEST_BLOCK_M2)):
        return None
    # A file of streets may end short of the study area, and its buildings end with it.
    streets = shapely.linestrings(network.xy).convex_hull.buffer(config.network.max_snap_m)
    return Homes(
        np.array([home.lon_lat for home in homes if home.passengers]).reshape(-1, 2),
        np.array([home.passengers for home in homes if home.passengers]),
        area.intersection(reproject(streets, network.crs, WGS84)),
    )
