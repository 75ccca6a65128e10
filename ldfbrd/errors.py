"""The errors that a user can act on. Each is shown as its message, with no traceback."""

import re
from collections.abc import Iterable, Sequence

from rapidfuzz import fuzz, process

MOST_PROBLEMS_SHOWN = 25


class LdfbrdError(Exception):
    """The base of every error that is explained to the user."""

    exit_status = 2


class InputError(LdfbrdError):
    """A config, table, instance or plan cannot be used as it is."""


class DownloadError(LdfbrdError):
    """A server gave no complete answer."""


class NoPlanError(LdfbrdError):
    """There is no plan to export."""

    exit_status = 3


def listed_problems(problems: Sequence[str]) -> str:
    """Show a few of each file's problems, so that one bad table cannot hide another's."""
    by_file: dict[str, list[str]] = {}
    for problem in problems:
        by_file.setdefault(re.split(",|: | has ", problem)[0], []).append(problem)
    lines = []
    for own in by_file.values():
        lines += own[:MOST_PROBLEMS_SHOWN]
        if len(own) > MOST_PROBLEMS_SHOWN:
            lines.append(f"... and {len(own) - MOST_PROBLEMS_SHOWN:,} more.")
    return "\n".join(lines)


def raise_problems(problems: Sequence[str]) -> None:
    """Raise one error for all the problems, if there are any."""
    if problems:
        raise InputError(listed_problems(problems))


def some(names: Sequence[str], most: int = 8) -> str:
    """Return "A, B and 3 more"."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that `word` is probably a misspelling of."""
    spelling = word.casefold().replace("center", "centre")
    match = process.extractOne(
        spelling, list(choices), scorer=fuzz.ratio, processor=str.casefold, score_cutoff=65
    )
    return match[0] if match else None


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Return "1 route" or "2 routes"."""
    return f"{round(count, 2):,.10g} {noun if count == 1 else plural or noun + 's'}"
