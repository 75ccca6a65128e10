"""An exact reference for up to about 12 demand points, and seeded instances to use it on.

The optimum comes from two dynamic programs over subsets of points, each held as a bit mask.
The first finds the cheapest route for every subset, by the recursion of Held and Karp (1962)
with several labels for each state. The second partitions the points among those routes.
Neither uses a linear program, or any of the package's code for costs, limits or solving.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.model.instance import Centre, DemandPoint, Instance, Level, Rules, Station, Stop

# The model lets a quantity pass its limit by this much. It is restated here for independence.
TOLERANCE = 1e-6


class Labels(NamedTuple):
    """Paths from a stop to a station, as arrays with one entry for each path."""

    served: np.ndarray  # the bit mask of the points picked up
    node: np.ndarray  # where the path starts
    km: np.ndarray
    minutes: np.ndarray
    cost: np.ndarray  # of the stops and the rides, which no level changes

    def take(self, index):
        return Labels(*(column[index] for column in self))


def optimum(instance):
    """Return the least cost of a plan in either format, or None if there is no plan.

    Centres are decided one at a time. A table holds the least cost so far by subset served,
    number of routes and number of buses, and there is a table for each pair of construction
    cost and number of open centres. A count that no rule limits stays at zero.
    """
    rules, points = instance.rules, len(instance.demand)
    most_routes = min(upper(rules.routes), upper(rules.max_routes))
    most_buses = points * max(level.buses for level in levels_of(instance))
    shape = (
        1 if math.isinf(most_routes) else int(min(most_routes, points)) + 1,
        1 if rules.max_buses is None else min(rules.max_buses, most_buses) + 1,
    )
    start = np.full((1 << points, *shape), np.inf)
    left_out = [math.inf if p.unserved_cost is None else p.unserved_cost for p in instance.demand]
    # Leaving a point out counts as serving it with no route.
    start[:, 0, 0] = subset_sums(left_out)

    tables = {(0.0, 0): start}
    for centre, costs in zip(instance.centres, route_costs(instance), strict=True):
        following = {} if centre.required else dict(tables)
        affordable = [
            (key, table)
            for before, table in tables.items()
            if (key := opening(rules, centre, *before))
        ]
        if affordable:
            keys, stacked = zip(*affordable, strict=True)
            extended = with_routes(np.stack(stacked, axis=1), costs, rules, centre) + centre.cost
            for key, table in zip(keys, extended.swapaxes(0, 1), strict=True):
                following[key] = np.minimum(table, following.get(key, np.inf))
        tables = following

    counts = slice(None) if rules.routes is None else slice(rules.routes, rules.routes + 1)
    best = min((t[-1, counts].min(initial=np.inf) for t in tables.values()), default=math.inf)
    return None if math.isinf(best) else float(best)


def upper(limit):
    """Return the largest value that keeps a limit, which may be None."""
    return math.inf if limit is None else limit * (1 + 1e-12) + TOLERANCE


def subset_sums(values):
    """Return the sum of the values in each subset, indexed by its bit mask."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


def levels_of(instance):
    """Return the instance's levels, or else the one level that its rules describe."""
    rules = instance.rules
    costs = {"cost_per_km": rules.cost_per_km, "cost_per_route": rules.cost_per_route}
    return instance.levels or (Level(id="-", capacity=rules.bus_capacity, **costs),)


def opening(rules, centre, spent, opened):
    """Return the construction cost and the open centres after one more, or None if too high."""
    if rules.budget is not None:
        spent += centre.cost
        if spent > min(upper(rules.budget), rules.budget * (1 + TOLERANCE)):
            return None
    opened += rules.max_centres is not None
    return (spent, opened) if opened <= upper(rules.max_centres) else None


def with_routes(tables, costs, rules, centre):
    """Add any number of one centre's routes, within its limit, as in a knapsack recursion.

    The axes of `tables` are subset, table, routes and buses. A fifth counts this centre's routes.
    `costs` is this centre's entry of `route_costs`.
    """
    subsets = np.arange(len(tables))
    own_step = int(upper(centre.max_routes) < len(subsets).bit_length() - 1)
    route_step = int(rules.routes is not None or rules.max_routes is not None)
    best = np.full((*tables.shape, centre.max_routes + 1 if own_step else 1), np.inf)
    best[..., 0] = tables
    *_, routes, fleet, own = best.shape
    costs = {buses: cost for buses, cost in costs.items() if buses < fleet}
    for subset in np.flatnonzero(np.isfinite(list(costs.values())).any(axis=0)):
        others = subsets[subsets & subset == 0]
        before = best[others, :, : routes - route_step, :, : own - own_step]
        target = np.s_[others | subset, :, route_step:, :, own_step:]
        after = best[target]
        for buses, cost in costs.items():
            if cost[subset] < np.inf:
                shifted = after[:, :, :, buses:]
                np.minimum(shifted, before[:, :, :, : fleet - buses] + cost[subset], out=shifted)
        best[target] = after
    return best.min(axis=-1)


def route_costs(instance):
    """For each centre, map a number of buses to the least cost of a route for each subset.

    The cost is infinite where no route keeps the rules. Without `max_buses`, the one key is 0.
    """
    rules, levels = instance.rules, levels_of(instance)
    loads = subset_sums(point.passengers for point in instance.demand)
    paths, tables = {}, []
    for centre in instance.centres:
        ends = frozenset(
            s.node for s in instance.stations if not centre.stations or s.id in centre.stations
        )
        if ends not in paths:
            paths[ends] = paths_to(instance, ends, loads)
        routes = prepended(instance, paths[ends], centre.node)
        routes = routes.take(routes.minutes >= (rules.min_route_minutes or 0) - TOLERANCE)
        load, costs = loads[routes.served], {}
        for level in levels:
            fits = (load <= upper(level.capacity)) & (routes.minutes <= upper(level.max_minutes))
            cost = routes.cost + level.cost_per_km * routes.km + level.cost_per_passenger * load
            buses = 0 if rules.max_buses is None else level.buses
            least = costs.setdefault(buses, np.full(len(loads), np.inf))
            np.minimum.at(least, routes.served[fits], cost[fits] + level.cost_per_route)
        tables.append(costs)
    return tables


def paths_to(instance, ends, loads):
    """Return the paths to the nodes `ends` that an optimal route may finish with.

    Paths grow backwards from the station, so a point's ride is known when it is added.
    """
    fits = loads <= upper(max(level.capacity for level in levels_of(instance)))
    zeros = np.zeros(len(ends))
    labels, layers = Labels(zeros.astype(int), np.array(sorted(ends)), zeros, zeros, zeros), []
    for _ in instance.demand:
        longer = []
        for position, point in enumerate(instance.demand):
            bit = 1 << position
            room = labels.take((labels.served & bit == 0) & fits[labels.served | bit])
            for stop in point.stops:
                new = prepended(instance, room, stop.node)
                cost = new.cost + stop.cost + point.cost_per_minute * new.minutes
                new = new._replace(served=new.served | bit, cost=cost)
                new = new.take(new.minutes <= upper(point.max_ride_minutes))
                longer.append(undominated(instance, new))
        labels = joined(longer)
        layers.append(labels)
    return joined(layers)


def joined(parts):
    return Labels(*map(np.concatenate, zip(*parts, strict=True)))


def prepended(instance, labels, node):
    """Start each path at `node`, and drop those that become impossible or too long."""
    rules = instance.rules
    km = labels.km + instance.km[node, labels.node]
    minutes = labels.minutes + instance.minutes[node, labels.node]
    longest = max(upper(level.max_minutes) for level in levels_of(instance))
    possible = np.isfinite(km + minutes) & (km <= upper(rules.max_route_km))
    possible &= minutes <= min(longest, upper(rules.max_route_minutes))
    return Labels(labels.served, np.full(len(km), node), km, minutes, labels.cost).take(possible)


def undominated(instance, labels):
    """Among paths from one stop, drop each that another with the same points dominates.

    A path dominates another if it is no worse in km, in cost, in what it lacks of the minimum
    time and, where time is limited or priced, in minutes. With both of the last two, paths
    below the minimum time are all kept.
    """
    rules = instance.rules
    lacking = np.maximum((rules.min_route_minutes or 0) - labels.minutes, 0)
    timed = (
        rules.max_route_minutes is not None
        or any(level.max_minutes is not None for level in instance.levels)
        or any(p.cost_per_minute or p.max_ride_minutes is not None for p in instance.demand)
    )
    criteria = labels.km, labels.cost, labels.minutes if timed else lacking
    kept = (lacking > 0) & timed
    pending = np.flatnonzero(~kept)
    pending = pending[np.lexsort((sum(criteria)[pending], labels.served[pending]))]
    while len(pending):
        # Keep the first pending path of each subset, and drop all that it dominates.
        first = np.diff(labels.served[pending], prepend=-1) != 0
        kept[pending[first]] = True
        leader = pending[first][np.cumsum(first) - 1]
        pending = pending[np.any([values[pending] < values[leader] for values in criteria], axis=0)]
    return labels.take(kept)


def seeded_case(seed, points, format):
    """Return a random instance in format 1 or 2, with rules tight enough to need branching.

    A bus holds two to five points, centres cost about as much as a route, and each other rule
    applies at random. Legs are asymmetric and break the triangle inequality, and in some
    instances a few are impossible. Some instances have no plan.
    """
    random = np.random.default_rng([seed, points, format])

    def sometimes(chance, value):
        return value if random.random() < chance else None

    def between(low, high):
        return round(float(random.uniform(low, high)), 2)

    def whole(low, high):
        return int(random.integers(low, high + 1))

    # Point n has the nodes n and points + n, close together. Then come 4 centres and 2 stations.
    homes = random.uniform(0, 4, (points, 2))
    nearby = homes + random.normal(0, 0.3, homes.shape)
    xy = np.concatenate([homes, nearby, random.uniform(0, 4, (6, 2))])
    direct = np.linalg.norm(xy[:, None] - xy, axis=2)
    km = (direct * random.uniform(0.9, 1.5, direct.shape)).round(3)
    minutes = (km * random.uniform(2.2, 3.8, km.shape)).round(2)
    impossible = (random.random(km.shape) < random.choice([0, 0, 0, 0.1])) & (km > 0)
    km[impossible] = minutes[impossible] = np.inf

    passengers = [whole(12, 36) if format == 1 else between(12, 36) for _ in range(points)]
    capacity = whole(60, 105)
    fewest = math.ceil(sum(passengers) / capacity)
    stations = tuple(Station(id=f"M{n}", node=2 * points + 4 + n) for n in range(whole(1, 2)))
    centres = tuple(
        Centre(
            id=f"D{n}",
            node=2 * points + n,
            cost=whole(5, 30),
            max_routes=sometimes(0.6, whole(1, max(fewest - 1, 1))),
            required=bool(random.random() < 0.05),
            stations=sometimes(0.2, (stations[n % len(stations)].id,)),
        )
        for n in range(whole(3, 4))
    )

    second_stop = random.choice([0, 0.3, 0.7])
    riding, limited, optional = random.choice([0, 0.4, 1], 3) if format == 2 else (0, 0, 0)
    demand = []
    for n in range(points):
        stops = [Stop(node=n)]
        if random.random() < second_stop:
            # A second stop may be another point's first.
            node = (n + 1) % points if points > 1 and random.random() < 0.15 else points + n
            stops.append(Stop(node=node, cost=sometimes(0.6, between(0, 3))))
        demand.append(
            DemandPoint(
                id=f"C{n}",
                passengers=passengers[n],
                stops=stops,
                cost_per_minute=sometimes(riding, between(0.05, 0.6)),
                max_ride_minutes=sometimes(limited, between(11, 24)),
                unserved_cost=sometimes(optional, between(15, 70)),
            )
        )

    minimum = sometimes(0.4, whole(14, 24))
    rules = {
        "budget": sometimes(0.35, round(sum(c.cost for c in centres) * between(0.45, 0.8))),
        "max_centres": sometimes(0.25, whole(2, 3)),
        "max_route_km": sometimes(0.35, between(6.5, 10)),
        "min_route_minutes": minimum,
        "max_route_minutes": sometimes(0.35, (minimum or 18) + whole(3, 10)),
    }
    if count := random.choice(["routes", "max_routes", "", ""]):
        rules[str(count)] = fewest + whole(0, 1)
    levels = ()
    if format == 2 and random.random() < 0.8:
        sizes = [between(0.5, 0.9) for _ in range(whole(1, 3))] + [1.1]
        levels = tuple(
            Level(
                id=f"L{n}",
                capacity=round(capacity * size, 2),
                buses=(buses := whole(1, 2) + (size > 1 and random.random() < 0.3)),
                max_minutes=sometimes(0.6, between(14, 22) + 5 * buses),
                cost_per_km=round(size * between(4, 7), 2),
                cost_per_route=sometimes(0.8, buses * between(2, 8)),
                cost_per_passenger=sometimes(0.5, between(0, 0.3)),
            )
            for n, size in enumerate(sizes)
        )
    else:
        rules |= {"bus_capacity": capacity, "cost_per_km": 6.5}
        rules["cost_per_route"] = sometimes(0.4, whole(3, 15))
    # Without levels, the fleet limit is what makes sure of format 2.
    if format == 2 and (not levels or random.random() < 0.6):
        rules["max_buses"] = fewest * (levels[-1].buses if levels else 1) + whole(0, 1)
    return Instance(
        name=f"seed {seed}, {points} points, format {format}",
        rules=Rules(**rules),
        centres=centres,
        stations=stations,
        demand=tuple(demand),
        levels=levels,
        km=km,
        minutes=minutes,
    )


def numbered_case(number):
    """Return one of a series of cases that takes both formats and 9 to 12 points in turn."""
    return seeded_case(number, 9 + number // 2 % 4, 1 + number % 2)


def shared_stop_case(seed):
    """Return lines for 11 points that share 6 stops. The legs break the triangle inequality."""
    random = np.random.default_rng([seed, 6])
    xy = random.uniform(0, 3, (8, 2))
    km = np.linalg.norm(xy[:, None] - xy, axis=2) * random.uniform(1, 1.8, (8, 8))
    minutes = (0.3 + 2 * km * random.uniform(0.7, 1.4, (8, 8))) * (km > 0)
    demand = []
    for number in range(11):
        nodes, riders = (
            random.choice(6, random.integers(1, 4), replace=False),
            random.integers(1, 9),
        )
        point = DemandPoint(
            id=f"C{number}",
            passengers=int(riders),
            stops=tuple(Stop(node=int(n), cost=random.uniform(0, 1) * riders) for n in nodes),
            cost_per_minute=0.2 * riders,
            max_ride_minutes=1.5 * minutes[nodes, 7].min() + 3,
            unserved_cost=None if number < seed % 3 else random.uniform(3, 12) * riders,
        )
        demand.append(point)
    levels = tuple(
        Level(
            id=f"{trips} trips, {buses} buses", capacity=7 * trips, buses=buses,
            max_minutes=24 * buses / trips, cost_per_km=0.4 * trips, cost_per_route=9 * buses,
            cost_per_passenger=3 / trips,
        )
        for trips in (2, 4)
        for buses in (1, 2)
    )  # fmt: skip
    return Instance(
        rules=Rules(max_buses=4 if seed % 2 else None),
        centres=(Centre(id="D", node=6, cost=0),),
        stations=(Station(id="M", node=7),),
        demand=tuple(demand),
        levels=levels,
        km=km,
        minutes=minutes,
    )
