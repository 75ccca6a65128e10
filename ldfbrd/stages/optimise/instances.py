"""The instances that several stages need: a city's own, its variants, and its baseline's plan."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.formulation.instances import InstanceBuilder
from ldfbrd.formulation.levels import with_own_levels
from ldfbrd.model.baseline import checked_baseline
from ldfbrd.model.formats import read_instance
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.places.own_routes import read_own_routes
from ldfbrd.places.place import Places
from ldfbrd.stages.loading import centres_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.studies.variants import Variant
from ldfbrd.timetable.year import service_hours_a_year

if TYPE_CHECKING:
    from ldfbrd.stages.town import Town


def load_instance_builder(config: Config) -> InstanceBuilder:
    name, results = config.name, Results(config.name)
    places, stops = Places.load(results.places), PairedStops.load(results.stops)
    riders = {place.id: place.passengers for place in places.riding()}
    km, minutes = (np.load(path, mmap_mode="r") for path in (results.km, results.minutes))
    hours = service_hours_a_year(config.service) if config.service else None
    required = {place.id for place in places.riding() if place.required}
    return InstanceBuilder(
        name, centres_of(places, stops.centres), riders, stops, km, minutes, required, hours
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
    def town() -> "Town":
        from ldfbrd.stages.town import Town  # slow to import

        return Town(config)

    def instance_of(variant: Variant) -> Instance:
        from ldfbrd.stages.todays_day import keys_of  # slow to import

        levels, given = timing_of(config).levels(keys_of(config, variant)), None
        # With no new lines there is nothing to plan around, and an edit need not come here.
        if (config.today or lines.keep) and levels.given.max_new_lines != 0:
            designer = town().designer(variant)
            given = designer.without_new_lines(town().kept(designer, variant).layouts)
        return variant.apply_to_lines(builder, config.rules, levels, given)

    return instance_of


def baseline_of(
    config: Config, instance: Instance, places: Places, plan: Plan | None = None
) -> Plan:
    assert config.baseline
    own = read_own_routes(config.baseline, places)
    if config.lines:
        own = with_own_levels(own, timing_of(config).levels(config.lines), instance)
    return checked_baseline(instance, own, plan)
