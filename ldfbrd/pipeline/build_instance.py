"""Join the rules to the places and the matrices."""

import logging

import numpy as np

from ldfbrd.config.schema import Config
from ldfbrd.files import read_json
from ldfbrd.model.formats import (
    write_instance_with,
)
from ldfbrd.model.instance import Centre, DemandPoint, Instance, Station, Stop
from ldfbrd.pipeline.results import Results
from ldfbrd.places.place import Places

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    places, stops = Places.load(results.places), read_json(results.stops)
    instance = Instance(
        name=config.name,
        rules=config.rules,
        centres=tuple(
            Centre(
                id=place.id,
                node=stops["centres"][place.id],
                cost=place.cost,
                max_routes=place.max_routes,
                required=place.required,
                stations=place.stations or None,
            )
            for place in places.centres
        ),
        stations=tuple(Station(id=p.id, node=stops["stations"][p.id]) for p in places.stations),
        demand=tuple(
            DemandPoint(
                id=place.id,
                passengers=place.passengers,
                stops=tuple(Stop(node=node) for node, *_ in stops["demand"][place.id]),
            )
            for place in places.riding()
        ),
        km=np.load(results.km, mmap_mode="r"),
        minutes=np.load(results.minutes, mmap_mode="r"),
    )
    write_instance_with(
        instance, results.instance, km=results.km.name, minutes=results.minutes.name
    )
    log.info("Instance: %s.", results.instance)
