"""The config's `lines`: the buses on offer, and what riders' time is worth."""

from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    WrapValidator,
    model_serializer,
    model_validator,
)

from ldfbrd.config.tables import KeptTable
from ldfbrd.config.values import TimeOfDay
from ldfbrd.support.validation import Amount, Count, Number, Positive, Strict, as_yes_or_no

# The keys that no default can get right for a city. Left out, they are called illustrative.
DEFAULT_PRICES = ("bus_types", "cost_per_rider_hour", "cost_per_unserved_rider", "hours_per_year")
# What a config with `lines` has where it says nothing, in the sections that it shares.
WITH_LINES: dict[str, dict[str, Any]] = {
    "traffic": {"paths": "bus"},
    "walking": {"max_m": 400},
    "network": {"max_snap_m": 400},
}
# Yearly costs of estimated centres, in the money of the default bus and not in thousands.
SITE_COSTS = {"fixed_cost": 20_000, "cost_per_m2": 20}

TODAY = "today"  # as an operating budget: what the replaced routes cost
MOST_COMBINATIONS = 500
# Any ride may be this much longer than `max_detour` allows, or short ones could never be shared.
DETOUR_MINUTES = 3.0


class BusType(Strict):
    name: Annotated[str, Field(pattern=r"\S")]
    places: Annotated[Count, Field(ge=1, le=10_000)]
    cost_per_hour: Amount
    cost_per_km: Amount = 0.0


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float | str | dict) else value


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(values)))


def _named_once(types: tuple[BusType, ...]) -> tuple[BusType, ...]:
    for name, count in Counter(bus.name for bus in types).items():
        if count > 1:
            raise ValueError(f"has the name '{name}' twice. Give each type its own")
    return types


Headways = Annotated[
    tuple[Annotated[Number, Field(ge=1, le=240)], ...],
    Field(min_length=1),
    BeforeValidator(_as_list),
    AfterValidator(_rising),
]
BusTypes = Annotated[
    tuple[BusType, ...], Field(min_length=1), BeforeValidator(_as_list), AfterValidator(_named_once)
]


def _sum_or_today(value: Any, as_sum: Callable[[Any], Any]) -> Any:
    if isinstance(value, str) and value.strip().casefold() == TODAY:
        return TODAY
    if isinstance(value, str) and value.strip().isalpha():
        raise ValueError(f"is '{value}'. Give a sum a year, or {TODAY}")
    return None if value is None else _AMOUNT.validate_python(value)


_AMOUNT = TypeAdapter[float](Amount)
Budget = Annotated[Amount | Literal["today"] | None, WrapValidator(_sum_or_today)]


class Lines(Strict):
    headways: Headways = (10.0, 15.0, 20.0, 30.0)
    bus_types: BusTypes = (BusType(name="midi", places=50, cost_per_hour=45, cost_per_km=0.9),)
    max_buses: Count | None = None
    operating_budget: Budget = None  # a year. `None`: lines must pay their way
    improve: bool = True
    keep: KeptTable | None = None
    max_new_lines: Annotated[Count, Field(le=10_000)] | None = None
    at_least_one: bool = False
    cost_per_rider_hour: Amount = 10.0
    wait_weight: Amount = 2.0
    walk_weight: Amount = 2.0
    cost_per_unserved_rider: Amount | None = 14.0
    max_detour: Annotated[Number, Field(ge=1, le=100)] | None = 1.5
    km_per_turn: Annotated[Amount, Field(le=100)] = 1.25
    cost_per_line: Amount = 10.0
    stop_spacing_m: Annotated[Number, Field(ge=100, le=5000)] | None = 400.0
    design_hour: TimeOfDay | None = None  # `None`: 07:30, or in the service's peak
    centres_are: Literal["depots", "termini"] = "depots"
    hours_per_year: Annotated[Positive, Field(le=8784)] = 4500.0
    hours_per_day: Annotated[Positive, Field(le=24)] = 15.0
    recovery_share: Amount = 0.1
    min_recovery_minutes: Amount = 5.0
    reliability: Annotated[Amount, Field(le=0.999)] | None = None

    @model_validator(mode="after")
    def _few_enough_ways_to_run(self) -> Self:
        if (count := len(self.headways) * len(self.bus_types)) > MOST_COMBINATIONS:
            raise ValueError(
                f"has {count:,} pairs of a headway and a bus type, and the limit is "
                f"{MOST_COMBINATIONS}. Offer fewer"
            )
        return self

    @property
    def budget(self) -> float | None:
        """The operating budget a year, in keys whose `today` has been turned into a sum."""
        assert not isinstance(self.operating_budget, str)
        return self.operating_budget

    @property
    def per_rider_minute(self) -> float:
        return self.cost_per_rider_hour / 60

    @property
    def illustrative(self) -> list[str]:
        """The prices that stand at their defaults."""
        return [
            key for key in DEFAULT_PRICES if getattr(self, key) == Lines.model_fields[key].default
        ]


class LineChanges(Lines):
    """The keys that a scenario sets."""

    @model_serializer(mode="wrap")
    def _those_given(self, dump: Any) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


def with_defaults_of_lines(content: dict[str, Any]) -> dict[str, Any]:
    """Fill in a config that has `lines`. What is malformed stays so, to be reported."""

    def over(defaults: dict[str, Any], given: Any) -> Any:
        if not isinstance(given, dict):
            return defaults if given is None else given
        return given | {key: value for key, value in defaults.items() if given.get(key) is None}

    content = content | {key: over(own, content.get(key)) for key, own in WITH_LINES.items()}
    is_keyed = isinstance(content["lines"], dict | Lines)
    if _limits_km([content.get(key) for key in ("rules", "sweeps", "scenarios")]):
        content["lines"] = over({"km_per_turn": 0}, content["lines"])  # or the limit would count it
    content["demand"] = content.get("demand") or {"estimate": True}
    if dict(content["lines"] if is_keyed else {}).get("cost_per_unserved_rider", "") is not None:
        content["demand"] = over({"skip_unreachable": True}, content["demand"])
    centres = content["centres"] = content.get("centres") or None
    if isinstance(centres, dict):
        estimate = {} if as_yes_or_no(centres.get("estimate")) else centres.get("estimate")
        if isinstance(estimate, dict):
            content["centres"] = centres | {"estimate": over(SITE_COSTS, estimate)}
    return content


def _limits_km(content: Any) -> bool:
    if isinstance(content, dict):
        given = (key for key, value in content.items() if value is not None)
        return any(str(key).endswith("max_route_km") or _limits_km(content[key]) for key in given)
    return isinstance(content, list) and any(map(_limits_km, content))
