"""What the layers' styles need to know of the whole plan: scales, offsets and label positions."""

from typing import Any, NamedTuple

from ldfbrd.outputs.cartography.kinds import MapKind, kind_of
from ldfbrd.outputs.cartography.label_placement import LabelPosition, place_labels
from ldfbrd.outputs.cartography.parallel_lines import (
    Drawn,
    Generalisation,
    generalisation_of,
    stretches_of,
)
from ldfbrd.outputs.layers.streets import FEW_STOPS

WHITE, GREY, SAND = "#ffffff", "#6f7a85", "#b9a98c"


class StyleContext(NamedTuple):
    kind: MapKind
    crowded: bool
    view: Generalisation
    # By layer and route, for a close view and for one from afar.
    near: Drawn
    afar: Drawn
    spots: dict[str, dict[int, LabelPosition]]

    @property
    def close_scale(self) -> float:
        """The scale below which there is room for stop numbers."""
        return max(self.view.whole_scale * (0.5 if self.crowded else 2.5), 8000)

    def by_scale(self, near: float, far: float) -> str:
        return f"if(@map_scale > {self.close_scale:.0f}, {far:g}, {near:g})"


def style_context(layers: dict[str, Any], side: str) -> StyleContext:
    near, afar = stretches_of(layers, side), stretches_of(layers, side, afar=True)
    return StyleContext(
        kind_of(layers),
        len(layers["stops"]) > FEW_STOPS,
        generalisation_of(layers),
        near,
        afar,
        place_labels(layers, near),
    )
