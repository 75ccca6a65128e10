"""Finish a plan that a relaxation has begun, and keep it for the search to go on from."""

import math
import threading

from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.partition.rounding import Draft
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.search.method import Search
from ldfbrd.solvers.search.recombine import as_routes
from ldfbrd.solvers.search.trial import Trial


class Finisher:
    def __init__(self, search: Search) -> None:
        self.search, self.trials, self._turn = search, list[Trial](), threading.Lock()

    def __call__(self, draft: Draft, meter: Meter) -> Routes | None:
        search, params, points = self.search, self.search.params, len(self.search.problem.points)
        with self._turn:
            annealer = search.new_annealer()
        steps = Meter(Effort(params.completion_steps * points, meter.seconds_left()))
        trial = annealer.start(*draft)
        annealer.cool(trial, steps, *params.completion_temperatures)
        meter.iterations += params.lp_work_per_step * steps.iterations
        with self._turn:
            self.trials = sorted([*self.trials, trial], key=Trial.standing)[
                : params.completions_kept
            ]
            search.library.add(annealer.archive)
        return as_routes(trial.best()) if math.isfinite(trial.record.cost[0]) else None
