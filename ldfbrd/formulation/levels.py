"""The levels of a config as the solvers see them, with their costs for the design hour."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ldfbrd.errors import InputError, counted, raise_problems
from ldfbrd.model.baseline import OwnRoute
from ldfbrd.model.instance import Instance, Level
from ldfbrd.network.levels import Levels, ServiceLevel
from ldfbrd.network.train_headways import wait_minutes

MOST_LEVELS = 10_000


def instance_levels(levels: Levels, running_minutes: float) -> tuple[Level, ...]:
    """Return the levels that no other dominates, for round trips of up to this long."""
    offered = list(islice(_offered(levels, running_minutes), MOST_LEVELS + 1))
    if len(offered) > MOST_LEVELS:
        raise InputError(
            f"There are more than {MOST_LEVELS:,} ways to run a line, which is the limit. Offer "
            "fewer lines.headways or lines.bus_types, or leave out the shortest headways."
        )
    priced = [instance_level(levels, level) for level in offered]
    burdens = [
        (
            level.buses, level.cost_per_km, level.cost_per_route, level.cost_per_passenger,
            -level.capacity, -min(level.max_minutes or 0, running_minutes / 2),
        )
        for level in priced
    ]  # fmt: skip
    table = np.array(burdens)

    def is_beaten(n: int) -> bool:
        no_worse, same = (table <= table[n]).all(axis=1), (table == table[n]).all(axis=1)
        return bool((no_worse & ~same).any() or same[:n].any())

    return tuple(level for n, level in enumerate(priced) if not is_beaten(n))


def instance_level(levels: Levels, level: ServiceLevel) -> Level:
    keys, wait = levels.keys, wait_minutes(level.headway_minutes, levels.train_times)
    return Level(
        id=_id(level),
        capacity=levels.load_limit(level),
        buses=level.buses,
        max_minutes=max(levels.longest_round_trip(level), 0) / 2,
        cost_per_km=2 * level.trips_per_hour * level.bus.cost_per_km,
        cost_per_route=level.buses * level.bus.cost_per_hour + keys.cost_per_line,
        cost_per_passenger=keys.wait_weight * keys.per_rider_minute * wait,
    )


def service_level(levels: Levels, level: Level) -> ServiceLevel:
    """Return the bus, headway and fleet from which one of an instance's levels was made."""
    alike = (
        ServiceLevel(bus, headway, level.buses)
        for bus in levels.vehicles
        for headway in levels.keys.headways
    )
    if found := next((one for one in alike if _id(one) == level.id), None):
        return found
    raise InputError(
        f"The instance has the level '{level.id}', which the config's lines do not offer. "
        "Run build_instance and optimise_plan again."
    )


def with_own_levels(own: list[OwnRoute], levels: Levels, instance: Instance) -> list[OwnRoute]:
    """Hold each of a planner's routes that gives a headway to the levels that have it."""
    headways = {one.id: service_level(levels, one).headway_minutes for one in instance.levels}
    raise_problems(
        [
            f"{route.source}: {route.id} runs every {route.headway_minutes:g} minutes, which the "
            "plan may not. Add that to lines.headways, so that the two can be compared."
            for route in own
            if route.headway_minutes and route.headway_minutes not in headways.values()
        ]
    )
    return [
        route._replace(levels=tuple(n for n, h in headways.items() if h == route.headway_minutes))
        for route in own
    ]


def _offered(levels: Levels, running_minutes: float) -> Iterator[ServiceLevel]:
    for bus in levels.vehicles:
        for headway in levels.keys.headways:
            fewest, most = (levels.buses_for(headway, m) for m in (0.01, running_minutes))
            yield from (ServiceLevel(bus, headway, count) for count in range(fewest, most + 1))


def _id(level: ServiceLevel) -> str:
    fleet = counted(level.buses, "bus", "buses").replace(",", "")
    return f"{level.bus.name} every {level.headway_minutes:.12g}, {fleet}"
