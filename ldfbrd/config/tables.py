"""The config keys of the tables: where each comes from, and what is made of it."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from ldfbrd.config.values import Encoding, TableCrs
from ldfbrd.support.validation import Amount, Count, Positive, Strict, as_yes_or_no

# Estimated buildings are never a list of stops, so these have defaults of their own.
WITH_ESTIMATED_DEMAND = {
    "share": 0.02,
    "min_station_m": 500,
    "max_station_m": 2500,
    "aggregate_m": 250,
}

Section = TypeVar("Section")
# `true` switches a feature on with its defaults.
Switch = Annotated[
    Section | None, BeforeValidator(lambda v: {True: {}, False: None, None: v}[as_yes_or_no(v)])
]
Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str | int) else v)
]


class Columns(Strict):
    """The user's name for a column, where it differs from ours."""

    id: str | None = None
    name: str | None = None
    address: str | None = None
    lon: str | None = None
    lat: str | None = None
    x: str | None = None
    y: str | None = None
    position: str | None = None
    street: str | None = None
    number: str | None = None
    postcode: str | None = None
    town: str | None = None


class DemandColumns(Columns):
    passengers: str | None = None
    required: str | None = None
    estimated: str | None = None


class CentreColumns(Columns):
    cost: str | None = None
    max_routes: str | None = None
    required: str | None = None
    stations: str | None = None
    estimated: str | None = None


class Source(Strict):
    """A table in a file."""

    file: Path | None = None
    layer: str | None = None
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def path(self) -> Path:
        assert self.file, "an estimated table has no file to read"
        return self.file

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        estimated = getattr(self, "estimate", None) is not None
        if self.file and estimated:
            raise ValueError("has both file and estimate. Keep one of them")
        if not self.file and not estimated:
            other = ", or estimate: true" * hasattr(self, "estimate")
            raise ValueError(f"has no file. Add file: with the table's path{other}")
        return self


class Table(Source):
    crs: TableCrs | None = None
    columns: Columns = Columns()


class DemandEstimate(Strict):
    floor_m2_per_resident: Positive = 60.0
    total_residents: Annotated[Positive, Field(le=100_000_000)] | None = None


class DemandTable(Table):
    columns: DemandColumns = DemandColumns()
    estimate: Switch[DemandEstimate] = None
    passengers_each: Positive | None = None
    share: Positive = 1.0
    min_station_m: Amount = 0.0
    max_station_m: Positive | None = None
    aggregate_m: Positive | None = None
    skip_unreachable: bool = False
    groups: Annotated[Names, Field(max_length=20)] = ()

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_estimates(cls, content: Any) -> Any:
        estimate = content.get("estimate") if isinstance(content, dict) else None
        if estimate is not None and as_yes_or_no(estimate) is not False:
            return WITH_ESTIMATED_DEMAND | {k: v for k, v in content.items() if v is not None}
        return content

    @model_validator(mode="after")
    def _a_ring(self) -> Self:
        if self.max_station_m is not None and self.min_station_m >= self.max_station_m:
            raise ValueError("has min_station_m at or above max_station_m. Change one of them")
        if self.groups and self.estimate:
            raise ValueError("has groups, which an estimate lacks. Give a file with their columns")
        return self


class CentreEstimate(Strict):
    sites: Annotated[Count, Field(ge=1)] = 12
    m2_per_route: Positive = 300.0
    fixed_cost: Amount = 20.0
    cost_per_m2: Amount = 0.02


class CentreTable(Table):
    columns: CentreColumns = CentreColumns()
    estimate: Switch[CentreEstimate] = None


class StationTable(Table):
    select: Names = ()


class RouteColumns(Strict):
    route: str | None = None
    centre: str | None = None
    points: str | None = None
    station: str | None = None
    sequence: str | None = None
    headway_minutes: str | None = None
    buses_per_hour: str | None = None


class RouteTable(Source):
    columns: RouteColumns = RouteColumns()


class KeptColumns(Columns):
    line: str | None = None
    sequence: str | None = None
    direction: str | None = None
    via: str | None = None
    line_name: str | None = None
    headway_minutes: str | None = None
    buses_per_hour: str | None = None
    bus_type: str | None = None
    buses: str | None = None
    station_minute: str | None = None
    centre: str | None = None


class KeptTable(Table):
    columns: KeptColumns = KeptColumns()
