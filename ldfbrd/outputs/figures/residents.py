"""Word the notice about residents who were estimated from OpenStreetMap."""

import math
from collections.abc import Sequence

from ldfbrd.places.catchment import TOO_FAR
from ldfbrd.places.estimates.unmapped import NOT_MAPPED
from ldfbrd.places.place import Place

# With a smaller share of people where no buildings are mapped, that is not worth a word.
WORTH_A_WORD = 0.02
ADVICE = (
    "Correct estimates/demand.csv, give a known total as demand.estimate.total_residents, or "
    "better, a population raster as demand.file."
)


def is_unmapped(row: Place) -> bool:
    return row.extra.get("building") == NOT_MAPPED and row.left_out != TOO_FAR


def residents_notice(rows: Sequence[Place]) -> str:
    """Say how many residents were estimated. Empty unless the rows are estimated homes."""

    def count(own: Sequence[Place]) -> float:
        values = (row.extra.get("residents") for row in own if row.estimated)
        return math.fsum(value for value in values if isinstance(value, int | float))

    if not (inside := count([row for row in rows if row.left_out != TOO_FAR])):
        return ""
    unmapped, beyond = count([*filter(is_unmapped, rows)]) / inside, count(rows) - inside
    return (
        f"About {round(inside, -1):,.0f} residents are estimated in the catchment"
        + f", {unmapped:.0%} of them where no buildings are mapped" * (unmapped >= WORTH_A_WORD)
        + f", and at least {round(beyond, -1):,.0f} more live just beyond it" * (beyond >= 10)
        + "."
    )
