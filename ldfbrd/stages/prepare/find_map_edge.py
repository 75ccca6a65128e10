"""Find whether the streets or the homes end inside the catchment."""

import logging

import numpy as np
import shapely
from pydantic_core import from_json

from ldfbrd.config.schema import Config
from ldfbrd.gis.coordinates import WGS84, reproject, transform
from ldfbrd.network.today import TodaysBuses
from ldfbrd.osm.extract import load_streets
from ldfbrd.osm.landmarks import WATER
from ldfbrd.places.catchment import catchment_area
from ldfbrd.places.map_edge import cut_roads, find_map_edge
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.streets.network import StreetNetwork

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    network, places = StreetNetwork.load(results.network), Places.load(results.places)
    rows, crs = Places.load(results.sources).demand or places.demand, network.crs
    stops = TodaysBuses.load(results.today).bus_stops if config.today else []
    landmarks = from_json(results.names.read_bytes()).get("landmarks", [])
    water = shapely.from_wkb([wkb for layer, wkb in landmarks if layer == WATER])
    edge = find_map_edge(
        catchment_area(places.stations, rows, crs, config.demand, config.walking.max_m or 0),
        network.lines,
        network.lines[network.highway == "residential"],
        transform([row.lon_lat for row in rows if row.lon_lat], WGS84, crs).clip(-2e7, 2e7),
        stops=np.reshape([stop.xy for stop in stops], (-1, 2)),
        cuts=transform(cut_roads(load_streets(results.streets)), WGS84, crs),
        water=reproject(water, WGS84, crs),
    )
    edge.save(results.map_edge)
    if edge.lacking:
        log.warning(
            "The %s end inside the catchment, so %.0f%% of it cannot be planned for. See the "
            "layer beyond_the_map. Give streets and demand that reach farther, or lower "
            "demand.max_station_m.",
            " and the ".join(edge.lacking),
            edge.lost_percent,
        )
