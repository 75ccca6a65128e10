"""The errors that a user can act on. Each is shown as its message, with no traceback."""

from collections.abc import Iterable, Sequence

from rapidfuzz import fuzz, process

MOST_PROBLEMS_SHOWN = 40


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


def raise_problems(problems: Sequence[str]) -> None:
    """Raise one error for all the problems, if there are any."""
    if not problems:
        return
    lines = list(problems[:MOST_PROBLEMS_SHOWN])
    if len(problems) > len(lines):
        lines.append(f"... and {len(problems) - len(lines)} more.")
    raise InputError("\n".join(lines))


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that `word` is probably a misspelling of."""
    spelling = word.casefold().replace("center", "centre")
    match = process.extractOne(
        spelling, list(choices), scorer=fuzz.ratio, processor=str.casefold, score_cutoff=65
    )
    return match[0] if match else None


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Return "1 route" or "2 routes"."""
    return f"{count:,.10g} {noun if count == 1 else plural or noun + 's'}"
