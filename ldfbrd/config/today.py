"""The config's `today`: the buses that run already."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ldfbrd.config.values import Date
from ldfbrd.support.validation import Strict

ALL = "all"
MOST_FEEDS = 20


def _names(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, int | str) else value


def _feeds(value: Any) -> Any:
    paths = value if isinstance(value, list | tuple) else [value]
    if not paths or not all(isinstance(path, str | Path) for path in paths):
        raise ValueError(
            "needs the path of a GTFS feed, as in resources/buses.zip, or a list of them in "
            "square brackets"
        )
    if len(paths) > MOST_FEEDS:
        raise ValueError(
            f"lists {len(paths)} feeds, and the limit is {MOST_FEEDS}. Keep those that serve the "
            "catchment"
        )
    return value


# Routes by their ids or names. `all` stands for every bus route.
RouteNames = Annotated[tuple[str, ...], Field(max_length=5000), BeforeValidator(_names)]


class Today(Strict):
    file: Annotated[Path | tuple[Path, ...], BeforeValidator(_feeds)]
    date: Date | None = None
    replace: RouteNames = ()

    @property
    def files(self) -> tuple[Path, ...]:
        return self.file if isinstance(self.file, tuple) else (self.file,)


class TodayChanges(Strict):
    """What a scenario may set."""

    replace: RouteNames
