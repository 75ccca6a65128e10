"""Finish a plan that a relaxation has begun, and keep it for the search to go on from."""

import math
import threading

from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.partition.rounding import Draft
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.search.archive import MOST_POINTS_RECOMBINED
from ldfbrd.solvers.search.method import WORK_PER_STEP, Search
from ldfbrd.solvers.search.recombine import as_routes
from ldfbrd.solvers.search.trial import Trial

STEPS_PER_POINT = 150
# Cool enough to keep the draft's shape.
WARM, COLD = 0.2, 0.03
MOST_KEPT = 8


class Finisher:
    def __init__(self, search: Search) -> None:
        self.search, self.trials, self._turn = search, list[Trial](), threading.Lock()

    def __call__(self, draft: Draft, meter: Meter) -> Routes | None:
        search, points = self.search, len(self.search.problem.points)
        with self._turn:
            annealer = search.new_annealer()
        steps = Meter(Effort(STEPS_PER_POINT * points, meter.seconds_left()))
        trial = annealer.start(*draft)
        annealer.cool(trial, steps, WARM, COLD)
        meter.iterations += WORK_PER_STEP * steps.iterations
        with self._turn:
            self.trials = sorted([*self.trials, trial], key=Trial.standing)[:MOST_KEPT]
            if points <= MOST_POINTS_RECOMBINED:
                search.library.add(annealer.archive)
        return as_routes(trial.best()) if math.isfinite(trial.record.cost[0]) else None
