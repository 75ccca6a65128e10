"""PyVRP, which does not choose depots, given the best centre sets of a facility-location estimate.

Half of its time is shared among the sets, and the winner goes on for the other half. The estimate
and the building of its models are off its clock.
"""

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import eye_array, hstack, kron

import ldfbrd
from ldfbrd.model.fleet import fewest_routes, route_limits
from ldfbrd.model.plan import Itinerary, assemble_plan

METRES = 1000
# The estimate packs buses perfectly. Later sets get buses to spare, as PyVRP may need them.
SPARE_FLEET = (1.0, 1.0, 1.03, 1.08)


def best_centre_sets(instance):
    """Charge each point its share of a bus from its centre, within the centres' fleets."""
    rules, limits = instance.rules, route_limits(instance)
    starts, ends = (
        [place.node for place in table] for table in (instance.centres, instance.stations)
    )
    to_station = instance.km[:, ends].min(axis=1)
    through = instance.km[starts] + to_station
    km = np.array(
        [through[:, [stop.node for stop in p.stops]].min(axis=1) for p in instance.demand]
    )
    shares = np.array([point.passengers for point in instance.demand]) / rules.bus_capacity
    points, centres = km.shape
    costs = [
        *(c.cost for c in instance.centres),
        *(rules.cost_per_km * shares[:, None] * km).ravel(),
    ]

    def on_centres(row):
        return np.append(row, np.zeros(km.size))

    served = hstack([np.zeros((points, centres)), kron(eye_array(points), np.ones((1, centres)))])
    fleets = hstack([-np.diag(limits), kron(shares[None], eye_array(centres))])
    rows = [
        LinearConstraint(served, 1, 1),
        LinearConstraint(fleets, ub=0),
    ]
    sets, whole = [], on_centres(np.ones(centres))
    for spare in SPARE_FLEET:
        rows.append(LinearConstraint(on_centres(limits), lb=spare * fewest_routes(instance)))
        options = {"time_limit": 15, "mip_rel_gap": 0.001}
        chosen = milp(
            costs, constraints=rows, integrality=whole, bounds=Bounds(0, 1), options=options
        )
        opened = chosen.x[:centres] > 0.5
        sets.append(np.flatnonzero(opened).tolist())
        rows.append(LinearConstraint(on_centres(2.0 * opened - 1), ub=opened.sum() - 1))
    return sets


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
        self.best = None

    def run(self, seconds, seed):
        """Go on from the best solution so far, and return its cost."""
        stop = MaxRuntime(seconds)
        self.best = pyvrp.solve(self.data, stop, seed, False, initial_solution=self.best).best
        if not self.best.is_feasible():
            return np.inf
        itineraries = []
        for route in self.best.routes():
            points, nodes = zip(*(self.stops[a.idx] for a in route if a.is_client()), strict=True)
            station = int(self.to_stations[nodes[-1]].argmin())
            itineraries.append(
                Itinerary(self.centres[route.vehicle_type()], points, nodes, station)
            )
        plan = assemble_plan(self.instance, itineraries)
        assert not ldfbrd.check_plan(self.instance, plan)
        return plan.total_cost


def pyvrp_cost(instance, seconds, seed=1):
    peers = [Peer(instance, centres) for centres in best_centre_sets(instance)]
    costs = [peer.run(seconds / 2 / len(peers), seed) for peer in peers]
    return min(*costs, peers[int(np.argmin(costs))].run(seconds / 2, seed + 1))
