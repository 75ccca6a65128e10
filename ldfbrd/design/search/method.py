"""The whole search: rounds of annealing on several cores, and then the judge's polish.

In a round, each chain changes the lines of its own sector of the town, and their changes are then
put together. A small network is not divided, and goes on from the better chain.
"""

import cmath
import logging
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from time import perf_counter
from typing import NamedTuple

from ldfbrd.design.layouts import LineLayout
from ldfbrd.design.search.annealing import Annealed, Chain, anneal, with_winding
from ldfbrd.design.search.drafts import Correction, Drafter, DraftNetwork
from ldfbrd.design.search.polish import Judged, freedom_of, judged, polished
from ldfbrd.design.search.splicing import Splicer
from ldfbrd.support.forks import CAN_FORK, side_by_side

log = logging.getLogger(__name__)

# With no time limit there are this many chains whatever the cores, so that a seed repeats.
CHAINS = 2
# The moves of a chain for each demand point: with no time limit, and at most with one.
MOVES_PER_POINT, MOST_MOVES_PER_POINT = 50, 1000
# With no time limit they lie between the first two. However short the time, there are the third.
FEWEST_MOVES, MOST_MOVES, HURRIED_MOVES = 2000, 20_000, 300
# After every few rounds the judge sees the best network, and corrects the estimates of its loads.
STAGES, ROUNDS_OF_A_STAGE = 5, 4
LINES_OF_A_SECTOR = 4  # at least
# The polish is left the time for so many evaluations for each line, up to a share of all the time.
# If it is not done by then, it may overrun the time by the third share.
EVALUATIONS_PER_LINE, POLISH_SHARE, OVERRUN = 2.5, 0.25, 0.15
REPAIRS = 3


class Effort(NamedTuple):
    seconds: float | None = None
    seed: int = 1
    threads: int = 1


class Schedule(NamedTuple):
    """How long the cooling takes: so many moves of each chain, unless the clock is sooner."""

    moves: int
    began: float
    seconds: float = math.inf

    def cooling(self, first: float, last: float) -> Iterator[float]:
        """Yield how far the cooling is at each move, between two shares of it."""
        for move in range(round(first * self.moves), round(last * self.moves)):
            done = max(move / self.moves, (perf_counter() - self.began) / self.seconds)
            if done >= last and move >= first * self.moves + (last - first) * HURRIED_MOVES:
                return
            yield min(done, last)


class Round(NamedTuple):
    """One chain's task."""

    layouts: list[LineLayout]
    true_times: bool
    corrections: Mapping[str, Correction]
    chain: Chain
    shares: tuple[float, float]  # of the cooling


def improved(drafter: Drafter, splicer: Splicer, start: Judged, effort: Effort) -> Judged:
    """Return the best network that is found from a start. Kept lines keep what the planner gave."""
    # The kernels are compiled before the clock starts, and before any copy of the process is made.
    anneal(drafter, splicer, start.layouts, Chain("first"), iter([0.0] * 30))
    if km := sum(line.round_trip_km for line in start.evaluation.lines):
        turns = sum(line.turns for line in start.evaluation.lines)
        drafter = drafter._replace(usual_turns_per_km=turns / km)
    schedule, chains = _schedule(drafter, start, effort)
    deadline = schedule.began + (1 + OVERRUN) * (effort.seconds or math.inf)

    def judge(layouts: Sequence[LineLayout]) -> Judged:
        return judged(drafter.builder, drafter.judge, layouts)

    def polish(network: Judged) -> Judged:
        free = {layout.id: freedom_of(layout) for layout in network.layouts}
        return polished(drafter, network, free, lambda: perf_counter() > deadline)

    best = start
    for last in _stages(drafter, splicer, start, schedule, chains, effort):
        best = last if last.score.beats(best.score) else best
    result = polish(last)
    for turn in range(REPAIRS):
        if not (result.score.breach or result.score.crowding):
            break
        true = drafter._replace(true_times=True).corrected(result.layouts, result.evaluation)
        chain = Chain(f"{effort.seed} repair {turn}", of_breach=10, of_crowding=1)
        new = sum(not layout.kept for layout in result.layouts)
        cold = iter([1.0] * HURRIED_MOVES * (1 + new // 5))
        repaired = polish(judge(anneal(true, splicer, result.layouts, chain, cold).best))
        if not repaired.score.beats(result.score):
            break
        result = repaired
    return polish(best) if best.score.beats(result.score) else result


def _schedule(drafter: Drafter, start: Judged, effort: Effort) -> tuple[Schedule, int]:
    """Return the cooling, and the number of chains."""
    began, points = perf_counter(), len(drafter.judge.catchment.points)
    if effort.seconds is None:
        return Schedule(min(max(MOVES_PER_POINT * points, FEWEST_MOVES), MOST_MOVES), began), CHAINS
    judged(drafter.builder, drafter.judge, start.layouts).score  # noqa: B018
    polish_s = (perf_counter() - began) * EVALUATIONS_PER_LINE * (len(start.layouts) + 2)
    seconds = effort.seconds - min(polish_s, POLISH_SHARE * effort.seconds)
    return Schedule(
        MOST_MOVES_PER_POINT * points, began, seconds
    ), effort.threads if CAN_FORK else 1


def _stages(
    drafter: Drafter,
    splicer: Splicer,
    start: Judged,
    schedule: Schedule,
    chains: int,
    effort: Effort,
) -> Iterator[Judged]:
    """Anneal, and yield the best network of each stage of the cooling, as the judge sees it."""

    def run(task: Round) -> Annealed:
        own = drafter._replace(true_times=task.true_times, corrections=task.corrections)
        return anneal(own, splicer, task.layouts, task.chain, schedule.cooling(*task.shares))

    best, layouts, chain, moves = start, start.layouts, Chain(""), 0
    rounds = STAGES * ROUNDS_OF_A_STAGE
    with side_by_side(run, min(chains, effort.threads)) as run_all:
        for turn in range(rounds):
            if turn % ROUNDS_OF_A_STAGE == 0:
                is_small = len(layouts) < 2 * LINES_OF_A_SECTOR
                first_true = 1 if is_small else STAGES - 1
                drafter = drafter._replace(true_times=turn >= first_true * ROUNDS_OF_A_STAGE)
                drafter = drafter.corrected(best.layouts, best.evaluation)
            seed, shares = f"{effort.seed} {turn}", (turn / rounds, (turn + 1) / rounds)
            tasks = [
                Round(
                    layouts,
                    drafter.true_times,
                    drafter.corrections,
                    chain._replace(seed=f"{seed} {n}", others=ids),
                    shares,
                )
                for n, ids in enumerate(_left_to_others(drafter, layouts, chains, seed))
            ]
            found = run_all(tasks)
            moves += sum(one.moves for one in found)
            layouts, chain = _together(drafter, found, [one.last for one in found])
            if (turn + 1) % ROUNDS_OF_A_STAGE == 0:
                winner, _ = _together(drafter, found, [one.best for one in found], strictly=True)
                yield (best := judged(drafter.builder, drafter.judge, winner))
                counts = f"{best.score.total:,.0f}", f"{moves:,}"
                log.info(
                    "Lines: a score of %s after %s moves", *counts, extra={"progress": shares[1]}
                )


def _left_to_others(
    drafter: Drafter, layouts: Sequence[LineLayout], chains: int, seed: str
) -> list[frozenset[str]]:
    """Cut the new lines into sectors. Return for each chain the ids of those not in its own."""
    lines = [drafter.sketch(layout) for layout in layouts if not layout.kept]
    if (sectors := min(chains, len(lines) // LINES_OF_A_SECTOR)) < 2:
        return [frozenset()] * chains
    stations = drafter.judge.catchment.stations_xy.values()
    middle = sum(complex(*xy) for xy in stations) / len(stations)
    lines.sort(key=lambda line: cmath.phase(complex(*line.inward.calls[0].stop.xy) - middle))
    first = random.Random(seed).randrange(len(lines))
    sector = {
        line.id: (n + first) % len(lines) * sectors // len(lines) for n, line in enumerate(lines)
    }
    return [frozenset(name for name, own in sector.items() if own != n) for n in range(sectors)]


def _together(
    drafter: Drafter,
    found: Sequence[Annealed],
    results: list[list[LineLayout]],
    strictly: bool = False,
) -> tuple[list[LineLayout], Chain]:
    """Return the best of the chains' results and of all their changes at once, and mean weights.

    `strictly` puts the rules first. Otherwise they count by the chains' weights.
    """
    weights = (
        math.prod(own) ** (1 / len(own)) for own in zip(*(f.chain[2:] for f in found), strict=True)
    )
    chain = Chain("", frozenset(), *weights)
    if found[0].chain.others:
        own = (
            layout
            for one, result in zip(found, results, strict=True)
            for layout in result
            if not layout.kept and layout.id not in one.chain.others
        )
        results = [*results, [*(layout for layout in results[0] if layout.kept), *own]]

    def rank(layouts: list[LineLayout]) -> tuple[float, float]:
        network = DraftNetwork(drafter, layouts, lambda layout: not layout.kept)
        score = with_winding(drafter, network, network.score)
        if strictly:
            return score.rank
        return 0, score.total + chain.of_breach * score.breach + chain.of_crowding * score.crowding

    return (min(results, key=rank) if len(results) > 1 else results[0]), chain
