"""Load the walks from a city's homes, for the stages that need them."""

from ldfbrd.config.schema import Config
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.extract import load_streets
from ldfbrd.places.catchment import counted_rows
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.walking.router import WalkRouter


def load_walks(config: Config) -> WalkRouter:
    """Return the walking router, whose homes are the counted rows and then the demand points."""
    results = Results(config.name)
    places, crs = Places.load(results.places), StreetNetwork.load(results.network).crs
    rows = [*counted_rows(Places.load(results.sources).demand, places), *places.riding()]
    homes = transform([row.lon_lat for row in rows], WGS84, crs)
    return WalkRouter(load_streets(results.streets), crs, homes)
