"""A repair heuristic for the proof: complete a rounded relaxation by a short annealing."""

import math
import threading

from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.partition.rounding import PartialSolution
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.search.annealing import Trial
from ldfbrd.solvers.search.method import Search
from ldfbrd.solvers.search.route_pool import as_routes


class RepairHeuristic:
    """Completes partial solutions, and keeps the best as `trials` for the search to go on from.

    The proof's threads may call it at once. A lock guards the seeds, the trials and the route pool.
    """

    def __init__(self, search: Search) -> None:
        self.search, self.trials, self._turn = search, list[Trial](), threading.Lock()

    def __call__(self, partial_solution: PartialSolution, meter: Meter) -> Routes | None:
        search, params, points = self.search, self.search.params, len(self.search.problem.points)
        with self._turn:
            annealer = search.new_annealer()
        steps = Meter(Effort(params.completion_steps * points, meter.seconds_left()))
        trial = annealer.start(*partial_solution)
        annealer.anneal(trial, steps, *params.completion_temperatures)
        meter.iterations += params.lp_work_per_step * steps.iterations
        with self._turn:
            ranked = sorted([*self.trials, trial], key=Trial.rank_key)
            self.trials = ranked[: params.completions_kept]
            search.route_pool.add(annealer.route_cache)
        return as_routes(trial.best()) if math.isfinite(trial.best_feasible.cost[0]) else None
