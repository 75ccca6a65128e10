"""The costing of a route in the kernels: segments that join in constant time, and close at a level.

After Vidal, Crainic, Gendreau and Prins (2014), "A unified solution framework for multi-attribute
vehicle routing problems", and the segments of PyVRP.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import as_index, helper
from ldfbrd.model.stop_choice import Chain, choose_stops
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats

# The limits that the search may break for a while, at a price. All but the last are a route's own.
OVERLOADED, TOO_LONG, TOO_QUICK, TOO_SLOW, LONG_RIDE, TOO_MANY_BUSES = range(6)
# Even the smallest breach counts as this much, so that some price can stop it.
LEAST_EXCESS = 1e-4

FIGURES = [(name, "f8") for name in ("km", "minutes", "load", "paid", "per_minute", "slack")]
SEGMENT = np.dtype(FIGURES)


class Segment(NamedTuple):
    """A run of places, from arriving at the node `first` to arriving at `last`."""

    first: int
    last: int
    km: float
    minutes: float
    load: float
    paid: float  # for its stops, and for its riders' minutes so far
    per_minute: float  # what its riders pay for each further minute
    slack: float  # the further minutes that all its riders may have


class Penalties(NamedTuple):
    """How to weigh a route against the others of its plan."""

    weights: Floats  # the price of a unit of each breach
    min_time_weight: float  # scales the price of being under the minimum time
    bus_price: float  # of each bus up to `spare_buses`. More are a breach
    spare_buses: int


class RoutePrice(NamedTuple):
    """`price` adds the penalty and the buses to the cost."""

    price: float
    level: int
    cost: float
    penalty: float
    excess: tuple[float, float, float, float, float]


@helper
def place(node: int) -> Segment:
    """A centre or a station."""
    return Segment(node, node, 0.0, 0.0, 0.0, 0.0, 0.0, math.inf)


@helper
def boarding(problem: Problem, stop: int) -> Segment:
    own = problem.stops[stop]
    point, node = problem.points[own.point], own.node
    return Segment(
        node, node, 0.0, 0.0, point.passengers, own.cost, point.per_minute, point.max_ride
    )


@helper
def join(problem: Problem, head: Segment, tail: Segment) -> Segment:
    later = problem.minutes[head.last, tail.first] + tail.minutes if problem.limits.timed else 0.0
    return Segment(
        head.first,
        tail.last,
        head.km + problem.km[head.last, tail.first] + tail.km,
        head.minutes + later,
        head.load + tail.load,
        head.paid + head.per_minute * later + tail.paid,
        head.per_minute + tail.per_minute,
        min(head.slack - later, tail.slack),
    )


@helper
def whole_route(problem: Problem, centre: int, body: Segment, station: int) -> Segment:
    """Make a whole route of its visits."""
    start, end = place(problem.centres[centre].node), place(problem.station_nodes[station])
    return join(problem, join(problem, start, body), end)


@helper
def cost_at(level: Any, whole: Segment) -> float:
    running = level.per_route + level.per_km * whole.km
    return float(whole.paid + running + level.per_passenger * whole.load)


@helper
def price_at_best_level(
    problem: Problem, penalties: Penalties, whole: Segment, cutoff: float
) -> RoutePrice:
    """Price a whole route at its best level. A price of `cutoff` or more is not worked out."""
    limits, levels, weights = problem.limits, problem.levels, penalties.weights
    too_long = _excess(whole.km, limits.max_km)
    too_quick = _excess(limits.min_minutes, whole.minutes)
    long_ride = _excess(0.0, whole.slack)
    at_any_level = weights[TOO_LONG] * too_long + weights[LONG_RIDE] * long_ride
    at_any_level += penalties.min_time_weight * weights[TOO_QUICK] * too_quick
    least = whole.paid + limits.cost_per_km * whole.km + limits.cost_per_passenger * whole.load
    least += at_any_level
    best = RoutePrice(cutoff, as_index(0), 0.0, 0.0, (0.0, 0.0, 0.0, 0.0, 0.0))
    for index in range(len(levels)):
        level = levels[index]
        if least + level.per_route >= best.price:
            break
        cost = cost_at(level, whole)
        overload = _excess(whole.load, level.capacity)
        too_slow = _excess(whole.minutes, min(level.max_minutes, limits.max_minutes))
        penalty = at_any_level + weights[OVERLOADED] * overload + weights[TOO_SLOW] * too_slow
        if cost + penalty < best.price:
            price = cost + penalty + price_of_buses(penalties, level.buses)
            if price < best.price:
                excess = (overload, too_long, too_quick, too_slow, long_ride)
                best = RoutePrice(price, index, cost, penalty, excess)
    return best


@helper
def price_of_buses(penalties: Penalties, buses: int) -> float:
    spare = min(buses, penalties.spare_buses)
    return float(penalties.bus_price * spare + penalties.weights[TOO_MANY_BUSES] * (buses - spare))


@helper
def _excess(value: float, limit: float) -> float:
    return value - limit + LEAST_EXCESS if value > limit else 0.0


@helper
def save(record: Any, segment: Segment) -> None:
    record.km, record.minutes, record.load = segment.km, segment.minutes, segment.load
    record.paid, record.per_minute, record.slack = segment.paid, segment.per_minute, segment.slack


@helper
def saved(record: Any, first: int, last: int) -> Segment:
    paid, per_minute, slack = record.paid, record.per_minute, record.slack
    return Segment(first, last, record.km, record.minutes, record.load, paid, per_minute, slack)


_choose_stops = helper(choose_stops)


def new_chain(problem: Problem) -> Chain:
    """Return room in which `fit_stops` can work on any route."""
    stops, links = problem.stops, len(problem.points)
    return Chain(
        node=stops["node"].copy(),
        cost=stops["cost"].copy(),
        label=np.zeros(len(stops)),
        before=np.zeros(len(stops), np.int64),
        first=np.zeros(links, np.int64),
        end=np.zeros(links, np.int64),
        per_minute=np.zeros(links),
        chosen=np.zeros(links, np.int64),
    )


@helper
def link(problem: Problem, chain: Chain, position: int, point: int) -> None:
    """Put a point in the chain, after those that are there."""
    own = problem.points[point]
    chain.first[position], chain.end[position] = own.first_stop, own.end_stop
    chain.per_minute[position] = own.per_minute + (
        chain.per_minute[position - 1] if position else 0
    )


@helper
def fit_stops(
    problem: Problem, chain: Chain, links: int, per_km: float, centre: int
) -> tuple[Segment, int]:
    """Choose the chain's stops and its station. Return the whole route and that station."""
    own = problem.centres[centre]
    ends = problem.ends[own.first_end : own.end_end]
    end = _choose_stops(problem.km, problem.minutes, chain, links, per_km, own.node, ends["node"])
    segment = place(own.node)
    for position in range(links):
        segment = join(problem, segment, boarding(problem, chain.chosen[position]))
    return join(problem, segment, place(ends[end].node)), ends[end].station
