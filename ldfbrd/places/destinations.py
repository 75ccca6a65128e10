"""Read the table of destinations."""

import logging

from ldfbrd.config.destinations import DestinationTable
from ldfbrd.errors import InputError, counted
from ldfbrd.places.place import Place, raise_faults
from ldfbrd.places.table_reader import TableReader
from ldfbrd.tables.positions import LonLat

log = logging.getLogger(__name__)

MOST_DESTINATIONS = 5000


def read_destinations(table: DestinationTable, near: LonLat | None) -> list[Place]:
    """Return the rows that have any weight. With no column of weights, each weighs 1."""
    reader = TableReader(table, "destinations", near)
    rows = reader.places()
    problems, faults = reader.problems_of(rows)
    raise_faults(faults, problems)
    if "weight" not in reader.sheet.columns:
        log.info("%s has no column of weights, so each row counts once.", table.file)
    weighty = [row for row in rows if row.weight]
    if not weighty:
        raise InputError(f"{table.file}: no row has a weight above 0. Check that column.")
    if len(weighty) > MOST_DESTINATIONS:
        raise InputError(
            f"{table.file} has {len(weighty):,} destinations, and the limit is "
            f"{MOST_DESTINATIONS:,}. Keep those near the catchment, or add up their weights by "
            "the cells of a grid."
        )
    if weightless := len(rows) - len(weighty):
        log.info("%s: left out %s with a weight of 0.", table.file, counted(weightless, "row"))
    return weighty
