"""Load what a city's plans are drawn on and judged against, for the stages that need it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from pydantic_core import from_json

from ldfbrd.config.schema import Config
from ldfbrd.design.designer import Designer
from ldfbrd.design.driving import LineBuilder
from ldfbrd.design.kept import KeptRoutes, route_kept
from ldfbrd.design.study_area import LineArea
from ldfbrd.evaluation.coverage import Coverage, Xy
from ldfbrd.evaluation.destination_judge import DestinationJudge, Prepared
from ldfbrd.evaluation.judge import Judge
from ldfbrd.evaluation.score import Scoring
from ldfbrd.evaluation.today import Today
from ldfbrd.formulation.instances import is_quicker_on_foot
from ldfbrd.network.today import TodaysBuses
from ldfbrd.places.kept_lines import KeptLine, load_kept_lines
from ldfbrd.places.place import Places
from ldfbrd.stages.loading import catchment_of, centres_of, study_area_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stages.todays_day import keys_of, load_todays_day, withdrawn_by
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.streets.paths.positions import point_at
from ldfbrd.studies.variants import AS_IT_IS, Variant
from ldfbrd.support.array_files import load_arrays
from ldfbrd.support.typed_files import read_typed


class Town:
    """All that a city's networks of lines share. Each variant has its own judge and designer."""

    def __init__(self, config: Config) -> None:
        assert config.lines
        self.config, self.keys, self.results = config, config.lines, Results(config.name)
        stops, timing = PairedStops.load(self.results.stops), timing_of(config)
        plain = study_area_of(config, timing, stops.slowed_by)
        self.area = LineArea(
            **vars(plain),
            catchment=catchment_of(config, plain.places, plain.crs, timing),
            stops=stops,
            names=self._named,
            existing_stops_only=config.walking.existing_stops_only,
            counts_turns=bool(self.keys.km_per_turn) and config.traffic.paths == "bus",
        )
        self.builder, self.today = LineBuilder(self.area), None
        self._coverage = cache(self._coverage_for)
        if config.today:
            day = partial(load_todays_day, self.results)
            self.today = Today(TodaysBuses.load(self.results.today), self._coverage(False), day)
            self.today.load(self.results.today_journeys)

    def designer(
        self, variant: Variant = AS_IT_IS, kept: Sequence[KeptLine] | None = None
    ) -> Designer:
        """Return a variant's designer, for the config's kept lines or for some others."""
        config, change, area = self.config, variant.change, self.area
        levels = area.timing.levels(keys_of(config, variant))
        withdrawn = withdrawn_by(config, variant, self.today.buses) if self.today else frozenset()
        kept = self.kept_lines if kept is None else kept
        keys, beside_others = levels.keys, bool(kept or self.today)
        scoring = Scoring(
            levels,
            variant.rules(config.rules),
            variant.centres(centres_of(area.places, area.stops.centres)),
            int(keys.at_least_one and not beside_others and keys.max_new_lines != 0),
            frozenset(line.id for line in kept if line.has_open_headway or not line.bus_type),
        )
        points = area.catchment.points
        judge = Judge(
            self._coverage(keys.cost_per_unserved_rider is None),
            scoring,
            np.array([is_quicker_on_foot(point.id, area.stops, levels) for point in points]),
            self.today,
            withdrawn,
            change.demand_factor,
            destinations=lambda: self._destinations,
        )
        return Designer(self.builder, judge)

    @cached_property
    def kept_lines(self) -> list[KeptLine]:
        return load_kept_lines(self.results.kept) if self.keys.keep else []

    def routed(self, designer: Designer, lines: Sequence[KeptLine]) -> KeptRoutes:
        """Route some kept lines, and give them the headways and buses that they lack."""
        layouts, faults = route_kept(lines, self.area, designer.judge.scoring.levels)
        return KeptRoutes(designer.sized_kept(layouts), faults)

    def kept(self, designer: Designer, variant: Variant = AS_IT_IS) -> KeptRoutes:
        """Return the config's kept lines as `route_kept` left them, and as they suit a variant."""
        if not self.keys.keep:
            return KeptRoutes([], [])
        if {"centres_are", "bus_types"} & variant.change.lines.model_fields_set:
            return self.routed(designer, self.kept_lines)
        saved = read_typed(self.results.kept_routes, KeptRoutes)
        if variant.is_base(self.config.rules, self.keys):
            return saved
        return saved._replace(layouts=designer.sized_kept(saved.layouts))

    def _coverage_for(self, everyone: bool) -> Coverage:
        """Return the coverage, in which a point that must be served may use any stop on offer."""
        area, offered = self.area, defaultdict[Xy, list[int]](list)
        for point in (one for one in area.catchment.points if everyone or one.required):
            for walk in area.stops.demand[point.id]:
                for kerb in {area.stops.kerb(walk.node, direction) for direction in range(2)}:
                    xy = point_at(area.router.network, kerb).coords[0]
                    offered[xy].append(area.catchment.home_of[point.id])
        return Coverage(area.catchment, {xy: list(set(homes)) for xy, homes in offered.items()})

    @cached_property
    def _destinations(self) -> DestinationJudge | None:
        if not (table := self.config.destinations):
            return None
        prepared = load_arrays(Prepared, self.results.destination_pairs)
        if not len(prepared.pairs.weights):
            return None
        places = Places.load(self.results.destinations).demand
        return DestinationJudge(
            places, prepared, table.within_minutes, self.area.catchment, self.today
        )

    def _named(self, kind: str) -> Sequence[Any]:
        return list(self._names.get(kind, []))

    @cached_property
    def _names(self) -> dict[str, Any]:
        saved = from_json(self.results.names.read_bytes())
        return {key: saved[key] for key in ("neighbourhoods", "landmarks") if key in saved}
