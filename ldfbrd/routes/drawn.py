"""A plan as a bus network, with its riders."""

from dataclasses import dataclass

from ldfbrd.buses.journeys import Journeys
from ldfbrd.buses.network import BusNetwork
from ldfbrd.config.lines import Lines
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.routes.ridership import Assignment, Ridership


@dataclass(frozen=True)
class DrawnPlan:
    instance: Instance
    plan: Plan
    network: BusNetwork  # its lines are in the order of the plan's routes
    assignments: dict[str, Assignment]  # by the id of the instance's point
    ridership: list[Ridership]  # by line


@dataclass(frozen=True)
class DrawnLines(DrawnPlan):
    """Lines that run both ways, whose riders choose their own journeys."""

    settings: Lines  # those that the instance was made from
    journeys: Journeys
    capacities: list[float]  # by line: the riders an hour for whom it has room
    enlarged: dict[str, str]  # the lines that riders overfilled, each with its level in the plan
