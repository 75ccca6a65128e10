"""Join the homes to the footpaths, and prepare the walks to them."""

from ldfbrd.config.schema import Config
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.places.catchment import counted_rows
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.walks import load_footpaths
from ldfbrd.support.array_files import save_arrays
from ldfbrd.walking.router import walk_router


def run(config: Config, threads: int) -> None:
    results, footpaths = Results(config.name), load_footpaths(config)
    places = Places.load(results.places)
    rows = [*counted_rows(Places.load(results.sources).demand, places), *places.riding()]
    homes = transform([row.lon_lat for row in rows], WGS84, footpaths.crs)
    save_arrays(walk_router(footpaths, homes), results.walks, without="footpaths")
