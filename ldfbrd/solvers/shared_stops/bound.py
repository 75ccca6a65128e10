"""Column generation over paths of nodes, each round of which proves a bound.

The master and its PDHG are those of the branch-price-and-cut, with no cuts. Its columns only steer
the duals, and never become a plan.
"""

from contextlib import suppress

import numpy as np

from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Effort, Meter, OutOfEffortError, Stall
from ldfbrd.solvers.exact.families import LevelFamily, families
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.initial_duals import root_master
from ldfbrd.solvers.exact.loading import blank_master
from ldfbrd.solvers.params import SolverParams
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.pdhg import pdhg_iterate
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.shared_stops.completion import bound_completions, new_completions
from ldfbrd.solvers.shared_stops.network import StopNetwork, stop_network
from ldfbrd.solvers.shared_stops.path import Gains, new_path
from ldfbrd.solvers.shared_stops.pricing import search_paths
from ldfbrd.support.arrays import Floats

PATH_STEPS_PER_WORK = 100


class PathPricer:
    """Finds the routes that gain at some duals, and lower duals at which none does."""

    def __init__(self, network: StopNetwork, problem: Problem, params: SolverParams) -> None:
        self.network, self.problem = network, problem
        self.params, points = params.shared_stops, len(problem.points)
        self.work_per_second = params.schedule.work_per_second
        self.completions = new_completions(network)
        self.path = new_path(network, points, self.params.routes_per_point * points + 50)
        self.most_steps, self.ran_out = self.params.first_steps * len(problem.station_nodes), False
        self.look_ahead = 0  # until the search of paths is most of the work
        buckets = (network.latest - network.earliest).clip(0) / network.period
        self.completion_count = 1 + int(buckets.sum())

    def load_kernels(self, duals: Duals) -> None:
        """Call each kernel with nothing to do."""
        gains = self._gains(duals, np.zeros(len(self.problem.points)), families(self.problem, 0)[0])
        no_time = self.completions._replace(after=self.completions.after[:, :0].copy())
        bound_completions(self.network, gains, no_time, self.path, 0)
        search_paths(self.network, gains, self.completions, self.path, 0, -1)

    def price(self, master: Master, duals: Duals, meter: Meter) -> float:
        """Add the routes that gain to the master, and return the bound that is proved, or 0."""
        if self.ran_out:
            self.most_steps, self.ran_out = 2 * self.most_steps, False
        lowered, counters = duals.point_duals[0, :-1].copy(), self.path.counters
        counters[:] = 0
        is_proved = all(
            self._search(self._gains(duals, lowered, family), meter)
            for family in reversed(families(self.problem, -duals.bus))
        )
        master.add(self._routes())
        if not is_proved:
            return 0.0
        row_duals = duals.row_duals.copy()
        row_duals[master.fixed.points] = lowered
        return master.duals(row_duals).bound(-counters["excess"][0]) * (1 - 1e-9)

    def _search(self, gains: Gains, meter: Meter) -> bool:
        """Lower the duals until no route of one family gains, and return whether that was proved.

        A search that runs out of steps goes on at lower duals, at which fewer paths may gain. The
        bound falls by as much as they do, and the paths already searched still gain nothing.
        """
        network, bounds, path = self.network, self.completions, self.path
        counters = path.counters
        stations, counters["root_arc"] = list(range(len(self.problem.station_nodes))), 0
        for share in self.params.gains_given_up:
            if meter.progress() >= 1:
                break
            if share:
                self._give_up(gains, share)
            steps = self._steps_allowed(meter)
            look_ahead = min(self.look_ahead, steps // self.completion_count)
            counters["steps"] = 0
            bound_completions(network, gains, bounds, path, look_ahead)
            bounding = int(counters["steps"][0])
            limit = bounding + steps
            while stations and search_paths(network, gains, bounds, path, stations[0], limit):
                stations.pop(0)
            meter.iterations += 100 + int(counters["steps"][0]) // PATH_STEPS_PER_WORK
            if stations or counters["steps"][0] > 4 * bounding:
                self.look_ahead = self.params.max_look_ahead
            if not stations:
                return True
            self.ran_out = True
        return False

    def _steps_allowed(self, meter: Meter) -> int:
        work = meter.work_left(self.work_per_second)
        return int(min(self.params.search_share * work * PATH_STEPS_PER_WORK, self.most_steps))

    def _give_up(self, gains: Gains, share: float) -> None:
        """Lower the duals by a share of all that the points may gain, taken from those that gain
        most for each passenger, since it is they that keep the most paths open."""
        gain, loads = np.zeros(len(gains.duals)), self.problem.points["passengers"]
        direct = self._direct(gains.duals, gains.per_passenger)
        np.maximum.at(gain, self.network.boardings["point"], direct)
        rates = np.linspace((gain / np.where(loads > 0, loads, np.inf)).max(), 0, 200)
        above = (gain - rates[:, None] * loads).clip(0).sum(axis=1)
        gains.duals[:] -= (gain - np.interp(share * gain.sum(), above, rates) * loads).clip(0)

    def _direct(self, point_duals: Floats, per_passenger: float) -> Floats:
        """Return the gain of each boarding, with the quickest ride from it."""
        network, own = self.network, self.network.boardings
        direct = np.repeat(network.earliest, np.diff(network.first_boarding)[: len(network.latest)])
        costs = own["cost"] + own["per_minute"] * direct + per_passenger * own["load"]
        return np.asarray(point_duals[own["point"]] - costs)

    def _gains(self, duals: Duals, point_duals: Floats, family: LevelFamily) -> Gains:
        """The seat prices are multiples of the mean gain of a passenger who rides direct."""
        gain = self._direct(point_duals, family.per_passenger)
        loads = self.network.boardings["load"]
        typical = gain[gain > 0].sum() / (loads[gain > 0].sum() or 1)
        prices = typical * np.array(self.params.seat_prices)
        start = duals.start.copy()
        return Gains(point_duals, start, family.per_km, family.per_passenger, family.levels, prices)

    def _routes(self) -> Routes:
        count = self.path.counters["columns"][0]
        columns, stops = self.path.columns[:count], self.path.column_stops[:count]
        stops = stops[:, : (stops >= 0).sum(axis=1).max(initial=1)].astype(np.int32)
        cost = columns["cost"] + self.problem.levels["per_route"][columns["level"]]
        return Routes(*(columns[key].copy() for key in ("centre", "station", "level")), stops, cost)  # type: ignore[call-arg]


def shared_stop_bound(
    reach: Reach,
    incumbent: Incumbent,
    known: Routes,
    building: float,
    effort: Effort,
    params: SolverParams,
) -> float:
    """Return a proved lower bound, or 0 if the method does not apply or the effort is too little.

    `known` are the first columns, and `building` is the least that the centres cost.
    """
    problem, own, clock = incumbent.problem, params.shared_stops, incumbent.clock
    if incumbent.cost <= 0 or (network := stop_network(problem, reach, own)) is None:
        return 0.0
    pricer, blank = PathPricer(network, problem, params), blank_master(problem)
    with clock.compiling(bound_completions, search_paths, pdhg_iterate):
        pricer.load_kernels(blank.run_pdhg(1))
    meter, bound = Meter(effort), 0.0
    master = root_master(incumbent, known, building, meter, params.master, with_plan=True)
    master.dual_step = params.master.first_dual_step
    duals = master.duals()
    stall = Stall(own.patience, meter)
    with suppress(OutOfEffortError):
        while True:
            bound = max(bound, pricer.price(master, duals, meter))
            clock.note_bound(min(bound, incumbent.cost))
            if bound >= incumbent.target or stall.is_reached(incumbent.cost - bound):
                break
            duals = master.run_round(params.master)
    return bound
