"""Load the streets and the places that earlier stages wrote."""

from typing import TYPE_CHECKING

from ldfbrd.config.schema import Config
from ldfbrd.model.instance import Centre
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.timetable.day import Timing

# These bring in Numba or SciPy, which a stage of one-way routes need not wait for.
if TYPE_CHECKING:
    from ldfbrd.design.study_area import StudyArea
    from ldfbrd.evaluation.catchment import Catchment


def study_area_of(config: Config, timing: Timing, slowed_by: float = 1.0) -> "StudyArea":
    from ldfbrd.design.study_area import StudyArea
    from ldfbrd.streets.network import StreetNetwork
    from ldfbrd.streets.paths.routing import Router

    results = Results(config.name)
    router = Router(StreetNetwork.load(results.network).slowed(slowed_by), config.traffic.paths)
    return StudyArea(Places.load(results.places), router, config.traffic.side, timing)


def catchment_of(config: Config, places: Places, crs: str, timing: Timing) -> "Catchment":
    from ldfbrd.evaluation.catchment import Catchment
    from ldfbrd.stages.walks import load_walks

    assert config.walking.max_m
    sources = Places.load(Results(config.name).sources).demand
    return Catchment(crs, places, sources, load_walks(config), config.walking.max_m, timing)


def centres_of(places: Places, nodes: dict[str, int]) -> tuple[Centre, ...]:
    return tuple(
        Centre(
            id=place.id,
            node=nodes[place.id],
            cost=place.cost,
            max_routes=place.max_routes,
            required=place.required,
            stations=place.stations or None,
        )
        for place in places.centres
    )
