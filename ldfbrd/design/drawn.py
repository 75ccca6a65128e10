"""A plan as a bus network, with its riders."""

from dataclasses import dataclass

from ldfbrd.config.lines import Lines
from ldfbrd.design.fixed_network import FixedNetwork
from ldfbrd.design.layouts import LineLayout
from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.evaluation.ridership import Assignment, Ridership
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.network.bus_network import BusNetwork


@dataclass(frozen=True)
class DrawnPlan:
    instance: Instance
    plan: Plan
    network: BusNetwork  # any kept lines, and then the plan's routes in their order
    assignments: dict[str, Assignment]  # by the id of the instance's point
    ridership: list[Ridership]  # by line

    @property
    def centres(self) -> list[str]:
        """The ids of the centres to build: the plan's, and those of any kept lines."""
        built = {*self.plan.centres, *(line.centre_id for line in self.network.lines)}
        return [centre.id for centre in self.instance.centres if centre.id in built]


@dataclass(frozen=True)
class DrawnLines(DrawnPlan):
    """Lines that run both ways, whose riders choose their own journeys."""

    given: FixedNetwork
    layouts: list[LineLayout]  # by line
    journeys: Journeys
    capacities: list[float]  # by line: the riders an hour for whom it has room
    enlarged: dict[str, str]  # the lines that riders overfilled, each with its level in the plan

    @property
    def settings(self) -> Lines:
        return self.given.settings
