"""The instances that several stages need: a city's own, its variants, and its baseline's plan."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.formulation.instances import InstanceBuilder
from ldfbrd.model.baseline import checked_baseline
from ldfbrd.model.formats import read_instance
from ldfbrd.model.instance import Centre, Instance
from ldfbrd.model.plan import Plan
from ldfbrd.network.levels import with_own_levels
from ldfbrd.places.own_routes import read_own_routes
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.studies.variants import Variant
from ldfbrd.timetable.day import setting_of

if TYPE_CHECKING:
    from ldfbrd.stages.study_area import LineStudyArea


def centres_of(places: Places, nodes: dict[str, int]) -> tuple[Centre, ...]:
    return tuple(
        Centre(
            id=place.id,
            node=nodes[place.id],
            cost=place.cost,
            max_routes=place.max_routes,
            required=place.required,
            stations=place.stations or None,
        )
        for place in places.centres
    )


def load_instance_builder(config: Config) -> InstanceBuilder:
    name, results = config.name, Results(config.name)
    places, stops = Places.load(results.places), PairedStops.load(results.stops)
    riders = {place.id: place.passengers for place in places.riding()}
    km, minutes = (np.load(path, mmap_mode="r") for path in (results.km, results.minutes))
    setting = setting_of(timing_of(config))
    required = {place.id for place in places.riding() if place.required}
    return InstanceBuilder(
        name, centres_of(places, stops.centres), riders, stops, km, minutes, setting, required
    )


def variant_maker(config: Config) -> Callable[[Variant], Instance]:
    """Return a function that gives a variant's instance. They all share one pair of matrices."""
    if lines := config.lines:
        return line_variant_maker(config, lines, load_instance_builder(config))
    base = read_instance(Results(config.name).instance)
    return lambda variant: variant.apply(base)


def line_variant_maker(
    config: Config, lines: Lines, builder: InstanceBuilder
) -> Callable[[Variant], Instance]:
    @cache
    def surroundings() -> "LineStudyArea":
        from ldfbrd.stages.study_area import LineStudyArea  # slow to import

        return LineStudyArea(config)

    def instance_of(variant: Variant) -> Instance:
        # With no new lines there is nothing to plan around, and an edit need not come here.
        plans_around = (config.today or lines.keep) and variant.lines(lines).max_new_lines != 0
        given = surroundings().given(variant).without_new_lines() if plans_around else None
        return variant.apply_to_lines(builder, config.rules, lines, given)

    return instance_of


def baseline_of(
    config: Config, instance: Instance, places: Places, plan: Plan | None = None
) -> Plan:
    assert config.baseline
    own = read_own_routes(config.baseline, places)
    if config.lines:
        own = with_own_levels(own, config.lines, instance)
    return checked_baseline(instance, own, plan)
