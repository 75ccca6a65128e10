"""Gather what it takes to draw a city's plans, for the stages that do."""

from ldfbrd.config.schema import Config
from ldfbrd.design.one_way import draw_routes
from ldfbrd.design.two_way import draw_lines
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.layers.lines import LineLayers
from ldfbrd.outputs.layers.plan import Layers, PlanLayers
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.study_area import LineStudyArea, study_area_of
from ldfbrd.stages.timing import timing_of
from ldfbrd.stops.numbering import Stops
from ldfbrd.studies.variants import AS_IT_IS, Variant


class Drawing:
    def __init__(self, config: Config) -> None:
        self.config, self.results = config, Results(config.name)
        self.lines = lines = LineStudyArea(config) if config.lines else None
        self.area = lines.area if lines else study_area_of(config, timing_of(config))
        self.stops = lines.stops if lines else Stops.load(self.results.stops)
        self.sources = lines.area.sources if lines else Places.load(self.results.sources).demand
        self.crs = config.output.crs or self.area.crs

    def layers_of(self, instance: Instance, plan: Plan, variant: Variant = AS_IT_IS) -> PlanLayers:
        """Draw a plan on the streets. `variant` is the setting that the instance was built for."""
        if self.lines:
            drawn = draw_lines(instance, plan, self.lines.given(variant))
            return LineLayers(drawn, self.stops, self.area)
        return PlanLayers(draw_routes(instance, plan, self.stops, self.area), self.stops, self.area)

    def projected(self, layers: Layers) -> Layers:
        """Return layers in the CRS of the outputs."""
        return {n: (kind, f.to_crs(self.crs) if kind else f) for n, (kind, f) in layers.items()}
