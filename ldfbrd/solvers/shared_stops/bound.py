"""Column generation over paths of nodes, each round of which proves a bound.

The master and its PDHG are those of the branch-price-and-cut, with no cuts. Its columns only steer
the duals, and never become a plan.
"""

import math

import numpy as np

from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact.families import LevelFamily, families
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.initial_duals import root_master
from ldfbrd.solvers.params import SolverParams
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.pdhg import pdhg_iterate
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.shared_stops.completion import Gains, bound_completions, new_completions
from ldfbrd.solvers.shared_stops.network import StopNetwork, stop_network
from ldfbrd.solvers.shared_stops.paths import new_path, search_paths
from ldfbrd.support.arrays import Floats

# The steps of the search, and the arcs of the completion bounds, that take a unit of work.
PATH_STEPS_PER_WORK, ARCS_PER_WORK = 100, 3
# A slow machine's pace, by which the time that is left becomes a limit on steps.
PATH_STEPS_PER_SECOND = 40e6


class PathPricer:
    def __init__(self, network: StopNetwork, master: Master, params: SolverParams) -> None:
        self.network, self.master, self.problem = network, master, master.problem
        self.params, points = params.shared_stops, len(master.problem.points)
        self.completions = new_completions(network, points)
        self.path = new_path(network, points, self.params.routes_per_point * points + 50)
        self.most_steps = self.params.first_steps

    def load_kernels(self, duals: Duals) -> None:
        """Call each kernel with nothing to do."""
        gains = self._gains(duals, np.zeros(len(self.problem.points)), families(self.problem, 0)[0])
        no_time = self.completions._replace(after=self.completions.after[:, :0].copy())
        bound_completions(self.network, gains, no_time)
        search_paths(self.network, gains, self.completions, self.path, 0, -1)

    def price(self, duals: Duals, meter: Meter) -> float:
        """Add the routes that gain to the master. Return what is proved, which is 0 if a search
        ran out of steps. The next round then has twice as many."""
        master, counters, is_complete = self.master, self.path.counters, True
        lowered, counters[:] = duals.point_duals[0, :-1].copy(), 0
        for family in reversed(families(self.problem, -duals.bus)):
            gains = self._gains(duals, lowered, family)
            if meter.progress() >= 1:
                return 0.0
            bound_completions(self.network, gains, self.completions)
            meter.iterations += 100 + len(self.network.arcs) // ARCS_PER_WORK
            for station in range(len(self.problem.station_nodes)):
                steps = int(min(self.most_steps, PATH_STEPS_PER_SECOND * meter.seconds_left()))
                is_complete &= search_paths(
                    self.network, gains, self.completions, self.path, station, steps
                )
        meter.iterations += int(counters["steps"][0]) // PATH_STEPS_PER_WORK
        master.add(self._routes())
        if not is_complete:
            self.most_steps *= 2
            return 0.0
        row_duals = duals.row_duals.copy()
        row_duals[master.fixed.points] = lowered
        return master.duals(row_duals).bound(-counters["excess"][0]) * (1 - 1e-9)

    def _gains(self, duals: Duals, point_duals: Floats, family: LevelFamily) -> Gains:
        """The seat prices are multiples of the mean gain of a passenger who rides direct."""
        network, own = self.network, self.network.boardings
        direct = np.repeat(network.earliest, np.diff(network.first_boarding)[: len(network.latest)])
        gain = point_duals[own["point"]] - own["cost"] - own["per_minute"] * direct
        gain -= family.per_passenger * own["load"]
        typical = gain[gain > 0].sum() / (own["load"][gain > 0].sum() or 1)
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
    unmetered = Meter(Effort(math.inf))
    master = root_master(incumbent, known, building, unmetered, params.master, with_plan=True)
    pricer, duals = PathPricer(network, master, params), master.duals()
    _load_kernels(pricer, duals, clock)
    meter, bounds = Meter(effort), [0.0]
    while meter.progress() < 1 and bounds[-1] < incumbent.target:
        bounds.append(max(bounds[-1], pricer.price(duals, meter)))
        clock.note_bound(min(bounds[-1], incumbent.cost))
        earlier = bounds[max(0, len(bounds) - 1 - own.patience)]
        if earlier and bounds[-1] - earlier < own.min_gain * (incumbent.cost - bounds[-1]):
            break
        growth = params.master.dual_step_growth ** min(len(bounds) - 2, 50)
        before = unmetered.iterations
        duals = master.run_pdhg(
            params.master.pdhg_iterations, min(1.0, params.master.first_dual_step * growth)
        )
        meter.iterations += unmetered.iterations - before
        master.prune_routes(duals, params.master.routes_per_point * len(problem.points))
    return bounds[-1]


def _load_kernels(pricer: PathPricer, duals: Duals, clock: Clock) -> None:
    master = pricer.master
    with clock.compiling(bound_completions, search_paths, pdhg_iterate):
        pricer.load_kernels(duals)
        master.solver.iterate(master.rows, master.solution, master.rows["dual"].copy(), 1, 1.0)  # type: ignore[union-attr]
