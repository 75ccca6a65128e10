"""A saved estimate of the demand carries its own catchment, and so gives the same plan again."""

import re
from contextlib import suppress

from ldfbrd.config.tables import DemandTable

SETTINGS = ("min_station_m", "max_station_m", "aggregate_m")


def saved_settings(table: DemandTable) -> dict[str, float]:
    """Return the settings in the first row of a saved estimate. Any other table has none."""
    if table.file is None or table.file.suffix.lower() != ".csv":
        return {}
    with suppress(OSError, ValueError, KeyError), table.file.open("rb") as file:
        start = file.read(4096)
        text = start.decode(
            "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "ignore"
        )
        header, first, *_ = text.replace('"', "").splitlines()
        mark = max(",;\t", key=header.count)
        # They are the last columns, so a mark inside an earlier cell does no harm.
        cells = dict(
            zip(*(re.split(mark, row.rstrip(mark))[::-1] for row in (header, first)), strict=False)
        )
        return {key: float(cells[key].replace(",", ".")) for key in SETTINGS}
    return {}


def with_saved_settings(table: DemandTable) -> DemandTable:
    """The config's own keys come first."""
    saved = {
        key: value
        for key, value in saved_settings(table).items()
        if 0 < value < 1e6 and key not in table.model_fields_set
    }
    return table.model_copy(update=saved) if saved else table


def is_estimate(table: DemandTable) -> bool:
    """Tell whether the demand is to be estimated, or is an estimate that was saved."""
    return table.estimate is not None or bool(saved_settings(table))
