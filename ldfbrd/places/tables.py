"""Read the tables into places, and report all their problems in one go."""

import logging

import numpy as np

from ldfbrd.config.tables import CentreTable, DemandTable, StationTable, Table
from ldfbrd.errors import InputError, counted, some
from ldfbrd.gis.coordinates import metres_between
from ldfbrd.places.catchment import check_usable
from ldfbrd.places.place import TABLES, Fault, Place, Places, raise_faults
from ldfbrd.places.raster_cells import is_raster, raster_cells
from ldfbrd.places.table_reader import TableReader
from ldfbrd.support.arrays import Floats

log = logging.getLogger(__name__)

BUS_STOPS = "walking.bus_stops"
# No feeder bus goes this far, and an area that took in such a point would be vast.
FARTHEST_KM = 150


def read_places(
    demand: DemandTable,
    centres: CentreTable | None,
    stations: StationTable,
    stops: Table | None = None,
) -> Places:
    """Read the tables of demand, centres, stations and bus stops.

    A table that is to be estimated comes back empty, as does a raster until the stations have their
    positions.
    """
    problems: dict[str, list[str]] = {key: [] for key in (*TABLES, BUS_STOPS)}
    faults: list[Fault] = []
    places = Places([], [], [])

    def read(table: Table | None, section: str, *, raw: bool = False) -> list[Place]:
        if table is None or table.file is None:
            return []
        try:
            if isinstance(table, DemandTable) and is_raster(table):
                if table.groups:
                    raise InputError(
                        f"{table.file} is a raster, with no columns. Remove demand.groups."
                    )
                return raster_cells(table, places.stations)
            reader = TableReader(table, section, places.near, raw=raw)
            rows = _chosen(reader, problems[section])
            own_problems, own_faults = reader.problems_of(rows)
            problems[section] += own_problems
            faults.extend(own_faults)
            unmarked = [row for row in rows if row.source not in reader.marked_empty]
            check_usable(unmarked or rows, str(table.file))
        except InputError as error:
            problems[section] += str(error).splitlines()
            return []
        return rows

    # The stations come first, as they tell where in the world the others are.
    places.stations.extend(read(stations, "stations"))
    places.centres.extend(read(centres, "centres"))
    places.demand.extend(read(demand, "demand", raw=demand.aggregate_m is not None))
    places.bus_stops.extend(_with_positions(read(stops, BUS_STOPS, raw=True), problems[BUS_STOPS]))
    # Far from the stations, demand with a catchment is simply outside it.
    checked = [] if demand.max_station_m else places.riding()
    faults += _strays([checked, places.centres, places.stations])
    if places.stations:
        problems["centres"] += _unknown_stations(places)
    if places.demand and not places.riding() and not problems["demand"]:
        problems["demand"].append(f"{demand.file}: no row has any passengers. Check that column.")
    raise_faults(faults, [problem for own in problems.values() for problem in own])
    return places


def _chosen(reader: TableReader, problems: list[str]) -> list[Place]:
    table, places = reader.table, reader.places()
    if isinstance(table, StationTable) and table.select:
        from ldfbrd.places.selection import select

        places, unclear = select(places, table.select, str(table.file))
        problems += unclear
    elif isinstance(table, StationTable) and reader.sheet.sheet.in_feed:
        raise InputError(
            f"{table.file} is a GTFS feed with {len(places):,} stops. Say which are the stations, "
            f"by name or id, as in stations.select: [{places[0].name or places[0].id}]."
        )
    return places


def _with_positions(stops: list[Place], problems: list[str]) -> list[Place]:
    problems += [
        f"{stop.source}: has no coordinates, and a bus stop is not looked up by name. Give them."
        for stop in stops
        if not stop.located_by and not stop.left_out and (stop.name or stop.address)
    ]
    if lacking := [stop.source for stop in stops if stop.left_out]:
        log.warning(
            "Left out %s with no position: %s.", counted(len(lacking), "bus stop"), some(lacking, 3)
        )
    return [stop for stop in stops if not stop.left_out]


def _middle(points: Floats) -> Floats:
    # A real point, since the median of each axis may lie nowhere when many rows are swapped.
    return np.asarray(points[points[:, 0].argsort()[len(points) // 2]])


def _strays(tables: list[list[Place]]) -> list[Fault]:
    """Name the places that lie far from where most tables, and then most rows, agree."""
    tables = [located for table in tables if (located := [p for p in table if p.lon_lat])]
    if not tables:
        return []
    places = [place for table in tables for place in table]
    points = np.array([place.lon_lat for place in places])
    middles = np.array([_middle(np.array([p.lon_lat for p in table])) for table in tables])

    def support(middle: Floats) -> list[int]:
        return [(metres_between(p, middle) <= 1000 * FARTHEST_KM).sum() for p in (middles, points)]

    middle = max(middles, key=support)
    km = metres_between(points, middle) / 1000
    faults = []
    for index in np.flatnonzero(km > FARTHEST_KM):
        if metres_between(points[index, ::-1], middle)[0] / 1000 <= FARTHEST_KM:
            fix = "Longitude and latitude look swapped."
        elif not points[index].any():
            fix = "Its coordinates are 0 and 0, which often stands for none. Fill them in."
        else:
            fix = "Check its coordinates, their signs and the table's crs."
        faults.append((places[index], f"{km[index]:,.0f} km from the other places. {fix}"))
    return faults


def _unknown_stations(places: Places) -> list[str]:
    ids = [station.id for station in places.stations]
    return [
        f"{centre.source}: there is no station '{name}'. "
        f"Use ids from the stations table ({', '.join(ids[:10])}), with ; between them."
        for centre in places.centres
        for name in centre.stations
        if name not in ids
    ]
