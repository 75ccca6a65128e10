"""Simulated annealing over the moves, with the quick judge's score."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ldfbrd.design.layouts import LineLayout
from ldfbrd.design.search.drafts import Drafter, DraftNetwork
from ldfbrd.design.search.moves import Moves
from ldfbrd.design.search.splicing import Splicer
from ldfbrd.evaluation.score import Score

# The temperature at the start and the end, as shares of what a line gains its riders on average.
HOTTEST, COLDEST = 0.012, 0.0003
# A chain may pass through networks that break a rule or lack room. The weight of either rises by
# the first factor at each move that it stays among them, and falls by the second at any other.
RISE, FALL = 1.004, 0.998
WEIGHTS = 0.02, 1e4


class Found(NamedTuple):
    score: Score
    layouts: list[LineLayout]
    moves: int = 0  # how many were judged


def anneal(
    drafter: Drafter,
    splicer: Splicer,
    layouts: Sequence[LineLayout],
    seed: str,
    progress: Iterator[float],
) -> Found:
    """Return the best network that a chain of moves comes to.

    One move is drawn for each item of `progress`, which tells how far the cooling is, from 0 to 1.
    """
    network = DraftNetwork(drafter, layouts, lambda layout: not layout.kept)
    moves, best, judged = (
        Moves(drafter, splicer, network, seed),
        Found(network.score, network.layouts()),
        0,
    )
    scale, of_breach, of_crowding = _gain_of_a_line(drafter, network), 1.0, 0.3
    least_breach = _breach_of_kept_lines(network)
    for done in progress:
        if not (change := moves.draw()):
            continue
        now, score, judged = network.score, network.propose(*change), judged + 1
        worse = score.total - now.total + of_breach * (score.breach - now.breach)
        worse += of_crowding * (score.crowding - now.crowding)
        temperature = scale * HOTTEST * (COLDEST / HOTTEST) ** done
        is_best = score.beats(best.score)
        if is_best or worse <= -temperature * math.log(1 - moves.chance.random()):
            network.accept()
            moves.refresh()
            best = Found(score, network.layouts()) if is_best else best
        else:
            network.quick.reject()
        now = network.score
        of_breach = _adapted(of_breach, now.breach > least_breach + 1e-9)
        of_crowding = _adapted(of_crowding, now.crowding > 0)
    return best._replace(moves=judged)


def _adapted(weight: float, is_at_fault: bool) -> float:
    return min(max(weight * (RISE if is_at_fault else FALL), WEIGHTS[0]), WEIGHTS[1])


def _gain_of_a_line(drafter: Drafter, network: DraftNetwork) -> float:
    """Return what a line gains its riders on average, or else what a bus costs."""
    if not (slots := list(network.drafts)):
        return drafter.judge.scoring.bus_cost
    gain = network.score_with(slots, []).riders - network.score.riders
    return max(gain / len(slots), 1e-9)


def _breach_of_kept_lines(network: DraftNetwork) -> float:
    """Return how far the kept lines alone pass the limits, which no move can mend."""
    scoring, kept = network.scoring, [c for c in network.quick.costs.values() if c.line.is_kept]
    return scoring.over_the_limits(scoring.limits(kept))
