"""The problem with walks in place of routes, and a price in place of each constraint.

Whatever the prices, a route's cost can be shared among its points by their weight, and no point's
share is less than that of the best walk through it. The sum of those least shares is a bound.
This is the dual ascent of Baldacci, Mingozzi and Wolfler Calvo (2011), "An exact method for the
capacitated location-routing problem", Operations Research 59(5). Limits on length and time, the
budget and the ties of centres to stations are left out, which can only lower it. So are the
limits on rides and on buses. Riders pay for their direct ride, and routes for the cheapest of each
of the levels' costs.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.ascent.kernels import Usage, choose_walks
from ldfbrd.solvers.ascent.walks import LABEL, Side, Sites, label_side
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats, Indices

# A bus's capacity is cut into this many steps, or half as many where there are many stops.
FINE_STEPS, MANY_STOPS = 200, 800
NEAREST_LINKS, PROMISING_LINKS = 12, 20


class Prices(NamedTuple):
    prizes: Floats  # for serving each point
    rents: Floats  # for a route from each centre; 0 or more
    bonus: Floats  # one number, for running a route at all; 0 or more unless their count is fixed


def load_weights(problem: Problem) -> tuple[Indices, int]:
    """Return a whole weight for each point, and the most that the points of one route can weigh."""
    loads, capacity = problem.points["passengers"], problem.limits.capacity
    unit = capacity / (FINE_STEPS if len(problem.stops) <= MANY_STOPS else FINE_STEPS / 2)
    if np.array_equal(loads, loads.round()):
        unit = max(1, math.ceil(unit - 1e-6))
    weights = np.maximum(1, loads / unit).astype(np.int64)
    # A knapsack's linear relaxation: the points that weigh most for their load go in first.
    order = np.argsort(loads / weights, kind="stable")
    whole = int(np.searchsorted(loads[order].cumsum(), capacity, side="right"))
    fitted = weights[order[:whole]].sum()
    if whole < len(order):
        room = capacity - loads[order[:whole]].sum()
        fitted += weights[order[whole]] * room / loads[order[whole]]
    return weights, max(int(fitted + 1e-6), int(weights.max()))


class Relaxation:
    def __init__(
        self, problem: Problem, least_building: float, stop_floors: Floats, *, merged: bool
    ) -> None:
        """If `merged`, each point is one site, with the shortest legs of any of its stops."""
        self.limits = limits = problem.limits
        stops, centres = problem.stops, problem.centres[problem.centres["limit"] > 0]
        firsts = problem.points["first_stop"] if merged else np.arange(len(stops))

        def to_sites(nodes: Indices) -> Floats:
            km = problem.km[np.ix_(nodes, stops["node"])]
            return np.asarray(limits.cost_per_km * np.minimum.reduceat(km, firsts, axis=1))

        self.point = stops["point"][firsts].copy()
        own_nodes = np.split(stops["node"], firsts[1:])
        self.legs = np.array([to_sites(nodes).min(axis=0) for nodes in own_nodes])
        self.legs[self.point[:, None] == self.point] = np.inf
        self.legs_in = np.ascontiguousarray(self.legs.T)
        self.last_legs = limits.cost_per_km * np.minimum.reduceat(
            problem.km[np.ix_(stops["node"], problem.station_nodes)].min(axis=1), firsts
        )
        self.stop_costs = np.minimum.reduceat(np.minimum(stop_floors, 1e150), firsts)
        self.stop_costs += limits.cost_per_passenger * problem.points["passengers"][self.point]
        self.left_out = problem.points["left_out"]
        self.weights, most = load_weights(problem)

        # A centre's cost is spread over the routes that it may send, unless that is so thin that
        # the cheapest set of centres says more.
        self.fleets = centres["limit"].astype(np.float64)
        spread = np.where(centres["required"], 0, centres["cost"] / self.fleets)
        self.building = float(problem.centres["cost"][problem.centres["required"]].sum())
        bays = np.sort(np.repeat(spread, centres["limit"]))[: limits.min_routes]
        if self.building + bays.sum() < 0.8 * least_building:
            self.building, spread = least_building, np.zeros(len(centres))
        self.first_legs = to_sites(centres["node"]) + spread[:, None] + limits.cost_per_route

        self.labels = [
            np.full((most + 1, len(firsts)), np.array((0, 0, 0, 0), LABEL)) for _ in "ab"
        ]
        self.some_links: list[tuple[np.ndarray, Floats]] = []

    def no_prices(self) -> Prices:
        return Prices(np.zeros(len(self.weights)), np.zeros(len(self.fleets)), np.zeros(1))

    def allowed(self, prices: Prices) -> Prices:
        fixed_count = self.limits.min_routes == self.limits.max_routes
        bonus = prices.bonus if fixed_count else np.maximum(prices.bonus, 0)
        return Prices(prices.prizes, np.maximum(prices.rents, 0), bonus)

    def choose_links(self) -> None:
        """Keep each site's nearest links, and those that the last walks would find cheapest."""
        self.some_links = []
        for legs, labels in zip((self.legs_in, self.legs), self.labels, strict=True):
            best = labels["best"]
            floor = best.min(axis=1, keepdims=True)
            known = np.isfinite(best)
            above = np.subtract(best, floor, where=known, out=np.zeros(best.shape))
            outlook = above.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            scores = legs + outlook
            np.put_along_axis(scores, _least(legs, NEAREST_LINKS), -np.inf, axis=1)
            links = np.sort(_least(scores, NEAREST_LINKS + PROMISING_LINKS), axis=1)
            self.some_links.append((links.astype(np.int32), np.take_along_axis(legs, links, 1)))

    def evaluate(self, prices: Prices, *, all_links: bool) -> tuple[float, Prices]:
        """Return the value at these prices, a bound if over `all_links`, and its slope in each."""
        limits, size = self.limits, len(self.point)
        links = self.some_links
        if all_links:
            everywhere = np.tile(np.arange(size, dtype=np.int32), (size, 1))
            links = [(everywhere, self.legs_in), (everywhere, self.legs)]
        first_legs, bonus = self.first_legs + prices.rents[:, None], float(prices.bonus[0])
        before = Side(*links[0], first_legs.min(axis=0) - bonus, self.labels[0])
        after = Side(*links[1], self.last_legs, self.labels[1])
        own_costs = self.stop_costs - prices.prizes[self.point]
        sites = Sites(self.point, self.weights[self.point], own_costs)
        points = len(self.weights)
        highest = (self.left_out - prices.prizes) / self.weights
        zeros = map(np.zeros, (points, size, len(self.labels[0])))
        usage = Usage(np.zeros(points), highest, *zeros)
        label_side(sites, before)
        label_side(sites, after)
        choose_walks(sites, before, after, usage)

        routes = limits.min_routes
        value = self.building + prices.prizes.sum() + self.weights @ usage.rate
        value += bonus * routes - prices.rents @ self.fleets
        sent = np.bincount(first_legs.argmin(axis=0), usage.starts, len(self.fleets))
        return float(value), Prices(1 - usage.visits, sent - self.fleets, routes - sent.sum()[None])


def _least(values: Floats, count: int) -> Indices:
    count = min(count, values.shape[1])
    return np.asarray(np.argpartition(values, count - 1, axis=1)[:, :count])
