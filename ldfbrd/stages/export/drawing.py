"""Gather what it takes to draw a city's plans, for the stages that do."""

from functools import cached_property

from pydantic_core import from_json

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.lines.margins import with_recovery
from ldfbrd.lines.pairs import PairedStops
from ldfbrd.lines.running import service_of
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.osm.extract import load_streets
from ldfbrd.outputs.layers.line_map import LineMap, Surroundings
from ldfbrd.outputs.layers.plan import PlanMap
from ldfbrd.outputs.names import Namer
from ldfbrd.paths.routing import Router
from ldfbrd.places.place import Place, Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stops.numbering import Stops
from ldfbrd.streets.network import StreetNetwork


class Drawing:
    def __init__(self, config: Config) -> None:
        self.config, self.results = config, Results(config.name)
        self.router = Router(StreetNetwork.load(self.results.network), config.traffic.paths)
        self.places = Places.load(self.results.places)
        self.stops = (PairedStops if config.lines else Stops).load(self.results.stops)
        self.timing = timing_of(config)
        self.crs = config.output.crs or self.router.network.crs

    def map_of(self, instance: Instance, plan: Plan, lines: Lines | None) -> PlanMap:
        """`lines` are those that the instance was made from."""
        parts = instance, plan, self.places, self.stops, self.router
        if lines is None:
            return PlanMap(*parts)
        assert isinstance(self.stops, PairedStops)
        service = service_of(
            with_recovery(lines, self.config.simulation), instance, plan, self.stops, self.router
        )
        return LineMap(*parts, service, self._surroundings, self.timing)

    @cached_property
    def sources(self) -> list[Place]:
        return Places.load(self.results.sources).demand

    @cached_property
    def _surroundings(self) -> Surroundings:
        assert self.config.walking.max_m
        neighbourhoods = from_json(self.results.names.read_bytes()).get("neighbourhoods", [])
        return Surroundings(
            rows=self.sources or self.places.demand,
            footpaths=load_streets(self.results.streets),
            max_walk_m=self.config.walking.max_m,
            namer=Namer(self.router.network, neighbourhoods),
        )
