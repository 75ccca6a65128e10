"""The whole search: chains of annealing side by side, and then the judge's polish."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import NamedTuple

from ldfbrd.design.search.annealing import Found, anneal
from ldfbrd.design.search.drafts import Drafter
from ldfbrd.design.search.polish import Judged, freedom_of, judged, polished
from ldfbrd.design.search.splicing import Splicer

log = logging.getLogger(__name__)

# With no time limit there are this many chains whatever the cores, so that a seed repeats.
CHAINS = 2
# The moves of a chain for each demand point: with no time limit, and at most with one.
MOVES_PER_POINT, MOST_MOVES_PER_POINT = 60, 1500
FEWEST_MOVES, MOST_MOVES = 400, 30_000
# After each round the judge corrects the estimated loads, and the chains go on from the best.
ROUNDS = 6
# The share of the time that is left for the polish, unless that needs less.
POLISH_SHARE, EVALUATIONS_PER_LINE = 0.25, 2.5
REPAIRS = 3


class Effort(NamedTuple):
    seconds: float | None = None
    seed: int = 1
    threads: int = 1


def improved(drafter: Drafter, splicer: Splicer, start: Judged, effort: Effort) -> Judged:
    """Return the best network that is found from a start. Kept lines keep what the planner gave."""
    began, points = perf_counter(), len(drafter.judge.catchment.points)
    moves, chains = min(max(MOVES_PER_POINT * points, FEWEST_MOVES), MOST_MOVES), CHAINS
    deadline = annealing_s = float("inf")
    if effort.seconds is not None:
        judged(drafter.builder, drafter.judge, start.layouts).score  # noqa: B018
        polish_s = (perf_counter() - began) * EVALUATIONS_PER_LINE * (len(start.layouts) + 2)
        annealing_s = effort.seconds - min(polish_s, POLISH_SHARE * effort.seconds)
        moves, chains, deadline = (
            MOST_MOVES_PER_POINT * points,
            effort.threads,
            began + effort.seconds,
        )

    def cooling(first: float, last: float) -> Iterator[float]:
        """Yield how far the cooling is at each move of a round, by moves or by the clock."""
        for move in range(round(first * moves), round(last * moves)):
            done = max(move / moves, (perf_counter() - began) / annealing_s)
            if done >= last and move >= first * moves + (last - first) * FEWEST_MOVES:
                return
            yield min(done, last)

    best, current, tried = start, start, 0
    with ThreadPoolExecutor(min(chains, effort.threads)) as pool:
        for turn in range(ROUNDS):
            corrected = drafter.corrected(current.layouts, current.evaluation)
            share = turn / ROUNDS, (turn + 1) / ROUNDS
            runs = [
                pool.submit(
                    anneal,
                    corrected,
                    splicer,
                    current.layouts,
                    f"{effort.seed} {turn} {n}",
                    cooling(*share),
                )
                for n in range(chains)
            ]
            found = _best([run.result() for run in runs])
            tried += found.moves
            current = judged(drafter.builder, drafter.judge, found.layouts)
            best = current if current.score.beats(best.score) else best
            log.info(
                "Lines: a score of %s after %s moves.", f"{best.score.total:,.0f}", f"{tried:,}",
                extra={"progress": share[1]},
            )  # fmt: skip

    def polish(network: Judged) -> Judged:
        free = {layout.id: freedom_of(layout) for layout in network.layouts}
        return polished(drafter, network, free, lambda: perf_counter() > deadline)

    result = polish(current)
    for turn in range(REPAIRS):
        if not (result.score.breach or result.score.crowding):
            break
        true = drafter._replace(true_times=True).corrected(result.layouts, result.evaluation)
        cold = (1.0 for _ in range(FEWEST_MOVES * (1 + len(result.layouts) // 5)))
        found = anneal(true, splicer, result.layouts, f"{effort.seed} repair {turn}", cold)
        repaired = polish(judged(drafter.builder, drafter.judge, found.layouts))
        if not repaired.score.beats(result.score):
            break
        result = repaired
    return polish(best) if best.score.beats(result.score) else result


def _best(found: Sequence[Found]) -> Found:
    best = found[0]
    for other in found[1:]:
        best = other if other.score.beats(best.score) else best
    return best._replace(moves=sum(one.moves for one in found))
