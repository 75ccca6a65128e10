"""The variants of a city's instance that its sweeps and scenarios ask for."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.config.studies import BASE, Scenario, slug, value_text
from ldfbrd.errors import InputError, closest
from ldfbrd.model.instance import Centre, Instance, Rules
from ldfbrd.model.splitting import rejoined, split_to_fit, with_passengers

if TYPE_CHECKING:  # it brings in Numba, which every job would then wait for
    from ldfbrd.formulation.instances import InstanceBuilder, WithoutNewLines
    from ldfbrd.network.levels import Levels


class Variant(NamedTuple):
    id: str
    label: str
    change: Scenario

    def rules(self, base: Rules) -> Rules:
        return type(base).model_validate(base.model_dump() | self.change.rules)

    def lines(self, base: Lines) -> Lines:
        return Lines.model_validate(base.model_dump() | self.change.lines.model_dump())

    def is_base(self, rules: Rules, lines: Lines | None = None) -> bool:
        change = self.change
        same = self.rules(rules) == rules and (lines is None or self.lines(lines) == lines)
        return same and not change.centres and change.demand_factor == 1 and not change.today

    def apply(self, base: Instance) -> Instance:
        """Return the changed instance, which shares the base's matrices."""
        factor = self.change.demand_factor
        rules, demand = self.rules(base.rules), base.demand
        if factor != 1 or rules != base.rules:
            scaled = (with_passengers(p, factor * p.passengers) for p in rejoined(demand))
            demand = split_to_fit(scaled, rules)
        return replace(base, rules=rules, centres=self.centres(base.centres), demand=demand)

    def apply_to_lines(
        self,
        base: "InstanceBuilder",
        rules: Rules,
        levels: "Levels",
        given: "WithoutNewLines | None",
    ) -> Instance:
        """Return the variant's instance of lines, built anew as prices enter every part of it."""
        factor = self.change.demand_factor
        riders = {name: round(factor * count, 9) for name, count in base.riders.items()}
        builder = replace(base, centres=self.centres(base.centres), riders=riders)
        return builder.instance(self.rules(rules), levels, given)

    def centres(self, base: tuple[Centre, ...]) -> tuple[Centre, ...]:
        if problems := centre_problems(self.label, self.change, [centre.id for centre in base]):
            raise InputError("\n".join(problems))
        centres = []
        for centre in base:
            if (change := self.change.centres.get(centre.id)) is None:
                centres.append(centre)
            elif not change.withdrawn:
                update = change.model_dump(exclude_none=True, exclude={"withdrawn"})
                centres.append(centre.model_copy(update=update))
        return tuple(centres)


AS_IT_IS = Variant(BASE, BASE, Scenario())


def sweep_variant(key: str, value: float | None) -> Variant:
    text, section = value_text(value), "lines" if key in Lines.model_fields else "rules"
    return Variant(
        f"{key}-{text}", f"{key} {text}", Scenario.model_validate({section: {key: value}})
    )


def scenario_variant(name: str, scenario: Scenario) -> Variant:
    return Variant(f"scenario-{slug(name)}", name, scenario)


def variants_of(config: Config) -> list[Variant]:
    swept = [sweep_variant(key, value) for key, values in config.sweeps.items() for value in values]
    return swept + [scenario_variant(*entry) for entry in config.scenarios.items()]


def centre_problems(name: str, scenario: Scenario, ids: list[str]) -> list[str]:
    key = f"'scenarios.{name}.centres'"
    problems = [
        f"{key} has {centre}, which is not in the centres table. "
        + (f"Did you mean {meant}?" if (meant := closest(centre, ids)) else "Use one of its ids.")
        for centre in scenario.centres
        if centre not in ids
    ]
    if ids and {centre for centre, change in scenario.centres.items() if change.withdrawn} >= set(
        ids
    ):
        problems.append(f"{key} withdraws every centre. Keep at least one.")
    return problems
