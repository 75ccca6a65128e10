"""How today's routes are told apart on a map: buses, other modes, and those that are withdrawn."""

from typing import Any, NamedTuple

from ldfbrd.network.today import BUS


class TodayClass(NamedTuple):
    name: str  # "stays", "other" or "replaced"
    title: str
    colour: str
    width_mm: float
    routes: Any


def today_classes(routes: Any) -> list[TodayClass]:
    """Return the classes that the layer `today_routes` has rows of."""
    staying = routes[~routes["replaced"]]
    is_bus = staying["mode"] == BUS
    *first, last = sorted(set(staying["mode"][~is_bus])) or [""]
    modes = f"{', '.join(first)} or {last}" if first else last
    buses = "Today's route" if is_bus.all() else "Today's bus"
    classes = (
        TodayClass("stays", buses, "#87919a", 0.3, staying[is_bus]),
        TodayClass("other", f"Today's {modes}", "#7a5a2b", 0.7, staying[~is_bus]),
        TodayClass(
            "replaced", "Today's route, withdrawn", "#c9b3d1", 0.45, routes[routes["replaced"]]
        ),
    )
    return [own for own in classes if len(own.routes)]
