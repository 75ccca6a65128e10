"""Download or read the OSM data of the study area."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import shapely

from ldfbrd.config.saved_estimates import is_estimate
from ldfbrd.config.schema import Config, Network
from ldfbrd.errors import DownloadError, counted
from ldfbrd.osm.area import around, describe, study_area
from ldfbrd.osm.extract import Extract, save_streets, street_features
from ldfbrd.osm.land import as_rows, neighbourhoods
from ldfbrd.osm.sources import fetch_extract
from ldfbrd.stages.prepare.tables import CheckedTables, survey
from ldfbrd.stages.results import Results
from ldfbrd.support.files import write_compact_json

log = logging.getLogger(__name__)

# A catchment has streets enough of its own, so its area needs less margin than bare points do.
MARGIN_AROUND_CATCHMENT_M = 500


def run(config: Config, threads: int) -> None:
    results, server = Results(config.name), config.geocoding.nominatim_url
    surveyed, network = survey(config), config.network
    area, all_located = area_of(surveyed, config), surveyed.places.all_located
    purposes = {
        **dict.fromkeys(("buildings", "grounds", "addresses"), config.demand.estimate is not None),
        "stations": is_estimate(config.demand),
        "sites": bool(config.centres and config.centres.estimate),
        "bus_stops": config.walking.at_osm_stops,
        "stops_to_prefer": config.lines is not None
        and not config.walking.at_osm_stops
        and not config.walking.bus_stops,
        "neighbourhoods": config.lines is not None,
    }
    fetch = partial(fetch_extract, network, area, with_features=not all_located and not server)
    land = [purpose for purpose, wanted in purposes.items() if wanted]
    extract = _with_homes(fetch, land, network) if surveyed.wants_homes else fetch(land=land)
    if area is None:
        area = shapely.MultiPoint(list(extract.positions.values())).envelope
    log.info("Streets: %s in %s.", counted(len(extract.ways), "OSM way"), describe(area))
    features = [] if all_located else extract.features or street_features(extract)
    save_streets(extract, results.streets)
    write_compact_json(
        results.names,
        {
            "area": area.wkt,
            "origin": extract.origin,
            "features": features,
            "parcels": as_rows(extract.parcels),
            "neighbourhoods": neighbourhoods(extract.parcels),
            "landmarks": [(layer, shape.wkb_hex) for layer, shape in extract.landmarks],
        },
    )


def area_of(surveyed: CheckedTables, config: Config) -> Any:
    places, points, network = surveyed.places, surveyed.points, config.network
    stations = [place.lon_lat for place in places.stations if place.lon_lat]
    if (estimated := is_estimate(config.demand)) and stations:
        points = [*points, *around(stations, config.demand.max_station_m or 0).exterior.coords]
    if estimated and network.margin_m is None and places.all_located:
        network = network.model_copy(update={"margin_m": MARGIN_AROUND_CATCHMENT_M})
    taking_in = partial(
        study_area,
        network,
        all_located=places.all_located,
        nominatim_url=config.geocoding.nominatim_url,
    )
    area = taking_in(points)
    # The margin takes in most zones whole, and then a download that is cached still serves.
    if surveyed.wants_homes and area and not (network.bbox or network.boundary or network.place):
        pieces = [place.lon_lat for place in places.riding() if place.lon_lat]
        if pieces and not shapely.intersects_xy(area, pieces).all():
            return taking_in([*points, *pieces])
    return area


def _with_homes(fetch: Callable[..., Extract], land: list[str], network: Network) -> Extract:
    """Fetch the OSM data with its buildings, or without them if their download fails.

    Zones are then spread evenly over their area.
    """
    without = None if network.file else fetch(land=land)
    try:
        return fetch(land=[*land, "buildings"])
    except DownloadError:
        if without is None:
            raise
        log.warning(
            "The buildings could not be downloaded, so zones are spread evenly over their area. "
            "To try again, run with --forcerun fetch_streets."
        )
        return without
