"""Run one pass of labels, within its room and its time, and read off what it found."""

import math

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.exact.labelling import grow
from ldfbrd.solvers.exact.labels import (
    ALL_ROUTES,
    ENDLESS,
    ENTRY,
    FOUND,
    LABEL,
    OVERFLOWED,
    TALLY,
    Graph,
    Outlook,
    Store,
    Terms,
)
from ldfbrd.solvers.exact.outlook import tabulate
from ldfbrd.solvers.exact.screen import HUGE, LANES
from ldfbrd.solvers.partition.cuts import Subsets
from ldfbrd.solvers.partition.routes import PADDING, Routes
from ldfbrd.solvers.problem import Problem

MOST_LABELS, MOST_WORDS, MOST_ENTRIES = 2_000_000, 12_000_000, 4_000_000
MOST_ROUTES, MOST_TRACED = 400_000, 5_000_000
LONGEST_FRONT, SHORT_FRONT = 1021, 15
# A slow machine's pace. No pass may take more than a share of the time or the work that is left.
STEPS_PER_SECOND, LONGEST_SHARE = 60e6, 0.4
STEPS_PER_UNIT_OF_WORK = 100
MOST_STEPS = 600e6
# How finely an outlook tells loads and excesses apart.
MOST_ROOMS, FEW_ROOMS, EXCESSES = 256, 32, 8


class TooManyLabelsError(Exception):
    """A pass outgrew its room or its time."""


class Passes:
    """One thread's room for labels. The system gives it memory only as it is used."""

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem, self.meter, self.by_visits = problem, meter, False
        stops, points = len(problem.stops), len(problem.points)
        flags, champions = np.zeros(-(-stops // 8) * 8, np.uint8), np.zeros(points, FOUND)
        self.no_outlook = Outlook(np.full((1, 1, stops), -HUGE, np.float32), 0.0, 1.0)
        self.no_subsets = Subsets(np.zeros(0), *np.zeros((2, points, 0), np.uint64))
        self.work = 0
        self.room = self.store = Store(
            labels=np.empty(MOST_LABELS, LABEL),
            memory=np.empty(MOST_WORDS, np.uint64),
            owing=np.empty(MOST_WORDS, np.uint64),
            heap_keys=np.empty(MOST_LABELS),
            heap_items=np.empty(MOST_LABELS, np.int32),
            fronts=np.empty(MOST_ENTRIES, ENTRY),
            sizes=np.empty(MOST_ENTRIES // SHORT_FRONT, np.int64),
            lanes=np.empty((LANES, stops), np.float32),
            flags=flags,
            flag_words=flags.view(np.uint64),
            least=np.empty(len(problem.centres)),
            champions=champions,
            found=np.empty(MOST_ROUTES, FOUND),
            traced=np.empty(MOST_TRACED, np.int32),
            tally=np.zeros(1, TALLY),
        )

    def run(
        self,
        graph: Graph,
        terms: Terms,
        outlook: Outlook | None = None,
        subsets: Subsets | None = None,
        most_steps: float = MOST_STEPS,
    ) -> None:
        subsets = subsets or self.no_subsets
        self.store = store = self._shaped(graph, subsets, terms, most_steps)
        store.least[:] = store.champions["cost"] = math.inf
        store.flags[:] = 0
        if self.by_visits and terms.by_memory and terms.keeping != ALL_ROUTES:
            terms = terms._replace(by_visits=True, guarded=False)
        work_left = self.meter.effort.iterations - self.meter.iterations
        left = min(STEPS_PER_SECOND * self.meter.seconds_left(), STEPS_PER_UNIT_OF_WORK * work_left)
        allowed = min(most_steps, LONGEST_SHARE * left)
        ending = grow(
            graph,
            subsets,
            terms._replace(max_steps=int(allowed)),
            store,
            outlook or self.no_outlook,
        )
        work = 100 + int(store.tally["steps"][0]) // STEPS_PER_UNIT_OF_WORK
        self.work += work
        self.meter.iterations += work
        if ending == OVERFLOWED:
            raise TooManyLabelsError
        if ending == ENDLESS:
            self.by_visits = True
            self.run(graph, terms, outlook, subsets, most_steps)

    def outlook(self, graph: Graph, terms: Terms, most_excess: float) -> Outlook:
        """Tabulate the last pass, for labels whose excess is seldom above `most_excess`."""
        excesses, per_passenger = EXCESSES if most_excess > 0 else 1, 0.0
        if terms.by_load:
            per_passenger = ((FEW_ROOMS if most_excess > 0 else MOST_ROOMS) - 1) / terms.capacity
            if per_passenger > 1 and not (graph.stops["load"] % 1).any():
                per_passenger = 1.0
        rooms = 1 + int(terms.capacity * per_passenger if per_passenger else 0)
        costs = np.full((rooms, excesses, len(graph.stops)), np.inf, np.float32)
        outlook = Outlook(costs, per_passenger, (EXCESSES - 1) / (most_excess or 1))
        tabulate(graph, terms, self.store, outlook)
        return outlook

    def routes(self, terms: Terms) -> Routes:
        """Return the last pass's routes. In place of its cost, each has what it is below 0."""
        tally = self.store.tally[0]
        found = self.store.found[: tally["found"]]
        stops = np.full((len(found), found["visits"].max(initial=1)), PADDING, np.int32)
        used = np.arange(stops.shape[1]) < found["visits"][:, None]
        stops[used] = self.store.traced[: tally["traced"]]
        ends = ("end", "root") if terms.backward else ("root", "end")
        centres, stations, levels = (found[key].astype(np.int64) for key in (*ends, "level"))
        return Routes(centres, stations, levels, stops, found["cost"].copy())

    def _shaped(self, graph: Graph, subsets: Subsets, terms: Terms, most_steps: float) -> Store:
        room, words, owing = self.room, graph.remembers.shape[1], subsets.members.shape[1]
        count = min(MOST_LABELS, MOST_WORDS // max(words, owing))
        fronts = len(graph.stops)
        length = min(LONGEST_FRONT, MOST_ENTRIES // fronts)
        if terms.keeping == ALL_ROUTES:
            sets = fronts << min(len(self.problem.points), 20)
            fronts, length = int(min(sets, most_steps // 1000 + 1, len(room.sizes))), SHORT_FRONT
        return room._replace(
            labels=room.labels[:count],
            memory=room.memory[: count * words].reshape(count, words),
            owing=room.owing[: count * owing].reshape(count, owing),
            fronts=room.fronts[: fronts * length].reshape(fronts, length),
            sizes=room.sizes[:fronts],
        )
