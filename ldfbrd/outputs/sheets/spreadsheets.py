"""Tables as CSV files that a spreadsheet opens as they were meant."""

import csv
import re
from pathlib import Path
from typing import Any

from ldfbrd.support.files import replacing

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NEGATIVE_DECIMAL = re.compile(r"-\d+\.\d+")


def write_csv(path: Path, rows: list[dict[str, Any]], header: tuple[str, ...] = ()) -> None:
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(header or rows[0])
        writer.writerows(map(_cell, row.values()) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{round(value, 6) + 0:.15g}"
    if (
        isinstance(value, str)
        and value.startswith(FORMULA_STARTS)
        and not NEGATIVE_DECIMAL.fullmatch(value)
    ):
        return f"'{value}"
    return value
