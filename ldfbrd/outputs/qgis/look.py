"""What the styles take from the plan as a whole."""

from typing import Any, NamedTuple

from ldfbrd.outputs.cartography.kinds import MapKind, kind_of
from ldfbrd.outputs.cartography.label_spots import Spot, label_spots
from ldfbrd.outputs.cartography.lanes import Afar, Drawn, afar_of, stretches_of
from ldfbrd.outputs.layers.streets import FEW_STOPS

WHITE, GREY, SAND = "#ffffff", "#6f7a85", "#b9a98c"


class Look(NamedTuple):
    kind: MapKind
    crowded: bool
    view: Afar
    # By layer and route, for a close view and for one from afar.
    near: Drawn
    afar: Drawn
    spots: dict[str, dict[int, Spot]]

    @property
    def close_scale(self) -> float:
        """The scale below which there is room for stop numbers."""
        return max(self.view.whole_scale * (0.5 if self.crowded else 2.5), 8000)

    def by_scale(self, near: float, far: float) -> str:
        return f"if(@map_scale > {self.close_scale:.0f}, {far:g}, {near:g})"


def look_of(layers: dict[str, Any], side: str) -> Look:
    near, afar = stretches_of(layers, side), stretches_of(layers, side, afar=True)
    return Look(
        kind_of(layers),
        len(layers["stops"]) > FEW_STOPS,
        afar_of(layers),
        near,
        afar,
        label_spots(layers, near),
    )
