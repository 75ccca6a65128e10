"""Simulated annealing over the moves, with the quick judge's score."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ldfbrd.design.layouts import LineLayout
from ldfbrd.design.search.drafts import Drafter, DraftNetwork
from ldfbrd.design.search.moves import Change, Moves
from ldfbrd.design.search.splicing import Splicer
from ldfbrd.evaluation.score import Score

# The temperature at the start and the end, as shares of what a line gains its riders on average.
# Lines that do not stop along the way change by larger steps, and begin at the third.
HOTTEST, COLDEST, HOTTEST_FOR_FEW_STOPS = 0.015, 0.0005, 0.035
# A chain may pass through networks that break a rule or lack room. The weight of either rises by
# the first factor at each move that it stays among them, and falls by the second at any other.
RISE, FALL = 1.01, 0.997
WEIGHTS = 0.02, 1e4
# A stop that is passed, or a gap that is too short, counts as this share of what a line gains.
STOP_FAULT = 0.025
# Left to the score alone, lines that stop along the way wind into back streets for the last few
# homes. So a chain counts a line's turns beyond the usual this many times more.
WINDING = 1.25


class Chain(NamedTuple):
    """What a run of moves needs besides its start, and hands on to the next."""

    seed: str
    others: frozenset[str] = frozenset()  # the ids of the lines that it leaves alone
    of_breach: float = 1.0
    of_crowding: float = 0.1


class Annealed(NamedTuple):
    best: list[LineLayout]
    last: list[LineLayout]
    chain: Chain  # with its weights as they ended
    moves: int  # how many were judged


def anneal(
    drafter: Drafter,
    splicer: Splicer,
    layouts: Sequence[LineLayout],
    chain: Chain,
    progress: Iterator[float],
) -> Annealed:
    """Draw one move for each item of `progress`, which tells how far the cooling is, from 0 to 1.

    The score does not see how stops are spaced, so the chain also pays for faults in that.
    """
    network = DraftNetwork(drafter, layouts, lambda layout: not layout.kept)
    moves = Moves(drafter, splicer, network, chain.seed, chain.others)
    _, _, of_breach, of_crowding = chain
    faults, judged = splicer.stop_faults(layouts), 0
    best, best_faults = network.layouts(), faults
    now = best_score = with_winding(drafter, network, network.score)
    scale, least_breach = gain_of_a_line(network), _breach_of_kept_lines(network)
    hottest = HOTTEST if drafter.judge.keys.stop_spacing_m else HOTTEST_FOR_FEW_STOPS
    for done in progress:
        if not (change := moves.draw()):
            continue
        score, judged = with_winding(drafter, network, network.propose(*change)), judged + 1
        worse = score.total - now.total + of_breach * (score.breach - now.breach)
        worse += of_crowding * (score.crowding - now.crowding)
        temperature = scale * hottest * (COLDEST / hottest) ** done
        allowed = -temperature * math.log(1 - moves.chance.random())
        after = splicer.stop_faults(_changed(network, change)) if worse <= allowed else faults
        if worse + STOP_FAULT * scale * (after - faults) <= allowed:
            network.accept()
            moves.refresh()
            now, faults, more = score, after, STOP_FAULT * scale * (after - best_faults)
            if score._replace(plainness=score.plainness + more).beats(best_score):
                best, best_score, best_faults = network.layouts(), score, faults
        else:
            network.quick.reject()
        of_breach = _adapted(of_breach, network.score.breach > least_breach + 1e-9)
        of_crowding = _adapted(of_crowding, network.score.crowding > 0)
    chain = chain._replace(of_breach=of_breach, of_crowding=of_crowding)
    return Annealed(best, network.layouts(), chain, judged)


def with_winding(drafter: Drafter, network: DraftNetwork, score: Score) -> Score:
    """Return the score of the network's last proposal, as a chain counts it."""
    keys, costs = network.scoring.keys, network.quick.proposed_costs
    if not keys.stop_spacing_m or not score.plainness:
        return score
    winding = sum(
        (one.plainness - keys.cost_per_line) * (1 - allowed / one.line.turns)
        for one in costs
        if one.line.turns > (allowed := drafter.usual_turns_per_km * one.line.round_trip_km)
    )
    share = winding / sum(one.plainness for one in costs)
    return score._replace(plainness=(1 + WINDING * share) * score.plainness)


def gain_of_a_line(network: DraftNetwork) -> float:
    """Return what a line gains its riders on average, or else what a bus costs."""
    if not (slots := list(network.drafts)):
        return network.scoring.bus_cost
    gain = network.score_with(slots, []).riders - network.score.riders
    return max(gain / len(slots), 1e-9)


def _changed(network: DraftNetwork, change: Change) -> list[LineLayout]:
    staying = (draft for slot, draft in network.drafts.items() if slot not in change.removed)
    return [draft.layout for draft in (*staying, *change.added)]


def _adapted(weight: float, is_at_fault: bool) -> float:
    return min(max(weight * (RISE if is_at_fault else FALL), WEIGHTS[0]), WEIGHTS[1])


def _breach_of_kept_lines(network: DraftNetwork) -> float:
    """Return how far the kept lines alone pass the limits, which no move can mend."""
    scoring, kept = network.scoring, [c for c in network.quick.costs.values() if c.line.is_kept]
    return scoring.over_the_limits(scoring.limits(kept))
