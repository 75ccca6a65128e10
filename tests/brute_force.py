"""Random small instances, and their optimum by trying everything."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np

from ldfbrd.model.instance import Centre, DemandPoint, Instance, Rules, Station, Stop


def random_instance(seed, points=None):
    """Mix all the rules, with shared nodes, impossible legs and no triangle inequality."""
    random = np.random.default_rng(seed)

    def sometimes(chance, value):
        return value if random.random() < chance else None

    points, size = points or int(random.integers(2, 6)), 14
    xy = random.uniform(0, 3, (size, 2))
    km = (np.linalg.norm(xy[:, None] - xy, axis=2) * random.uniform(0.7, 1.8, (size, size))).round(
        3
    )
    minutes = (km * random.uniform(2, 5, km.shape)).round(2)
    if random.random() < 0.3:
        impossible = (random.random(km.shape) < 0.15) & (km > 0)
        km[impossible] = minutes[impossible] = np.inf
    stations = [
        Station(id=f"M{n}", node=random.integers(size)) for n in range(random.integers(1, 4))
    ]
    centres = [
        Centre(
            id=f"D{n}",
            node=random.integers(size),
            cost=int(random.integers(0, 20)),
            max_routes=sometimes(0.6, int(random.integers(1, 3))),
            required=bool(random.random() < 0.1),
            stations=sometimes(0.3, (stations[random.integers(len(stations))].id,)),
        )
        for n in range(random.integers(1, 5))
    ]
    demand = [
        DemandPoint(
            id=f"C{n}",
            passengers=int(random.integers(0, 30)),
            stops=[
                Stop(node=node, cost=sometimes(0.3, round(random.uniform(0, 3), 2)))
                for node in random.choice(size, random.integers(1, 3), replace=False)
            ],
        )
        for n in range(points)
    ]
    minimum = sometimes(0.4, round(random.uniform(8, 22)))
    rules = Rules(
        cost_per_km=float(random.choice([1, 6.5])),
        bus_capacity=int(random.integers(30, 90)),
        cost_per_route=sometimes(0.3, 5),
        budget=sometimes(0.3, int(random.integers(10, 35))),
        max_centres=sometimes(0.3, int(random.integers(1, 3))),
        routes=sometimes(0.3, int(random.integers(1, 4))),
        max_routes=sometimes(0.3, int(random.integers(2, 4))),
        max_route_km=sometimes(0.4, round(random.uniform(4, 9), 1)),
        min_route_minutes=minimum,
        max_route_minutes=sometimes(0.4, (minimum or 12) + int(random.integers(2, 12))),
    )
    return Instance(
        rules=rules,
        centres=tuple(centres),
        stations=tuple(stations),
        demand=tuple(demand),
        km=km,
        minutes=minutes,
    )


def without(instance, rule):
    """Lift a rule, or with a name such as centre.required a key of every centre."""
    key = rule.removeprefix("centre.")
    lifted = {key: {"bus_capacity": 1e9, "required": False}.get(key)}
    if key != rule:
        return replace(
            instance, centres=tuple(c.model_copy(update=lifted) for c in instance.centres)
        )
    return replace(instance, rules=instance.rules.model_copy(update=lifted))


def within(value, limit):
    return limit is None or value <= limit + 1e-9


def partitions(items):
    if not items:
        yield []
        return
    first, *rest = items
    for groups in partitions(rest):
        yield [(first,), *groups]
        for index, group in enumerate(groups):
            yield [*groups[:index], (first, *group), *groups[index + 1 :]]


def optimum(instance):
    """Return the least cost, or None if there is no plan."""
    rules = instance.rules

    @cache
    def cheapest_route(group, centre):
        best = math.inf
        if not within(sum(point.passengers for point in group), rules.bus_capacity):
            return best
        ends = [s.node for s in instance.stations if not centre.stations or s.id in centre.stations]
        for order in permutations(group):
            for *stops, end in product(*(point.stops for point in order), ends):
                nodes = [centre.node, *(stop.node for stop in stops), end]
                km = instance.km[nodes[:-1], nodes[1:]].sum()
                minutes = instance.minutes[nodes[:-1], nodes[1:]].sum()
                if (
                    within(km, rules.max_route_km)
                    and within(minutes, rules.max_route_minutes)
                    and within(rules.min_route_minutes or 0, minutes)
                ):
                    best = min(best, rules.cost_per_km * km + sum(stop.cost for stop in stops))
        return best + rules.cost_per_route

    best = math.inf
    for groups in partitions(instance.demand):
        if rules.routes not in (None, len(groups)) or not within(len(groups), rules.max_routes):
            continue
        for homes in product(instance.centres, repeat=len(groups)):
            opened = {*homes, *(centre for centre in instance.centres if centre.required)}
            building = sum(centre.cost for centre in opened)
            if (
                within(building, rules.budget)
                and within(len(opened), rules.max_centres)
                and all(within(count, c.max_routes) for c, count in Counter(homes).items())
            ):
                best = min(best, building + sum(map(cheapest_route, groups, homes)))
    return None if math.isinf(best) else best
