"""A plan's lines as a bus network: both directions, all their stops, trips and riders."""

from collections.abc import Sequence

from ldfbrd.design.assignments import Assigner
from ldfbrd.design.drawn import DrawnLines
from ldfbrd.design.fixed_network import FixedNetwork, stops_of
from ldfbrd.design.layouts import LineLayout, layout_of
from ldfbrd.design.stop_placement import with_stops
from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import ceiling
from ldfbrd.model.plan import Plan


def draw_lines(instance: Instance, plan: Plan, given: FixedNetwork) -> DrawnLines:
    """Return the kept lines, and then the plan's, which may break the instance's rules."""
    settings, kept, assigning = given.settings, given.kept, Assigner(instance, plan, given)
    new = [layout_of(route, settings, instance, given.stops) for route in plan.routes]
    layouts = [*kept, *map(given.fewest_buses, _with_their_stops(new, instance, given, assigning))]
    assigning.walk_to_stops(layouts[len(kept) :])
    lines = given.driver.lines(layouts, assigning.doors(layouts))
    planned = [layout.running for layout in layouts]
    found = given.sizing.with_room(lines, planned, range(len(kept)))
    changes = zip(lines, planned, found.runnings, strict=True)
    return DrawnLines(
        instance,
        plan,
        found.network,
        assigning.assignments(found.network.lines, layouts),
        found.ridership,
        given,
        layouts,
        found.journeys,
        [running.level(settings, given.setting).capacity for running in found.runnings],
        {line.id: was.id for line, was, now in changes if was != now},
    )


def _with_their_stops(
    layouts: Sequence[LineLayout], instance: Instance, given: FixedNetwork, assigning: Assigner
) -> Sequence[LineLayout]:
    if not (spacing_m := given.settings.stop_spacing_m):
        return layouts

    def fits(layout: LineLayout) -> bool:
        by_rule = 2 * ceiling(instance.rules.max_route_minutes)
        most = min(layout.running.longest_round_trip(given.settings), by_rule)
        return given.driver.running_minutes(layout) <= ceiling(most)

    existing, kept = [stop.position for stop in given.stops.existing], stops_of(given.kept)
    return with_stops(layouts, given.area, existing, kept, assigning.boarders, spacing_m, fits)
