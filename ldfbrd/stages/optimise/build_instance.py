"""Join the rules to the places and the matrices."""

import logging
from collections import Counter

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.config.rules import PAPER_RULES
from ldfbrd.config.schema import Config
from ldfbrd.errors import counted, some
from ldfbrd.model.formats import write_instance_with
from ldfbrd.model.instance import DemandPoint, Instance, Station, Stop
from ldfbrd.model.splitting import split_to_fit
from ldfbrd.places.place import Places
from ldfbrd.stages.loading import centres_of
from ldfbrd.stages.optimise.instances import line_variant_maker, load_instance_builder
from ldfbrd.stages.results import Results
from ldfbrd.studies.variants import AS_IT_IS
from ldfbrd.support.files import read_json
from ldfbrd.support.terminal import DETAIL

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    instance = _of_lines(config, config.lines) if config.lines else _one_way(config, results)
    if split := Counter(point.part_of for point in instance.demand if point.part_of):
        log.warning(
            "Split for having more passengers than one %s: %s.",
            "line carries" if config.lines else "bus holds",
            some([f"{name} in {count}" for name, count in split.items()]),
            extra=DETAIL,
        )
    write_instance_with(
        instance, results.instance, km=results.km.name, minutes=results.minutes.name
    )
    log.info("Instance: %s.", results.instance)


def _one_way(config: Config, results: Results) -> Instance:
    places, stops = Places.load(results.places), read_json(results.stops)
    per_metre = config.walking.cost_per_passenger_km / 1000
    demand = [
        DemandPoint(
            id=place.id,
            passengers=place.passengers,
            stops=tuple(
                Stop(node=node, cost=per_metre * place.passengers * walk_m)
                for node, walk_m, *_ in stops["demand"][place.id]
            ),
        )
        for place in places.riding()
    ]
    return Instance(
        name=config.name,
        rules=config.rules,
        centres=centres_of(places, stops["centres"]),
        stations=tuple(Station(id=p.id, node=stops["stations"][p.id]) for p in places.stations),
        demand=split_to_fit(demand, config.rules),
        km=np.load(results.km, mmap_mode="r"),
        minutes=np.load(results.minutes, mmap_mode="r"),
    )


def _of_lines(config: Config, lines: Lines) -> Instance:
    builder = load_instance_builder(config)
    stops = builder.stops
    far = [name for name in builder.riders if stops.is_beyond_the_walk(name)]
    needed = [n for n in far if lines.cost_per_unserved_rider is None or n in builder.required]
    for outcome, names in (
        ("the nearest is used", needed),
        ("no line serves", [n for n in far if n not in needed]),
    ):
        if names:
            log.warning(
                "No stop lies within walking.max_m (%g) of %s, so %s: %s.",
                stops.max_walk_m,
                counted(len(names), "point"),
                outcome,
                some([f"{n} ({min(b.walk_m for b in stops.demand[n]):,.0f} m)" for n in names], 5),
                extra=DETAIL,
            )
    if idle := _idle_keys(config, has_centres=bool(builder.centres)):
        log.warning("With lines, these keys have no effect: %s. Remove them.", "; ".join(idle))
    return line_variant_maker(config, lines, builder)(AS_IT_IS)


def _idle_keys(config: Config, *, has_centres: bool) -> list[str]:
    rules, service = config.rules, config.service
    given = {f"rules.{key} (see lines.bus_types)": getattr(rules, key) for key in PAPER_RULES}
    given["walking.cost_per_passenger_km (see lines.walk_weight)"] = (
        config.walking.cost_per_passenger_km
    )
    if service:
        given["service.headway_minutes (see lines.headways)"] = service.headway_minutes
        given["service.layover_minutes (see lines.min_recovery_minutes)"] = (
            service.layover_minutes != type(service).model_fields["layover_minutes"].default
        )
    if not has_centres:
        for key in ("budget", "max_centres"):
            given[f"rules.{key} (there are no centres)"] = getattr(rules, key) is not None
        given["lines.centres_are (there are no centres)"] = (
            config.lines and config.lines.centres_are == "termini"
        )
    return sorted(key for key, value in given.items() if value)
