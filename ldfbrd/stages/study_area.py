"""Load what a city's plans are drawn on and judged against, for the stages that need it."""

from functools import cache, partial
from typing import Any

from pydantic_core import from_json

from ldfbrd.config.schema import Config
from ldfbrd.design.fixed_network import FixedNetwork
from ldfbrd.design.study_area import Catchment, StudyArea
from ldfbrd.design.today_evaluation import TodayEvaluation
from ldfbrd.network.today import TodaysBuses
from ldfbrd.places.kept_lines import load_kept_lines
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stages.walks import load_walks
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.routing import Router
from ldfbrd.studies.variants import Variant
from ldfbrd.timetable.day import Timing


def study_area_of(config: Config, timing: Timing, slowed_by: float = 1.0) -> StudyArea:
    results = Results(config.name)
    router = Router(StreetNetwork.load(results.network).slowed(slowed_by), config.traffic.paths)
    return StudyArea(Places.load(results.places), router, config.traffic.side, timing)


def catchment_of(config: Config, timing: Timing, slowed_by: float = 1.0) -> Catchment:
    assert config.walking.max_m
    results, area = Results(config.name), study_area_of(config, timing, slowed_by)

    @cache
    def names() -> dict[str, Any]:
        saved = from_json(results.names.read_bytes())
        return {key: saved.get(key, []) for key in ("neighbourhoods", "landmarks")}

    return Catchment(
        **vars(area),
        sources=Places.load(results.sources).demand,
        load_walks=partial(load_walks, config),
        neighbourhoods=lambda: names()["neighbourhoods"],
        landmarks=lambda: names()["landmarks"],
        max_walk_m=config.walking.max_m,
        existing_stops_only=config.walking.existing_stops_only,
    )


class LineStudyArea:
    """All that a city's plans of lines share, from which each setting's `FixedNetwork` is made."""

    def __init__(self, config: Config) -> None:
        assert config.lines
        self.config, self.lines, results = config, config.lines, Results(config.name)
        self.stops = PairedStops.load(results.stops)
        self.area = catchment_of(config, timing_of(config), self.stops.slowed_by)
        self.kept = load_kept_lines(results.kept) if config.lines.keep else []
        self.today = None
        if config.today:
            self.today = TodayEvaluation(TodaysBuses.load(results.today), self.area)
            self.today.load(results.today_journeys)

    def given(self, variant: Variant) -> FixedNetwork:
        change, withdrawn = variant.change, frozenset[str]()
        if self.today and self.config.today:
            key = f"scenarios.{variant.label}: replace" if change.today else "today.replace"
            withdrawn = self.today.today.replaced((change.today or self.config.today).replace, key)
        lines = variant.lines(self.lines)
        return FixedNetwork(
            self.area, self.stops, lines, self.kept, self.today, withdrawn, change.demand_factor
        )
