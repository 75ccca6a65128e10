"""Every key of a city config, and the one place where defaults are set."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from ldfbrd.config.destinations import DestinationTable
from ldfbrd.config.lines import TODAY, Lines, with_defaults_of_lines
from ldfbrd.config.rules import PaperRules, Rules
from ldfbrd.config.service import PaperService, Service
from ldfbrd.config.simulation import Simulation
from ldfbrd.config.studies import Comparison, Scenarios, Sweeps, check_studies
from ldfbrd.config.tables import CentreTable, DemandTable, RouteTable, StationTable, Table
from ldfbrd.config.today import Today
from ldfbrd.config.values import Crs, Url
from ldfbrd.errors import closest
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.support.validation import Amount, Count, Number, Positive, Strict

RoadClass = Literal[
    "motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential",
    "living_street", "service", "busway", "road", "pedestrian", "track",
]  # fmt: skip
# `bus` paths count braking and other delays apart, so their dwell is the time at the kerb alone.
DWELL_AT_THE_KERB_MINUTES = 0.25


class Network(Strict):
    file: Path | None = None
    place: str | None = None
    bbox: tuple[Number, Number, Number, Number] | None = None
    boundary: Path | None = None
    margin_m: Amount | None = None
    max_snap_m: Positive = 300.0
    opposite_stop_m: Amount = 80.0
    overpass_url: Url = "https://overpass-api.de/api"
    nominatim_url: Url | None = None
    cache: Path = Path("resources/cache")

    @field_validator("bbox")
    @classmethod
    def _west_south_east_north(cls, bbox: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bbox and not (-180 <= bbox[0] < bbox[2] <= 180 and -90 <= bbox[1] < bbox[3] <= 90):
            raise ValueError(f"is {list(bbox)}. Give [west, south, east, north] in degrees")
        return bbox

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        given = [key for key in ("place", "bbox", "boundary") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"has {' and '.join(given)}. Keep one of them")
        return self


class Geocoding(Strict):
    nominatim_url: Url | None = None


class Bus(Strict):
    height_m: Positive = 3.2
    width_m: Positive = 2.55
    length_m: Positive = 12.0
    weight_t: Positive = 18.0
    max_speed_kmh: Positive = 50.0
    average_speed_kmh: Positive | None = None
    dwell_minutes: Amount = 0.5
    braking_seconds: Amount = 8.5


class Traffic(Strict):
    side: Literal["right", "left"] = "right"
    paths: Literal["shortest", "fastest", "bus"] = "shortest"
    speed_factors: dict[str, Positive] = {}
    closed_ways: tuple[Count, ...] = ()
    closed_areas: Path | None = None
    dead_end_u_turns: bool | None = True  # `None`: only if a bus could not get about without
    u_turn_minutes: Amount = 1.0
    signal_seconds: Amount = 15.0
    junction_seconds: Amount = 5.0
    turn_seconds: Amount = 8.0

    @model_validator(mode="before")
    @classmethod
    def _turning_places_for_bus_paths(cls, content: Any) -> Any:
        if isinstance(content, dict) and content.get("paths") == "bus":
            return {"dead_end_u_turns": None} | content
        return content

    def has_own_speeds(self, bus: Bus) -> bool:
        return bool(self.speed_factors or bus.average_speed_kmh)

    def delays(self, bus: Bus) -> bool:
        """Tell whether delays add to the minutes. An average speed has them in it already."""
        return self.paths == "bus" and bus.average_speed_kmh is None

    @field_validator("speed_factors")
    @classmethod
    def _road_classes(cls, factors: dict[str, float]) -> dict[str, float]:
        known = ["default", *get_args(RoadClass)]
        for key in factors:
            if key not in known:
                meant = closest(key, known)
                fix = f"Use '{meant}'" if meant else f"The classes are: {', '.join(known)}"
                raise ValueError(f"has '{key}', which is not a road class. {fix}")
        return factors


class Walking(Strict):
    max_m: Positive | None = None
    cost_per_passenger_km: Amount = 0.0
    choices: Annotated[Count, Field(ge=1, le=8)] = 4
    existing_stops_only: bool = False
    bus_stops: Table | None = None

    @property
    def at_osm_stops(self) -> bool:
        return self.existing_stops_only and self.bus_stops is None


class Output(Strict):
    crs: Crs | None = None
    title: str | None = None
    note: str | None = None


class Config(Strict):
    """A validated city config."""

    name: str
    lines: Lines | None = None
    network: Network = Network()
    geocoding: Geocoding = Geocoding()
    demand: DemandTable
    centres: CentreTable | None = Field(default=None, validate_default=True)
    stations: StationTable
    traffic: Traffic = Traffic()
    bus: Bus = Field(default=Bus(), validate_default=True)
    walking: Walking = Walking()
    rules: Rules = Field(default=None, validate_default=True)
    solver: SolverOptions = SolverOptions()
    output: Output = Output()
    baseline: RouteTable | None = None
    service: Service | None = None
    today: Today | None = None
    simulation: Simulation = Simulation()
    sweeps: Sweeps = {}
    scenarios: Scenarios = {}
    comparison: Comparison = Comparison()
    destinations: DestinationTable | None = Field(default=None, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_sections(cls, content: Any) -> Any:
        """Read a section whose keys are all commented out as one with no keys."""
        if not isinstance(content, dict):
            return content
        optional = {"name", "baseline", "service", "today", "destinations"}
        rules = content.get("rules")
        # A dump of a config for the paper's plan has `lines: null` beside its bus.
        if isinstance(rules, Rules) or (isinstance(rules, dict) and rules.get("bus_capacity")):
            optional.add("lines")
        content = {k: {} if v is None and k not in optional else v for k, v in content.items()}
        return content if content.get("lines") is None else with_defaults_of_lines(content)

    @field_validator("centres", "rules", "service", mode="before")
    @classmethod
    def _what_the_paper_needs(cls, section: Any, info: ValidationInfo) -> Any:
        """Ask a config without `lines` for its centres, its bus and its headway."""
        key = info.field_name
        if info.data.get("lines", "at fault") is not None:
            return {} if section is None and key == "rules" else section
        if section is None and key != "service":
            raise PydanticKnownError("missing")
        if isinstance(section, dict) and key != "centres":
            return (PaperRules if key == "rules" else PaperService).model_validate(section)
        return section

    @field_validator("destinations")
    @classmethod
    def _estimated_if_routes_go(cls, table: Any, info: ValidationInfo) -> Any:
        """Judge other journeys too, unless told not to, when a plan may make them worse."""
        todays = [
            info.data.get("today"),
            *(s.today for s in info.data.get("scenarios", {}).values()),
        ]
        if table is None and todays[0] and any(today and today.replace for today in todays):
            return DestinationTable(estimate=True)
        return table

    @model_validator(mode="after")
    def _consistent_studies(self) -> Self:
        check_studies(self.sweeps, self.scenarios, self.rules, with_lines=self.lines is not None)
        of_lines = {"today": self.today, "destinations": self.destinations}
        for key, value in (of_lines | {"demand.groups": self.demand.groups}).items():
            if value and self.lines is None:
                raise ValueError(f"'{key}' is for a plan of lines. Add lines: {{}} to the config")
        for name, scenario in self.scenarios.items():
            if scenario.today and self.today is None:
                raise ValueError(f"'scenarios.{name}' replaces routes. Add today: with their feed")
        if self.spends_todays_cost and self.today is None:
            raise ValueError(
                "'operating_budget: today' is what the replaced routes cost, and the config has no "
                "today. Add today: with their feed and replace, or give a sum a year"
            )
        return self

    @property
    def spends_todays_cost(self) -> bool:
        """Whether the plan or a scenario has `operating_budget: today`."""
        every = [self.lines, *(scenario.lines for scenario in self.scenarios.values())]
        return any(keys and keys.operating_budget == TODAY for keys in every)

    @field_validator("name")
    @classmethod
    def _folder_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        if not re.fullmatch(r"\w([\w .-]*\w)?", name):
            raise ValueError(f"is {name!r}. It names a folder: use letters, digits, - and _")
        return name

    @field_validator("bus")
    @classmethod
    def _dwell_for_bus_paths(cls, bus: Bus, info: ValidationInfo) -> Bus:
        if "dwell_minutes" in bus.model_fields_set or not info.data.get(
            "traffic", Traffic()
        ).delays(bus):
            return bus
        return bus.model_copy(update={"dwell_minutes": DWELL_AT_THE_KERB_MINUTES})

    @field_validator("rules")
    @classmethod
    def _consistent(cls, rules: Rules) -> Rules:
        if contradictions := rules.contradictions():
            raise ValueError(f"cannot all hold: {contradictions[0]}")
        return rules

    @field_validator("walking")
    @classmethod
    def _with_a_maximum(cls, walking: Walking) -> Walking:
        if walking.max_m is None and (walking.existing_stops_only or walking.bus_stops):
            raise ValueError("has bus stops but no max_m. Add the longest walk to one, in metres")
        return walking
