"""What `design_network` makes: a bus network, with what only its designer can say of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pydantic import ConfigDict, with_config

from ldfbrd.design.layouts import LineFault, LineLayout
from ldfbrd.evaluation.score import Score
from ldfbrd.model.plan import Plan
from ldfbrd.network.bus_network import BusNetwork
from ldfbrd.support.typed_files import read_typed, write_typed


@dataclass(frozen=True)
class Design:
    """A network with its trips. Any kept lines come first. One-way routes have only `network`."""

    network: BusNetwork
    layouts: tuple[LineLayout, ...] = ()  # by line
    faults: tuple[LineFault, ...] = ()  # that were found in routing the kept lines
    start: Score | None = None  # that of the optimiser's plan, if a search went on from it
    worth: dict[str, float] = field(default_factory=dict)  # what each new line lowers the score by
    uncovered: dict[str, str] = field(default_factory=dict)  # why, for each such demand point
    no_line_pays: str = ""  # what would make the best one pay


class Baseline(NamedTuple):
    plan: Plan  # with the rules that it breaks as its `reasons`
    design: Design


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass(frozen=True)
class Designs:
    plan: Design
    baseline: Baseline | None = None

    def save(self, path: Path) -> None:
        write_typed(path, Designs, self)

    @staticmethod
    def load(path: Path) -> "Designs":
        return read_typed(path, Designs)
