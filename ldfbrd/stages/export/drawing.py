"""Gather what it takes to draw a city's plans, for the stages that do."""

from pydantic_core import from_json

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.lines.pairs import PairedStops
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.osm.extract import load_streets
from ldfbrd.outputs.layers.lines import LineLayers
from ldfbrd.outputs.layers.plan import PlanLayers
from ldfbrd.paths.routing import Router
from ldfbrd.places.place import Places
from ldfbrd.routes.one_way import draw_routes
from ldfbrd.routes.study_area import Catchment, StudyArea
from ldfbrd.routes.two_way import draw_lines
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stops.numbering import Stops
from ldfbrd.streets.network import StreetNetwork


class Drawing:
    def __init__(self, config: Config) -> None:
        self.config, self.results = config, Results(config.name)
        results = self.results
        self.sources = Places.load(results.sources).demand
        self.stops = (PairedStops if config.lines else Stops).load(results.stops)
        router = Router(StreetNetwork.load(results.network), config.traffic.paths)
        places = Places.load(results.places)
        common = places, router, config.traffic.side, timing_of(config)
        self.area = StudyArea(*common)
        if config.lines and config.walking.max_m:
            self.area = Catchment(
                *common,
                raw_rows=self.sources or places.demand,
                footpaths=load_streets(results.streets),
                neighbourhoods=from_json(results.names.read_bytes()).get("neighbourhoods", []),
                max_walk_m=config.walking.max_m,
                existing_stops_only=config.walking.existing_stops_only,
            )
        self.crs = config.output.crs or self.area.crs

    def layers_of(self, instance: Instance, plan: Plan, lines: Lines | None) -> PlanLayers:
        """`lines` are those that the instance was made from."""
        stops, area = self.stops, self.area
        if lines is None:
            return PlanLayers(draw_routes(instance, plan, stops, area), stops, area)
        assert isinstance(stops, PairedStops)
        assert isinstance(area, Catchment)
        return LineLayers(draw_lines(lines, instance, plan, stops, area), stops, area)
