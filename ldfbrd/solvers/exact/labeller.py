"""Call the labelling kernel: own its buffers, limit its effort, and read off its results."""

import math

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.exact.completion_bounds import tabulate_bounds
from ldfbrd.solvers.exact.labelling import run_labelling
from ldfbrd.solvers.exact.labels import (
    ALL_ROUTES,
    COUNTERS,
    ENDLESS,
    ENTRY,
    FOUND,
    LABEL,
    OVERFLOWED,
    CompletionBounds,
    LabelStore,
    PassSettings,
    PricingGraph,
)
from ldfbrd.solvers.exact.prefilter import HUGE, STOP_TABLE_ROWS
from ldfbrd.solvers.params import SolverParams
from ldfbrd.solvers.partition.cuts import SubsetRowDuals
from ldfbrd.solvers.partition.routes import PADDING, Routes
from ldfbrd.solvers.problem import Problem

# The sizes of buffers: words of bit sets, entries of all buckets, and stops of extracted routes.
MOST_WORDS, MOST_ENTRIES, MOST_TRACED = 32_000_000, 4_000_000, 5_000_000
# In enumeration the buckets form a hash table, with so many entries in each.
HASH_BUCKET_SIZE = 15
# A slow machine's pace, by which the time that is left becomes a limit on steps.
WORK_PER_SECOND = 0.6e6
STEPS_PER_UNIT_OF_WORK = 100


class TooManyLabelsError(Exception):
    """A labelling pass overflowed its buffers or its limit on steps."""


class Labeller:
    """One thread's labelling passes. The system gives the buffers memory only as they are used."""

    def __init__(self, problem: Problem, meter: Meter, params: SolverParams) -> None:
        self.params, max_labels = params.pricing, params.pricing.max_labels
        self.problem, self.meter, self.by_visits = problem, meter, False
        stops, points = len(problem.stops), len(problem.points)
        flags, best_by_point = np.zeros(-(-stops // 8) * 8, np.uint8), np.zeros(points, FOUND)
        self.no_bounds = CompletionBounds(np.full((1, 1, stops), -HUGE, np.float32), 0.0, 1.0)
        self.no_subset_rows = SubsetRowDuals(np.zeros(0), *np.zeros((2, points, 0), np.uint64))
        self.work = 0
        self.buffers = self.store = LabelStore(
            labels=np.empty(max_labels, LABEL),
            memory=np.empty(MOST_WORDS, np.uint64),
            cut_states=np.empty(MOST_WORDS, np.uint64),
            heap_keys=np.empty(max_labels),
            heap_items=np.empty(max_labels, np.int32),
            buckets=np.empty(MOST_ENTRIES, ENTRY),
            sizes=np.empty(MOST_ENTRIES // HASH_BUCKET_SIZE, np.int64),
            stop_table=np.empty((STOP_TABLE_ROWS, stops), np.float32),
            flags=flags,
            flag_words=flags.view(np.uint64),
            least=np.empty(len(problem.centres)),
            best_by_point=best_by_point,
            found=np.empty(params.enumeration.max_routes, FOUND),
            traced=np.empty(MOST_TRACED, np.int32),
            counters=np.zeros(1, COUNTERS),
        )

    def run(
        self,
        graph: PricingGraph,
        settings: PassSettings,
        bounds: CompletionBounds | None = None,
        subset_rows: SubsetRowDuals | None = None,
        most_steps: float | None = None,
    ) -> None:
        """Run one pass, and leave its results in `store`.

        If it meets a cycle that uses no resource, this pass and later ones also compare the counts
        of visits.
        """
        most_steps = self.params.max_steps if most_steps is None else most_steps
        subset_rows = subset_rows or self.no_subset_rows
        self.store = store = self._shaped(graph, subset_rows, settings, most_steps)
        store.least[:] = store.best_by_point["cost"] = math.inf
        store.flags[:] = 0
        if self.by_visits and settings.by_memory and settings.extraction != ALL_ROUTES:
            settings = settings._replace(by_visits=True, use_dominators=False)
        left = STEPS_PER_UNIT_OF_WORK * self.meter.work_left(WORK_PER_SECOND)
        allowed = min(most_steps, self.params.max_effort_share * left)
        limited = settings._replace(max_steps=int(allowed))
        ending = run_labelling(graph, subset_rows, limited, store, bounds or self.no_bounds)
        work = 100 + int(store.counters["steps"][0]) // STEPS_PER_UNIT_OF_WORK
        self.work += work
        self.meter.iterations += work
        if ending == OVERFLOWED:
            raise TooManyLabelsError
        if ending == ENDLESS:
            self.by_visits = True
            self.run(graph, settings, bounds, subset_rows, most_steps)

    def completion_bounds(
        self, graph: PricingGraph, settings: PassSettings, max_ride_factor: float
    ) -> CompletionBounds:
        """Return the last pass's completion bounds, with bins up to this ride factor."""
        factor_bins, per_passenger = self.params.ride_factor_bins if max_ride_factor > 0 else 1, 0.0
        if settings.minute_step:
            factor_bins = 1 + round(settings.min_minutes / settings.minute_step)
        if settings.by_load:
            bins = self.params.timed_load_bins if factor_bins > 1 else self.params.load_bins
            per_passenger = (bins - 1) / settings.capacity
            if per_passenger > 1 and not (graph.stops["load"] % 1).any():
                per_passenger = 1.0
        load_bins = 1 + int(settings.capacity * per_passenger if per_passenger else 0)
        costs = np.full((load_bins, factor_bins, len(graph.stops)), np.inf, np.float32)
        per_ride_factor = (self.params.ride_factor_bins - 1) / (max_ride_factor or 1)
        bounds = CompletionBounds(costs, per_passenger, per_ride_factor, settings.minute_step)
        tabulate_bounds(graph, settings, self.store, bounds)
        return bounds

    def routes(self, settings: PassSettings) -> Routes:
        """Return the last pass's routes. Each `cost` is a reduced cost less its threshold."""
        counters = self.store.counters[0]
        found = self.store.found[: counters["found"]]
        stops = np.full((len(found), found["visits"].max(initial=1)), PADDING, np.int32)
        used = np.arange(stops.shape[1]) < found["visits"][:, None]
        stops[used] = self.store.traced[: counters["traced"]]
        ends = ("end", "root") if settings.backward else ("root", "end")
        centres, stations, levels = (found[key].astype(np.int64) for key in (*ends, "level"))
        return Routes(centres, stations, levels, stops, found["cost"].copy())

    def _shaped(
        self,
        graph: PricingGraph,
        subset_rows: SubsetRowDuals,
        settings: PassSettings,
        most_steps: float,
    ) -> LabelStore:
        """Return views of the buffers, in the shapes that a pass needs."""
        buffers = self.buffers
        words = graph.ng_sets.shape[1]
        cut_states = subset_rows.members.shape[1]
        count = min(self.params.max_labels, MOST_WORDS // max(words, cut_states))
        buckets = len(graph.stops)
        length = min(self.params.max_bucket_size, MOST_ENTRIES // buckets)
        if settings.extraction == ALL_ROUTES:
            sets = buckets << min(len(self.problem.points), 20)
            buckets = int(min(sets, most_steps // 1000 + 1, len(buffers.sizes)))
            length = HASH_BUCKET_SIZE
        return buffers._replace(
            labels=buffers.labels[:count],
            memory=buffers.memory[: count * words].reshape(count, words),
            cut_states=buffers.cut_states[: count * cut_states].reshape(count, cut_states),
            buckets=buffers.buckets[: buckets * length].reshape(buckets, length),
            sizes=buffers.sizes[:buckets],
        )
