"""Read the three tables, and geocode the rows that have no coordinates."""

import logging

import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted
from ldfbrd.files import read_json
from ldfbrd.pipeline.results import Results
from ldfbrd.places.gazetteer import Gazetteer
from ldfbrd.places.geocoding import Geocoder, NominatimGeocoder, locate
from ldfbrd.places.tables import read_places

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    names = read_json(results.names)
    geocoder: Geocoder = Gazetteer(names["features"])
    if url := config.geocoding.nominatim_url:
        area = shapely.from_wkt(names["area"])
        geocoder = NominatimGeocoder(url, config.network.cache, area, geocoder)
    places = locate(read_places(config.demand, config.centres, config.stations), geocoder)
    if idle := [place.id for place in places.demand if place.passengers == 0]:
        log.warning(
            "%s: no route calls at %s with no passengers (%s%s).",
            config.demand.file,
            counted(len(idle), "point"),
            ", ".join(idle[:8]),
            ", ..." * (len(idle) > 8),
        )
    places.save(results.places)
