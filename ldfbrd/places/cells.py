"""Numbers and yes-or-no answers in cells. A `ValueError` says what is wrong and how to mend it."""

import re
import unicodedata
from collections.abc import Iterable

YES = ("yes", "y", "true", "t", "1", "1.0", "x")
NO = ("no", "n", "false", "f", "0", "0.0", "")
DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?")
# 1,234 and 1.234 each mean two things.
COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def uses_decimal_commas(cells: Iterable[str]) -> bool:
    """Tell whether some number shows beyond doubt that the comma is the decimal mark."""
    return any(
        "," in cell and DECIMAL.fullmatch(cell) and not COULD_BE_THOUSANDS.fullmatch(cell)
        for cell in map(_plain, cells)
    )


def number(text: str, *, decimal_comma: bool, degrees: bool = False) -> float:
    text = _plain(text)
    if not text:
        raise ValueError("is empty. Give a number")
    if not DECIMAL.fullmatch(text):
        raise ValueError(f"is '{text}'. Give a plain number, with no unit or thousands separator")
    other_mark = "." if decimal_comma else ","
    if other_mark in text and COULD_BE_THOUSANDS.fullmatch(text) and not degrees:
        raise ValueError(
            f"is '{text}', which could be a decimal or thousands. Write {text}0 or "
            f"{text.replace(other_mark, '')}"
        )
    return float(text.replace(",", "."))


def amount(text: str, *, decimal_comma: bool) -> float:
    value = number(text, decimal_comma=decimal_comma)
    if value < 0:
        raise ValueError(f"is {text}. It should be 0 or more")
    return value


def optional_count(text: str, *, decimal_comma: bool) -> int | None:
    if not text:
        return None
    value = amount(text, decimal_comma=decimal_comma)
    if not value.is_integer():
        raise ValueError(f"is {text}. Give a whole number, or leave it empty for no limit")
    return int(value)


def yes_or_no(text: str) -> bool:
    if text.casefold() not in YES + NO:
        raise ValueError(f"is '{text}'. Write yes or no")
    return text.casefold() in YES
