"""The fields of a plan, as plan.json holds them. `plan` builds plans, and `costs` prices them."""

from typing import Any, Literal

from pydantic import SerializerFunctionWrapHandler, model_serializer

from ldfbrd.model.instance import Id, Passengers
from ldfbrd.support.validation import Amount, Count, Number, Strict


class Visit(Strict):
    demand: Id
    node: Count


class Route(Strict):
    id: Id
    centre: Id
    station: Id
    km: Amount
    minutes: Amount
    passengers: Passengers
    visits: tuple[Visit, ...]
    level: Id | None = None  # one of the instance's `levels`, if it has any

    @model_serializer(mode="wrap")
    def _without_an_unused_level(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key != "level" or value}


class Plan(Strict):
    """The centres to build and the routes to run.

    `optimal`, `infeasible` and `lower_bound` are stated only where they are proved.
    """

    format: Literal[1, 2] = 1
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    method: str = ""
    seconds: Amount = 0.0
    total_cost: Number | None = None
    lower_bound: Number | None = None
    centres: tuple[Id, ...] = ()
    routes: tuple[Route, ...] = ()
    unserved: tuple[Id, ...] = ()
    reasons: tuple[str, ...] = ()

    @model_serializer(mode="wrap")
    def _with_the_keys_of_its_format(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields: dict[str, Any] = dump(self)
        if self.format == 1 and not self.unserved:
            fields.pop("unserved", None)
        return fields

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")
