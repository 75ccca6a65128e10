"""PyVRP, which does not choose depots, given the centres of one of our plans and the whole time.

The building of its model is off its clock.
"""

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import ldfbrd
from ldfbrd.model.fleet import route_limits
from ldfbrd.model.plan import Itinerary, assemble_plan

METRES = 1000


class Peer:
    """One of a point's stops is visited, and one depot stands for the nearest station."""

    def __init__(self, instance, centres):
        self.instance, self.centres = instance, centres
        self.stops = [(n, stop.node) for n, p in enumerate(instance.demand) for stop in p.stops]
        nodes = [instance.centres[c].node for c in centres] + [node for _, node in self.stops]
        self.to_stations = instance.km[:, [station.node for station in instance.stations]]
        km = np.zeros((len(nodes) + 1, len(nodes) + 1))
        km[1:, 1:], km[1:, 0] = (
            instance.km[np.ix_(nodes, nodes)],
            self.to_stations[nodes].min(axis=1),
        )
        metres = (METRES * km).round().astype(np.int64)
        clients, groups = [], []
        for point in instance.demand:
            choice = {"required": False, "group": len(groups)} if len(point.stops) > 1 else {}
            members = range(len(clients), len(clients) + len(point.stops))
            groups += [pyvrp.ClientGroup(list(members))] * bool(choice)
            load = [int(point.passengers)]
            clients += [
                pyvrp.Client(1 + len(centres) + n, delivery=load, **choice) for n in members
            ]
        capacity, limits = [int(instance.rules.bus_capacity)], route_limits(instance)
        buses = [
            pyvrp.VehicleType(int(limits[c]), capacity, n + 1, 0) for n, c in enumerate(centres)
        ]
        locations = [pyvrp.Location(0, 0) for _ in metres]
        depots = [pyvrp.Depot(n) for n in range(1 + len(centres))]
        self.data = pyvrp.ProblemData(
            locations, clients, depots, buses, [metres], [0 * metres], groups
        )

    def run(self, seconds, seed):
        """Return the cost of the plan that PyVRP finds, by our own check."""
        best = pyvrp.solve(self.data, MaxRuntime(seconds), seed, False).best
        if not best.is_feasible():
            return np.inf
        itineraries = []
        for route in best.routes():
            points, nodes = zip(*(self.stops[a.idx] for a in route if a.is_client()), strict=True)
            station = int(self.to_stations[nodes[-1]].argmin())
            itineraries.append(
                Itinerary(self.centres[route.vehicle_type()], points, nodes, station)
            )
        plan = assemble_plan(self.instance, itineraries)
        assert not ldfbrd.check_plan(self.instance, plan)
        return plan.total_cost
