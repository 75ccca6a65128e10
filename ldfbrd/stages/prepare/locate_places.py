"""Turn the tables into located places: geocode, estimate, and gather raw demand into points."""

import logging
from dataclasses import replace
from typing import Any

import shapely
from pydantic_core import from_json

from ldfbrd.config.saved_estimates import SAVED_KEYS, is_estimate
from ldfbrd.config.schema import Config
from ldfbrd.errors import counted
from ldfbrd.model.size import check_size
from ldfbrd.osm import land
from ldfbrd.osm.extract import load_streets
from ldfbrd.outputs.sheets.estimates import save_estimates
from ldfbrd.places.catchment import NO_STREET, TOO_FAR, report_left_out, require_riders, riders
from ldfbrd.places.estimates.sites import sites
from ldfbrd.places.estimates.stations import named_from_osm
from ldfbrd.places.gazetteer import Gazetteer
from ldfbrd.places.geocoding import Geocoder, NominatimGeocoder, locate
from ldfbrd.places.place import Place, Places, raise_faults
from ldfbrd.stages.catalogue import places_need_streets
from ldfbrd.stages.prepare.raw_demand import raw_rows, whole_rows, with_found_rows
from ldfbrd.stages.prepare.readings import given_places
from ldfbrd.stages.results import Results
from ldfbrd.stops.snapping import Snapper
from ldfbrd.stops.unserved import warn_of_unserved_roads
from ldfbrd.streets.network import StreetNetwork

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    names = from_json(results.names.read_bytes())
    places = with_found_rows(locate(given_places(config), geocoder_of(config, names)), config)
    parcels, sources = land.from_rows(names["parcels"]), list[Place]()
    if not config.walking.bus_stops:  # the parcels have stops only if the plan has a use for them
        places = replace(places, bus_stops=_bus_stops(parcels))
    if places_need_streets(config):
        raise_faults([(place, place.problem) for place in places if place.problem])
        places, sources = _derived(places, parcels, shapely.from_wkt(names["area"]), config)
    else:
        places = replace(places, demand=_riders(whole_rows(places, config), places, config))
    check_size(len(places.riding()), len(places.centres))
    Places(sources, [], []).save(results.sources)
    places.save(results.places)


def geocoder_of(config: Config, names: dict[str, Any]) -> Geocoder:
    offline = Gazetteer(names["features"], lambda: load_streets(Results(config.name).streets))
    if url := config.geocoding.nominatim_url:
        return NominatimGeocoder(
            url, config.network.cache, shapely.from_wkt(names["area"]), offline
        )
    return offline


def _bus_stops(parcels: list[land.Parcel]) -> list[Place]:
    return [
        Place(osm_id, f"OSM {osm_id}", tags.get("name", ""), lon_lat=shape.coords[0])
        for osm_id, tags, shape in parcels
        if shape.geom_type == "Point" and land.is_for(["bus_stops"], tags)
    ]


def _riders(rows: list[Place], places: Places, config: Config, reach: Any = None) -> list[Place]:
    table = config.demand
    rows, origin = riders(rows, places.stations, table, reach), str(table.file or "demand.estimate")
    require_riders(rows, origin)
    report_left_out(rows, origin, "sources" if table.aggregate_m else "demand")
    return rows


def _derived(
    places: Places, parcels: list[land.Parcel], area: Any, config: Config
) -> tuple[Places, list[Place]]:
    """Return the places, and the raw rows that were gathered into the demand points."""
    from ldfbrd.places.aggregation import aggregate  # SciPy is slow to import

    table, results = config.demand, Results(config.name)
    network = StreetNetwork.load(results.network)
    snapper = Snapper(network, route_ends=False)
    reach = snapper.reach(config.network.max_snap_m)
    rows = raw_rows(places, parcels, area, network, config)
    rows = _riders(
        rows, places, config, reach if table.aggregate_m or table.skip_unreachable else None
    )
    warn_of_unserved_roads(snapper, [r for r in rows if r.left_out == NO_STREET], "left out")
    places, sources = replace(places, demand=rows), []
    if table.aggregate_m:
        points, owners = aggregate(rows, table.aggregate_m, reach)
        log.info(
            "Demand: %s with %s, from %s.",
            counted(len(points), "point"),
            counted(sum(point.passengers for point in points), "passenger"),
            counted(sum(map(bool, owners)), "row"),
        )
        sources = [row.changed(gathered_in=owner) for row, owner in zip(rows, owners, strict=True)]
        places = replace(places, demand=points)
    if table.estimate:
        catchment = {key: getattr(table, key) or 0 for key in SAVED_KEYS}
        homes = [row for row in rows if row.left_out != TOO_FAR]
        save_estimates(homes, "demand", results.estimates, **catchment)
    if is_estimate(table):
        stations = named_from_osm(places.stations, parcels, table.max_station_m or 0)
        places = replace(places, stations=stations)
    if keys := config.centres and config.centres.estimate:
        reach = Snapper(network, route_ends=True).reach(config.network.max_snap_m)
        centres = sites(
            parcels,
            places.riding(),
            places.stations[0],
            keys,
            reach,
            network.crs,
            network.street_near,
        )
        save_estimates(centres, "centres", results.estimates)
        places = replace(places, centres=centres)
    return places, sources
