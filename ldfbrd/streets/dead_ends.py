"""At which dead ends a bus may turn, where no turning place is mapped."""

from collections.abc import Callable
from enum import IntEnum

from ldfbrd.osm.tags import RANK
from ldfbrd.streets.profile import Street

# A rule gives way to the next if it leaves a bus less than this share of the streets. A village
# with no loop would otherwise have no network at all.
ENOUGH = 0.5
FEW_LOOPS = 0.15


class End(IntEnum):
    """Kinds of dead end, in the order in which turning is allowed at them.

    A secondary road that ends has reached its last village, but a primary road seldom really ends:
    more often the map does.
    """

    SECONDARY = 1
    SIDE_ROAD = 2
    PRIMARY = 3
    FAST = 4
    CUT = 5  # the road goes on beyond the data


BY_RANK = {RANK["secondary"]: End.SECONDARY, RANK["primary"]: End.PRIMARY}
ANY = frozenset[int](End)
REAL = ANY - {End.CUT}


def kind_of(street: Street) -> End:
    if street.fast or street.rank > RANK["primary"]:
        return End.FAST
    return BY_RANK.get(street.rank, End.SIDE_ROAD)


def open_ends(
    dead_end_u_turns: bool | None, metres_with: Callable[[frozenset[int]], float]
) -> tuple[frozenset[int], bool]:
    """Return the ends at which to turn, and whether those are more than the config's rule.

    `metres_with` measures the streets on which a bus can get about with a set of ends.
    """
    rule = frozenset[int]([End.SIDE_ROAD] * bool(dead_end_u_turns))
    if dead_end_u_turns is False:
        return rule, False
    most_m = metres_with(REAL - {End.FAST})
    # With next to no loops, a line would else pass its station's lane to turn far up a main road.
    first = rule | {End.SIDE_ROAD} if metres_with(rule) < FEW_LOOPS * most_m else rule
    steps = (first.union(range(1, last + 1)) for last in range(End.FAST))
    ends = next(step for step in steps if metres_with(step) >= ENOUGH * most_m)
    return ends, ends != rule
