"""Write one feed of all that would run: today's routes that stay, and the plan's lines."""

import logging
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.config.service import DAYS, Service
from ldfbrd.design.design import Designs
from ldfbrd.errors import InputError
from ldfbrd.gtfs.clashing_ids import separate_clashing_ids
from ldfbrd.gtfs.clocks import time_zone
from ldfbrd.gtfs.feed import BUSES, Feed
from ldfbrd.gtfs.joining import Source, join_feeds
from ldfbrd.network.today import TodaysBuses
from ldfbrd.stages.export.export_gtfs import write_feed
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.timetable.year import running_days

log = logging.getLogger(__name__)

AGENCY = "Proposed lines"  # where the config has no service


def run(config: Config, threads: int) -> None:
    if config.today is None or config.lines is None:
        raise InputError("The config has no today, so there is no feed to join. Add one.")
    results = Results(config.name)
    today, network = TodaysBuses.load(results.today), Designs.load(results.design).plan.network
    withdrawn, day = today.replaced(config.today.replace), date.fromisoformat(today.date)
    sources = []
    for number, path in enumerate(config.today.files):
        # Its faults were told when it was first read.
        separate_clashing_ids(feed := Feed(path, BUSES, is_quiet=True))
        local = {ours: own for ours, (file, own) in today.origins.items() if file == number}
        sources.append(Source(feed, set(local.values()), {local[r] for r in withdrawn & {*local}}))
    feeds = [source.feed for source in sources]
    service = config.service or _assumed_service(feeds, config.lines, day)
    if network.lines and not service.start_date <= day <= service.end_date:
        log.warning(
            "In gtfs_with_today.zip the new lines run from %s to %s, and today's buses were read "
            "for %s. Check that there is a day on which both run.",
            service.start_date, service.end_date, day,
        )  # fmt: skip
    lines = timing_of(config).for_the_day(network.lines, config.lines.hours_per_day)
    with tempfile.TemporaryDirectory() as folder:
        if lines:
            ours = Path(folder, "plan.zip")
            write_feed(ours, service, replace(network, lines=lines), results)
            sources.append(Source(Feed(ours, BUSES), is_new=True))
        notes = join_feeds(results.gtfs_with_today, sources, day, ZoneInfo(service.timezone))
    if notes:
        log.warning("In gtfs_with_today.zip: %s", " ".join(notes))
    log.info("GTFS feed with today's routes: %s.", results.gtfs_with_today)


def _assumed_service(feeds: Sequence[Feed], keys: Lines, day: date) -> Service:
    """Return a service over the dates of today's feeds. The lines have their trips already."""
    columns = ("calendar", "start_date"), ("calendar", "end_date"), ("calendar_dates", "date")
    texts = {text for feed in feeds for name, key in columns for text in feed.table(name)[key]}
    days = [day]
    for text in texts:
        with suppress(ValueError):  # in a row that no trip of the catchment uses
            days.append(date.fromisoformat(text))
    weekdays = {*DAYS[: round(7 * running_days(None, keys) / 365)], DAYS[day.weekday()]}
    return Service(
        agency=AGENCY,
        timezone=str(next(filter(None, map(time_zone, feeds)), "UTC")),
        start_date=min(days),
        end_date=max(days),
        days=tuple(name for name in DAYS if name in weekdays),
        first_departure="00:00",
        last_departure="24:00",
    )
