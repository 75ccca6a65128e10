"""Read the columns of `demand.groups`, which may hold people, shares or percentages."""

import logging
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ldfbrd.errors import counted
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Floats
from ldfbrd.tables import cells
from ldfbrd.tables.columns import NamedSheet
from ldfbrd.tables.headers import header_key

log = logging.getLogger(__name__)

PERCENT = re.compile(r"%|percent|(^|_|\()(pct|perc)(_|\)|$)")
SHARE = re.compile(r"(^|_|\()(share|fraction|proportion|ratio|rate)(_|\)|$)")
# Rounded figures may pass their row's by this share of it without a word.
ROUNDING = 0.01


def with_groups(
    places: Sequence[Place],
    sheet: NamedSheet,
    columns: Mapping[str, int],
    problems: list[tuple[str, str]],
) -> list[Place]:
    """Return the places of a sheet's rows, each with its groups as shares of its own count.

    A blank or withheld figure counts as 0. A cell that is no number is added to `problems`.
    """
    counts, shares = np.array([place.passengers for place in places], float), []
    for name, column in columns.items():
        texts = [row.cell(column) for row in sheet.rows]
        has_sign = any(text.endswith("%") for text in texts)
        texts = [text[:-1].strip() if text.endswith("%") else text for text in texts]
        mark = sheet.table.decimal or cells.decimal_mark(texts)
        mark = mark or sheet.decimal_marks()["passengers"]
        values = np.full(len(texts), np.nan)
        for number, text in enumerate(texts):
            try:
                values[number] = cells.raw_count(text, mark, sheet.section)
            except ValueError as error:
                problems.append((places[number].source, f"{name} {error}"))
        known = np.nan_to_num(values)
        if whole := 100 if has_sign else _whole(name, known, counts):
            log.warning(
                "%s: the group %s is read as %s of each row's people. If it counts people, %s.",
                sheet.table.path, name, "percentages" if whole == 100 else "shares",
                "take the word or sign for a share out of its name and cells"
                if has_sign or _is_named_a_share(name)
                else "divide it by the row's passengers",
            )  # fmt: skip
        people = known / whole * counts if whole else known
        if lacking := int((np.isnan(values) | ((people > 0) & (counts == 0))).sum()):
            log.warning(
                "%s: the group %s leaves out %s with no count of it, or with no passengers.",
                sheet.table.path, name, counted(lacking, "row"),
            )  # fmt: skip
        shares.append(own := np.divide(people, counts, np.zeros(len(counts)), where=counts > 0))
        if len(over := np.flatnonzero(own > 1 + ROUNDING)):
            log.warning(
                "%s: the group %s has %g people, and the row only %g. It is larger than its row in "
                "%s, and is used as it is. Count it as the passengers are counted, or end its name "
                "in _percent if it is one.",
                places[over[0]].source, name, people[over[0]], counts[over[0]],
                counted(len(over), "row"),
            )  # fmt: skip
    rows = zip(places, np.transpose(shares).tolist(), strict=True)
    return [place.changed(groups=tuple(own)) for place, own in rows]


def _is_named_a_share(name: str) -> bool:
    return any(words.search(header_key(name)) for words in (PERCENT, SHARE))


def _whole(name: str, values: Floats, counts: Floats) -> int | None:
    """Return the value that stands for all of a row, 1 or 100, or `None` for a count of people."""
    if _is_named_a_share(name) and 0 < values.max() <= 100:
        return 100 if values.max() > 1 else 1
    values, counts = values[counts > 0], counts[counts > 0]
    if not (values % 1).any() or values.max() > 1 or (counts == 1).all():
        return None
    # A fine grid has fractions of people too, but those rise and fall with the row's count.
    per_head = values / counts
    is_count = per_head.std() / per_head.mean() < 0.5 * values.std() / values.mean()
    return None if is_count else 1
