"""Answer by the score whether each line pays, why a place has none, and what would make one pay."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ldfbrd.design.search.annealing import Chain, anneal
from ldfbrd.design.search.drafts import Drafter, DraftNetwork
from ldfbrd.design.search.moves import Change, Moves
from ldfbrd.design.search.polish import DOUBT, Judged, judged
from ldfbrd.design.search.splicing import Splicer
from ldfbrd.errors import counted
from ldfbrd.evaluation.assignments import BEYOND_THE_WALK, QUICKER_ON_FOOT
from ldfbrd.evaluation.score import Score
from ldfbrd.formulation.best_line import NO_FEASIBLE_LINE, BestLine, break_even

OUT_OF_REACH = "no line can reach it within the rules"
NOT_WORTH_IT = "too few riders for the cost of reaching it"
NO_BUS = "no bus to spare"
NO_MONEY = "no money to spare"
NO_LINE = "the rules allow no further line"
NOT_FOUND = "worth serving: give the solver more seconds"
NOT_SOUGHT = "worth serving: set lines.improve, so that lines are chosen by real journeys"
# A point is tried on this many of the lines nearest to it, at this many of its pairs of stops.
LINES_TRIED, PAIRS_TRIED = 2, 2
MOVES_FOR_ONE_LINE = 1000
# Another search may come to a slightly dearer line, which must pay at the price that we name too.
MARGIN = 1.02


class Explanation(NamedTuple):
    """See `Design` for these."""

    worth: dict[str, float]
    uncovered: dict[str, str]
    no_line_pays: str


def explain(drafter: Drafter, splicer: Splicer, best: Judged, searched: bool) -> Explanation:
    true = drafter._replace(true_times=True).corrected(best.layouts, best.evaluation)
    worth = _worth(true, best)
    drafter = drafter.corrected(best.layouts, best.evaluation)
    network = DraftNetwork(drafter, best.layouts, lambda layout: not layout.kept)
    moves, uncovered = Moves(drafter, splicer, network, "reasons", frozenset()), {}
    for point, home in drafter.judge.catchment.home_of.items():
        if not best.evaluation.covered[home]:
            reason = _reason(moves, point, home)
            uncovered[point] = NOT_SOUGHT if reason == NOT_FOUND and not searched else reason
    is_forced = len(worth) == drafter.judge.scoring.least_new_lines and sum(worth.values()) <= 0
    verdict = _no_line_pays(drafter, splicer, best) if searched and is_forced else ""
    return Explanation(worth, uncovered, verdict)


def _worth(drafter: Drafter, best: Judged) -> dict[str, float]:
    """Return how much higher the score is without each new line. The judge settles close cases."""
    network, worth = DraftNetwork(drafter, best.layouts, lambda _: False), {}
    for slot, draft in network.drafts.items():
        if not draft.layout.kept:
            rise = network.score_with([slot], []).total - network.score.total
            if abs(rise) < DOUBT * best.score.total:
                others = [layout for layout in best.layouts if layout is not draft.layout]
                rise = judged(drafter.builder, drafter.judge, others).score.total - best.score.total
            worth[draft.layout.id] = rise
    return worth


def _reason(moves: Moves, point: str, home: int) -> str:
    """Say why no line covers a demand point, by trying the nearest lines and a line of its own."""
    judge, network = moves.drafter.judge, moves.network
    if moves.splicer.area.stops.is_beyond_the_walk(point):
        return BEYOND_THE_WALK
    if judge.walks_anyway[home]:
        return QUICKER_ON_FOOT
    found, now = {OUT_OF_REACH}, network.score
    for change in filter(None, _ways_to_serve(moves, point)):
        score = network.score_with(*change)
        costs = network.quick.proposed_costs
        if costs[-1].faults:
            continue
        if score.total + score.crowding >= now.total * (1 - DOUBT) + now.crowding:
            found.add(NOT_WORTH_IT)
        elif score.breach <= now.breach + 1e-9:
            found.add(NOT_FOUND)
        else:
            passed = {limit.key for limit in judge.scoring.limits(costs) if limit.excess}
            only = {"lines.max_buses": NO_BUS, "lines.operating_budget": NO_MONEY}
            found.add(only[min(passed)] if passed and passed <= only.keys() else NO_LINE)
    order = (NOT_FOUND, NO_LINE, NO_BUS, NO_MONEY, NOT_WORTH_IT, OUT_OF_REACH)
    return next(reason for reason in order if reason in found)


def _ways_to_serve(moves: Moves, point: str) -> Iterator[Change | None]:
    splicer, headways = moves.splicer, moves.scoring.keys.headways
    for walk in splicer.area.stops.demand[point][:PAIRS_TRIED]:
        pair = splicer.pairs[walk.node]
        for slot, near in moves.nearest_lines(splicer.pairs_xy[walk.node])[:LINES_TRIED]:
            yield moves.lead_to(slot, near, pair)
        for headway in dict.fromkeys([headways[len(headways) // 2], headways[-1]]):
            layout = moves.new_line(walk.node, headway)
            start = splicer.terminus(layout.centre_id, walk.node)
            yield moves.spliced(
                [], layout, [*start, pair, splicer.stand(layout.station_id, walk.node)]
            )


def _no_line_pays(drafter: Drafter, splicer: Splicer, best: Judged) -> str:
    """Find the best single new line, whatever the fleet and the budget, and say what it lacks."""
    judge, keys = drafter.judge, drafter.judge.keys
    kept, scoring = [layout for layout in best.layouts if layout.kept], judge.scoring
    # A budget that no line can pass keeps the operator's cost out of the score, as any budget does.
    budget = None if keys.operating_budget is None else 1e15
    lifted = {"max_buses": None, "operating_budget": budget, "max_new_lines": 1}
    levels = replace(scoring.levels, given=scoring.levels.given.model_copy(update=lifted))
    alone = replace(judge, scoring=replace(scoring, levels=levels, least_new_lines=1))
    cooling = (move / MOVES_FOR_ONE_LINE for move in range(MOVES_FOR_ONE_LINE))
    trial = drafter._replace(quick=drafter.quick.for_judge(alone))
    layouts = best.layouts
    if len(layouts) == len(kept):
        layouts = anneal(trial, splicer, layouts, Chain("one line"), cooling).best
    one, none = (judged(drafter.builder, alone, own) for own in (layouts, kept))
    new = [costs for costs in one.evaluation.costs if not costs.line.is_kept]
    if len(new) != 1 or one.score.breach >= none.score.breach:
        return NO_FEASIBLE_LINE
    line, before, after = new[0].line, none.score, one.score
    buses = counted(line.buses, "bus", "buses")
    if after.total < before.total:
        passed = [limit.key for limit in scoring.limits(one.evaluation.costs) if limit.excess]
        if "lines.max_buses" in passed:
            return f"A line with {buses} would pay, but lines.max_buses leaves too few for it."
        if passed:
            yearly = f"{new[0].yearly:,.0f} a year"
            return f"The best line would cost {yearly}, which {passed[0]} does not leave for it."
        return f"A line with {buses} would pay, which the search missed. Raise solver.seconds."
    newly = one.evaluation.covered & (judge.left_out_price == keys.cost_per_unserved_rider)
    price = None if kept or judge.today else keys.cost_per_unserved_rider
    riders, cost = one.evaluation.peak_loads[-1], MARGIN * (_cost(after) - _cost(before))
    worth, priced = before.riders - after.riders, float(judge.riders @ newly)
    journeys = keys.per_rider_minute * one.evaluation.journeys.weighted_minutes
    beyond = float((judge.riders * newly) @ (journeys - judge.left_out_price).clip(min=0))
    return break_even(BestLine(riders, line.buses, cost, worth, priced, beyond), price)


def _cost(score: Score) -> float:
    return score.operator + score.plainness
