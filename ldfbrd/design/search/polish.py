"""Give each line its best headway, bus and minute, or drop it, with the judge's last word.

The quick judge screens the changes, and the judge sees only those that might be a gain.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ldfbrd.design.driving import LineBuilder
from ldfbrd.design.layouts import LineLayout
from ldfbrd.design.search.drafts import Drafter, DraftNetwork
from ldfbrd.evaluation.judge import Evaluation, Judge
from ldfbrd.evaluation.score import Score

# The judge sees a change that is estimated to be worse by less than this share of the score. It is
# made if it gains more than the second share.
DOUBT, LEAST_GAIN = 0.002, 0.0001
MOST_MINUTES_TRIED = 10
# The judge's work grows as the lines to change times the network's calls. Beyond this it is left to
# the quick judge, in one pass over the lines.
MOST_WORK = 250_000


class Freedom(NamedTuple):
    """What may be changed of a line."""

    headway: bool = True
    bus: bool = True
    is_new: bool = True  # so that it may be dropped, or run at another minute


class Judged(NamedTuple):
    layouts: list[LineLayout]
    evaluation: Evaluation

    @property
    def score(self) -> Score:
        return self.evaluation.score


def judged(builder: LineBuilder, judge: Judge, layouts: Sequence[LineLayout]) -> Judged:
    """Evaluate some layouts, and fix the minute of any line that the timetable had to stagger."""
    evaluation = judge.evaluate([builder.sketch(one, judge.scoring.levels) for one in layouts])
    minutes = (line.station_minute for line in evaluation.lines)
    return Judged([one._replace(station_minute=next(minutes)) for one in layouts], evaluation)


def freedom_of(layout: LineLayout) -> Freedom:
    if not (kept := layout.kept):
        return Freedom()
    return Freedom(kept.has_open_headway, not kept.bus_type, False)


def polished(
    drafter: Drafter, best: Judged, free: Mapping[str, Freedom], is_late: Callable[[], bool]
) -> Judged:
    """Change one line at a time until no change gains, or it is too late to seek a lower score.

    `free` has the lines that may be changed, by their ids.
    """
    drafter, waiting = drafter._replace(true_times=True), dict.fromkeys(free)
    calls = sum(len(one.calls) for line in best.evaluation.lines for one in line.patterns)
    if len(free) * calls > MOST_WORK:
        return _polished_quickly(drafter, best, free, is_late)
    network = None
    while waiting and not (is_late() and not best.score.breach and not best.score.crowding):
        del waiting[name := next(iter(waiting))]
        if not (places := [n for n, one in enumerate(best.layouts) if one.id == name]):
            continue
        if network is None:
            drafter = drafter.corrected(best.layouts, best.evaluation)
            network = DraftNetwork(drafter, best.layouts, lambda _: False)
        (place,), before = places, best.layouts
        for _, changed in _hopeful(drafter, network, list(network.drafts)[place], free[name]):
            trial = judged(
                drafter.builder, drafter.judge, [*before[:place], *changed, *before[place + 1 :]]
            )
            if trial.score.beats(best.score, LEAST_GAIN):
                best, network = trial, None
                waiting |= dict.fromkeys(other for other in free if other != name)
                waiting[name] = None
                break
    return best


def _polished_quickly(
    drafter: Drafter, best: Judged, free: Mapping[str, Freedom], is_late: Callable[[], bool]
) -> Judged:
    """Make each change that the quick judge finds a gain, and let the judge see only the result."""
    may_stop = not best.score.breach and not best.score.crowding
    if may_stop and is_late():
        return best
    drafter = drafter.corrected(best.layouts, best.evaluation)
    network = DraftNetwork(drafter, best.layouts, lambda _: False)
    for slot, draft in list(network.drafts.items()):
        if draft.layout.id in free and not (may_stop and is_late()):
            found = next(_hopeful(drafter, network, slot, free[draft.layout.id]), None)
            if found and found[0].beats(network.score, LEAST_GAIN / len(free)):
                drafts = [drafter.retimed(draft, one, any_bus=False) for one in found[1]]
                network.propose([slot], drafts)
                network.accept()
    by_id = {layout.id: layout for layout in network.layouts()}
    layouts = [by_id[one.id] for one in best.layouts if one.id in by_id]
    trial = judged(drafter.builder, drafter.judge, layouts)
    return trial if trial.score.beats(best.score) else best


def _hopeful(
    drafter: Drafter, network: DraftNetwork, slot: int, free: Freedom
) -> Iterator[tuple[Score, list[LineLayout]]]:
    """Yield what might better take a line's place, another layout or none, by estimated score."""
    draft, now, levels = network.drafts[slot], network.score, drafter.judge.scoring.levels
    own, options = draft.layout, list[tuple[Score, list[LineLayout]]]()

    def estimate(layout: LineLayout, *, any_bus: bool) -> tuple[Score, list[LineLayout]]:
        score = network.score_with([slot], [drafter.retimed(draft, layout, any_bus=any_bus)])
        return score, [layout._replace(bus=network.quick.proposed_costs[-1].line.vehicle)]

    if free.is_new:
        options.append((network.score_with([slot], []), []))
    for headway in levels.keys.headways if free.headway else [own.headway_minutes]:
        minute = own.station_minute and own.station_minute % headway
        layout = own._replace(headway_minutes=headway, station_minute=minute)
        for bus in levels.vehicles if free.bus else [own.bus]:
            if (headway, bus) != (own.headway_minutes, own.bus):
                options.append(estimate(layout._replace(bus=bus), any_bus=False))
        if free.is_new and minute is not None:
            minutes = range(0, math.ceil(headway), math.ceil(headway / MOST_MINUTES_TRIED))
            shifted = (layout._replace(station_minute=float(m)) for m in minutes)
            best = min((estimate(one, any_bus=free.bus) for one in shifted), key=_order)
            options += [best] if best[0].beats(now, 2 * LEAST_GAIN) else []
    for score, layouts in sorted(options, key=_order):
        # Near a load limit, the estimate may find a lack of room where the judge does not.
        roomy = score._replace(crowding=min(score.crowding, now.crowding))
        if score.beats(now, -DOUBT) or roomy.beats(now, DOUBT / 4):
            yield score, layouts


def _order(option: tuple[Score, list[LineLayout]]) -> tuple[float, float]:
    return option[0].rank
