"""Build the graphs that labelling runs on: forward from the centres, backward from the stations."""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.model.reach import Reach
from ldfbrd.solvers.exact.families import LevelFamily
from ldfbrd.solvers.exact.labels import FAMILY_LEVEL, GRAPH_STOP, LEG, NONE, Bits, PricingGraph
from ldfbrd.solvers.exact.prefilter import FLOAT32_MARGIN
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.problem import Floats32, Problem, stations_of
from ldfbrd.support.arrays import Floats, Indices, Records

ALL_AT_ONCE = np.array([NONE])


class GraphPair(NamedTuple):
    forward: PricingGraph
    backward: PricingGraph

    def of(self, family: LevelFamily) -> "GraphPair":
        """Return the graphs with one family's levels and cost per passenger."""
        priced = []
        for graph in self:
            stops = graph.stops.copy()
            stops["cost"] += family.per_passenger * stops["load"]
            priced.append(graph._replace(stops=stops, levels=family.levels))
        return GraphPair(*priced)


class GraphBuilder:
    """The parts of the graphs that do not depend on the duals. Threads may share them."""

    def __init__(self, problem: Problem, reach: Reach) -> None:
        self.problem, self.instance = problem, reach.instance
        nodes = problem.stops["node"]
        self.first_legs = self._legs(problem.centres["node"], nodes)
        self.last_legs = self._legs(nodes, problem.station_nodes)
        self.forwards, self.backwards = _stops(problem, reach)
        self.km, self.minutes = self._legs_f32()
        self.km_in, self.minutes_in = self.km.T.copy(), self.minutes.T.copy()
        self.may_end = np.zeros((len(problem.centres) + 1, len(problem.station_nodes)), np.bool_)
        for centre in range(len(problem.centres)):
            self.may_end[centre, stations_of(problem, centre)] = True
        self.may_end[NONE] = True

    def at(self, duals: Duals, thresholds: Floats, ng_sets: Bits) -> GraphPair:
        """Return the graphs at these duals.

        `thresholds` are reduced costs by centre. They are taken off the first legs, so that a route
        below its threshold costs less than 0. A run from all the roots at once gives each point the
        highest of its duals from any centre.
        """
        problem, points = self.problem, self.problem.stops["point"]
        first_legs = self.first_legs.copy()
        first_legs["extra"] -= (duals.start + thresholds)[:, None]
        leg_duals, duals_out = np.zeros((1, 1)), np.zeros((1, len(points)), np.float32)
        duals_in = duals_out
        if (own := duals.leg_duals) is not None:
            first_legs["extra"] -= own[-1, points]
            leg_duals, raised = own, (own + FLOAT32_MARGIN * np.abs(own)).astype(np.float32)
            duals_out, duals_in = raised.take(points, axis=1), raised.T.take(points, axis=1)
        best = duals.point_duals[thresholds > -math.inf].max(axis=0)
        forward = PricingGraph(
            stops=self.forwards,
            km=problem.km,
            minutes=problem.minutes,
            leg_duals=leg_duals,
            km_f32=self.km,
            minutes_f32=self.minutes,
            leg_duals_f32=duals_out,
            starts=first_legs,
            ends=self.last_legs,
            levels=np.zeros(0, FAMILY_LEVEL),
            runs=ALL_AT_ONCE,
            point_duals=np.vstack([duals.point_duals, best]),
            may_end=self.may_end,
            ng_sets=ng_sets,
        )
        backward = forward._replace(
            stops=self.backwards,
            km_f32=self.km_in,
            minutes_f32=self.minutes_in,
            leg_duals_f32=duals_in,
            starts=self.last_legs.T.copy(),
            ends=first_legs.T.copy(),
            may_end=np.ones((1, len(first_legs)), np.bool_),
        )
        return GraphPair(forward, backward)

    def _legs(self, sources: Indices, targets: Indices) -> Records:
        legs, pairs = np.zeros((len(sources), len(targets)), LEG), np.ix_(sources, targets)
        legs["km"], legs["minutes"] = self.problem.km[pairs], self.problem.minutes[pairs]
        legs["extra"][np.isinf(self.instance.km[pairs] + self.instance.minutes[pairs])] = math.inf
        return legs

    def _legs_f32(self) -> tuple[Floats32, Floats32]:
        """Return the km and the minutes from stop to stop, rounded down to single precision.

        A barred leg has infinite km. Points that board together cost the same in any order, so all
        orders but one are barred.
        """
        nodes, points = self.problem.stops["node"], self.problem.stops["point"]
        km = np.empty((len(nodes), len(nodes)), np.float32)
        minutes = np.empty_like(km[: None if self.problem.limits.timed else 0])
        for stop, (node, point) in enumerate(zip(nodes.tolist(), points.tolist(), strict=True)):
            far, long = self.instance.km[node, nodes], self.instance.minutes[node, nodes]
            barred = (points == point) | ((nodes == node) & (long == 0) & (points < point))
            km[stop] = np.where(barred | np.isinf(long), np.inf, far * (1 - FLOAT32_MARGIN))
            minutes[stop : stop + 1] = long * (1 - FLOAT32_MARGIN)
        return km, minutes


def _stops(problem: Problem, reach: Reach) -> tuple[Records, Records]:
    """Return the stops as they are met from a centre, and from a station."""
    forwards, points = (
        np.zeros(len(problem.stops), GRAPH_STOP),
        problem.points[problem.stops["point"]],
    )
    for key in ("cost", "point", "node"):
        forwards[key] = problem.stops[key]
    forwards["load"], forwards["direct"] = points["passengers"], _least(reach.minutes.after)
    forwards["longest_ride"] = forwards["latest"] = math.inf
    backwards = forwards.copy()
    forwards["km_left"], backwards["km_left"] = _least(reach.km.after), _least(reach.km.before)
    forwards["minutes_left"] = forwards["ride_left"] = forwards["direct"]
    backwards["minutes_left"] = _least(reach.minutes.before)
    forwards["per_minute"] = backwards["per_minute_so_far"] = points["per_minute"]
    forwards["longest_ride"] = backwards["latest"] = points["max_ride"]
    return forwards, backwards


def _least(span: Floats) -> Floats:
    """Make lower bounds safe from rounding. A stop that is out of reach has no leg either, so 0
    will do for it."""
    return np.where(np.isinf(span), 0.0, span * (1 - 1e-12))
