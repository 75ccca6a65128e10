"""The config keys of studies: sweeps, scenarios and the comparison of methods."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Annotated, Any, get_type_hints

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from ldfbrd.config.lines import LineChanges, Lines
from ldfbrd.config.rules import PAPER_RULES, PaperRules, Rules
from ldfbrd.config.today import TodayChanges
from ldfbrd.errors import closest
from ldfbrd.solvers.options import Method
from ldfbrd.support.validation import Amount, Count, Number, Positive, Strict, right_form

BASE = "base"
RULES = [key for key in Rules.model_fields if key not in Lines.model_fields]
NOT_NUMBERS = ("bus_types", "centres_are", "design_hour", "keep", "at_least_one", "improve")


@cache
def _reader(model: type[Strict], key: str) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(model, include_extras=True)[key])


def _check_values(key: str, values: Iterable[float | None], model: type[Strict]) -> None:
    for value in values:
        try:
            _reader(model, key).validate_python(value)
        except ValidationError as error:
            problem = right_form(error.errors()[0])
            raise ValueError(f"sets {key} to {value_text(value)}. {problem}") from None


def _check_key(key: str, known: Sequence[str]) -> None:
    if key not in known:
        meant = closest(key, known)
        fix = f"Use '{meant}'" if meant else f"The rules are: {', '.join(known)}"
        raise ValueError(f"has '{key}', which is not a rule. {fix}")


def _without_sections(sweeps: Any) -> Any:
    """Read `lines.max_buses`, and `max_buses` set under `lines`, as plain `max_buses`."""
    if not isinstance(sweeps, dict):
        return sweeps
    flat: dict[str, Any] = {}
    for name, values in sweeps.items():
        nested = name in ("lines", "rules") and isinstance(values, dict)
        for key, own in values.items() if nested else [(name, values)]:
            key = re.sub(r"^(lines|rules)\.", "", str(key))
            if key in flat:
                raise ValueError(f"has {key} twice. Keep one")
            if key in NOT_NUMBERS:
                raise ValueError(f"has {key}, which is not a number. Change it in a scenario")
            flat[key] = own
    return flat


def _valid_changes(changes: dict[str, float | None]) -> dict[str, float | None]:
    for key, value in changes.items():
        if key in Lines.model_fields:
            raise ValueError(f"has '{key}', which is a key of lines. Set it under lines")
        _check_key(key, RULES)
        _check_values(key, [value], PaperRules)
    return changes


def _valid_sweeps(sweeps: dict[str, list[float | None]]) -> dict[str, list[float | None]]:
    for key, values in sweeps.items():
        _check_key(key, [*RULES, *(key for key in Lines.model_fields if key not in NOT_NUMBERS)])
        _check_values(key, values, Lines if key in Lines.model_fields else PaperRules)
        if not values or len(set(map(value_text, values))) < len(values):
            raise ValueError(f"should list each value of {key} once, as in [40, 50, 60]")
    return sweeps


def _distinct_names(scenarios: dict[str, Any]) -> dict[str, Any]:
    taken = {BASE: "the base plan"}
    for name in scenarios:
        other = taken.setdefault(slug(name), name)
        if other is not name:
            raise ValueError(f"has the name '{name}', which is too like '{other}'. Change it")
    return scenarios


def _seeds(value: Any) -> Any:
    """Read a count as the seeds from 1 up to it."""
    return range(1, int(value) + 1) if re.fullmatch(r"\d{1,4}", str(value)) else value


def _each_once(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))


def value_text(value: float | None) -> str:
    return "none" if value is None else f"{value:.12g}"


def slug(name: str) -> str:
    """Make a name fit for a file. A sign stays a word, so that +20% and -20% differ."""
    return re.sub(r"[^\w-]+", "_", name.casefold().replace("+", "plus"))[:60]


class CentreChange(Strict):
    withdrawn: bool = False
    cost: Amount | None = None
    max_routes: Count | None = None
    required: bool | None = None


class Scenario(Strict):
    rules: Annotated[dict[str, Number | None], AfterValidator(_valid_changes)] = {}
    lines: LineChanges = LineChanges()
    centres: dict[str, CentreChange] = {}
    demand_factor: Positive = 1.0
    today: TodayChanges | None = None

    @model_validator(mode="before")
    @classmethod
    def _replace_alone(cls, content: Any) -> Any:
        """Read `replace` as `today.replace`."""
        if isinstance(content, dict) and "replace" in content and "today" not in content:
            others = {key: value for key, value in content.items() if key != "replace"}
            return others | {"today": {"replace": content["replace"]}}
        return content


class Comparison(Strict):
    methods: Annotated[tuple[Method, ...], Field(min_length=1), AfterValidator(_each_once)] = (
        "search", "exact", "mip", "ibfo", "bfo",
    )  # fmt: skip
    seeds: Annotated[
        tuple[Count, ...], Field(min_length=1), BeforeValidator(_seeds), AfterValidator(_each_once)
    ] = (1, 2, 3, 4, 5)
    seconds: Positive | None = None


Sweeps = Annotated[
    dict[str, list[Number | None]],
    BeforeValidator(_without_sections),
    AfterValidator(_valid_sweeps),
]
Scenarios = Annotated[dict[str, Scenario], AfterValidator(_distinct_names)]


def check_studies(sweeps: Sweeps, scenarios: Scenarios, rules: Rules, *, with_lines: bool) -> None:
    """Refuse a change that would do nothing to this kind of plan, or that no plan could keep."""
    changed = {f"sweeps.{key}": key for key in sweeps}
    for name, scenario in scenarios.items():
        changed |= {f"scenarios.{name}.rules.{key}": key for key in scenario.rules}
        changed |= {f"scenarios.{name}.lines.{key}": key for key in scenario.lines.model_dump()}
        if contradictions := Rules(**dict(rules) | scenario.rules).contradictions():
            raise ValueError(f"'scenarios.{name}.rules' cannot all hold: {contradictions[0]}")
    for place, key in changed.items():
        if with_lines and key in PAPER_RULES:
            raise ValueError(
                f"'{place}' has no effect with lines. Change lines.bus_types in a scenario"
            )
        if key in ("design_hour", "keep", "at_least_one"):
            raise ValueError(f"'{place}' holds for all of a run. Try it in a config of its own")
        if key in ("km_per_turn", "stop_spacing_m"):
            raise ValueError(f"'{place}' would change the matrices. Try it in a config of its own")
        if not with_lines and key in Lines.model_fields:
            raise ValueError(f"'{place}' is a key of lines. Add lines: {{}} to the config")
