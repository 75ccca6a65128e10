"""The stages around the instance: writing it and solving it."""

import logging

import numpy as np

from ldfbrd.config.schema import Config
from ldfbrd.files import read_json
from ldfbrd.model.formats import read_instance, write_instance_with, write_plan
from ldfbrd.model.instance import Centre, DemandPoint, Instance, Station, Stop
from ldfbrd.pipeline.results import Results
from ldfbrd.places.place import Places

log = logging.getLogger(__name__)


def build_instance(config: Config, threads: int) -> None:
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


def optimise_plan(config: Config, threads: int) -> None:
    from ldfbrd.solvers.solve import solve  # Numba is slow to import, and only this stage needs it

    results = Results(config.name)
    plan = solve(read_instance(results.instance), **config.solver.model_dump(), threads=threads)
    log.info("Plan: %s, by '%s' in %.1f s.", plan.status, plan.method, plan.seconds)
    write_plan(plan, results.plan)
