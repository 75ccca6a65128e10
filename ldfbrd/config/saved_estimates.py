"""A saved estimate of the demand carries its own catchment, and so gives the same plan again."""

import csv
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ldfbrd.config.tables import DemandTable
from ldfbrd.support.table_form import START_BYTES, table_form

SAVED_KEYS = ("min_station_m", "max_station_m", "aggregate_m")


def saved_settings(table: DemandTable) -> dict[str, float]:
    """Return the keys in the first row of a saved estimate. Any other table has none."""
    if table.file is None or table.file.suffix.lower() != ".csv":
        return {}
    with suppress(OSError, ValueError):
        status = table.file.stat()
        return dict(_settings_in(table.file.resolve(), (status.st_mtime_ns, status.st_size)))
    return {}


@lru_cache(maxsize=16)
def _settings_in(path: Path, version: tuple[int, int]) -> dict[str, float]:
    """`version` is only for the cache, so that a file is read again once it has changed."""
    with suppress(ValueError, KeyError, csv.Error), path.open("rb") as file:
        encoding, delimiter, skipped = table_form(start := file.read(START_BYTES))
        lines = start.decode(encoding, "ignore").splitlines()[skipped:]
        first = next(csv.DictReader(lines, delimiter=delimiter, restval=""), {})
        return {key: float(first[key].replace(",", ".")) for key in SAVED_KEYS}
    return {}


def with_saved_settings(table: DemandTable) -> DemandTable:
    """Add a saved estimate's keys to the config, whose own keys take precedence."""
    saved = {
        key: value
        for key, value in saved_settings(table).items()
        if 0 < value < 1e6 and key not in table.model_fields_set
    }
    return table.model_copy(update=saved) if saved else table


def is_estimate(table: DemandTable) -> bool:
    """Tell whether the demand is to be estimated, or is an estimate that was saved."""
    return table.estimate is not None or bool(saved_settings(table))
