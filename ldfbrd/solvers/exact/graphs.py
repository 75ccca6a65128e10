"""The graphs that labels grow over, from the centres or from the stations, at given duals."""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.model.reach import Reach
from ldfbrd.solvers.exact.families import Family
from ldfbrd.solvers.exact.labels import LEG, NONE, STEP, STOP, Bits, Graph
from ldfbrd.solvers.exact.screen import ROUNDING
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.problem import Problem, Rough, stations_of
from ldfbrd.support.arrays import Floats, Indices, Records

ALL_AT_ONCE = np.array([NONE])


class BothWays(NamedTuple):
    forward: Graph
    backward: Graph

    def of(self, family: Family) -> "BothWays":
        priced = []
        for graph in self:
            stops = graph.stops.copy()
            stops["cost"] += family.per_passenger * stops["load"]
            priced.append(graph._replace(stops=stops, steps=family.steps))
        return BothWays(*priced)


class Graphs:
    """What does not depend on the duals. Nothing here changes, so threads may share it."""

    def __init__(self, problem: Problem, reach: Reach) -> None:
        self.problem, self.instance = problem, reach.instance
        nodes = problem.stops["node"]
        self.first_legs = self._legs(problem.centres["node"], nodes)
        self.last_legs = self._legs(nodes, problem.station_nodes)
        self.forwards, self.backwards = _stops(problem, reach)
        self.km, self.minutes = self._rough_legs()
        self.km_in, self.minutes_in = self.km.T.copy(), self.minutes.T.copy()
        self.may_end = np.zeros((len(problem.centres) + 1, len(problem.station_nodes)), np.bool_)
        for centre in range(len(problem.centres)):
            self.may_end[centre, stations_of(problem, centre)] = True
        self.may_end[NONE] = True

    def at(self, duals: Duals, thresholds: Floats, remembers: Bits) -> BothWays:
        """A route below its centre's threshold is below 0 in these. Growing from all the roots at
        once, each point has the best of its centres' prizes."""
        problem, points = self.problem, self.problem.stops["point"]
        first_legs = self.first_legs.copy()
        first_legs["extra"] -= (duals.start + thresholds)[:, None]
        bonuses, rough = np.zeros((1, 1)), np.zeros((1, len(points)), np.float32)
        rough_in = rough
        if (own := duals.bonuses) is not None:
            first_legs["extra"] -= own[-1, points]
            bonuses, raised = own, (own + ROUNDING * np.abs(own)).astype(np.float32)
            rough, rough_in = raised.take(points, axis=1), raised.T.take(points, axis=1)
        best = duals.prizes[thresholds > -math.inf].max(axis=0)
        forward = Graph(
            stops=self.forwards,
            km=problem.km,
            minutes=problem.minutes,
            bonuses=bonuses,
            rough_km=self.km,
            rough_minutes=self.minutes,
            rough_bonuses=rough,
            starts=first_legs,
            ends=self.last_legs,
            steps=np.zeros(0, STEP),
            runs=ALL_AT_ONCE,
            prizes=np.vstack([duals.prizes, best]),
            may_end=self.may_end,
            remembers=remembers,
        )
        backward = forward._replace(
            stops=self.backwards,
            rough_km=self.km_in,
            rough_minutes=self.minutes_in,
            rough_bonuses=rough_in,
            starts=self.last_legs.T.copy(),
            ends=first_legs.T.copy(),
            may_end=np.ones((1, len(first_legs)), np.bool_),
        )
        return BothWays(forward, backward)

    def _legs(self, sources: Indices, targets: Indices) -> Records:
        legs, pairs = np.zeros((len(sources), len(targets)), LEG), np.ix_(sources, targets)
        legs["km"], legs["minutes"] = self.problem.km[pairs], self.problem.minutes[pairs]
        legs["extra"][np.isinf(self.instance.km[pairs] + self.instance.minutes[pairs])] = math.inf
        return legs

    def _rough_legs(self) -> tuple[Rough, Rough]:
        """Points that board together cost the same in any order, so only one order is open."""
        nodes, points = self.problem.stops["node"], self.problem.stops["point"]
        km = np.empty((len(nodes), len(nodes)), np.float32)
        minutes = np.empty_like(km[: None if self.problem.limits.timed else 0])
        for stop, (node, point) in enumerate(zip(nodes.tolist(), points.tolist(), strict=True)):
            far, long = self.instance.km[node, nodes], self.instance.minutes[node, nodes]
            barred = (points == point) | ((nodes == node) & (long == 0) & (points < point))
            km[stop] = np.where(barred | np.isinf(long), np.inf, far * (1 - ROUNDING))
            minutes[stop : stop + 1] = long * (1 - ROUNDING)
        return km, minutes


def _stops(problem: Problem, reach: Reach) -> tuple[Records, Records]:
    """Return the stops as they are met from a centre, and from a station."""
    forwards, points = np.zeros(len(problem.stops), STOP), problem.points[problem.stops["point"]]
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
    """A stop that is out of reach has no possible leg either, so any finite figure will do."""
    return np.where(np.isinf(span), 0.0, span * (1 - 1e-12))
