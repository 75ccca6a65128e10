"""How to solve, as given in a config or on the command line."""

from typing import Annotated, Literal

from pydantic import Field

from ldfbrd.support.validation import Amount, Count, Positive, Strict

Method = Literal["auto", "search", "exact", "mip", "ibfo", "bfo"]
Share = Annotated[Amount, Field(le=1)]
AtLeastOne = Annotated[Count, Field(ge=1)]
# Up to here, `auto` and `exact` try to prove one-way routes with no search, nor its compiling.
MAX_POINTS_WITHOUT_SEARCH = 20


class MipOptions(Strict):
    max_nodes: AtLeastOne = 50_000


class ForagingOptions(Strict):
    """The parameters of `ibfo` and `bfo`. The paper gives no values, so these are ours."""

    evaluations: AtLeastOne = 500_000
    bacteria: Annotated[Count, Field(ge=4, le=10_000)] = 100
    chemotaxis_steps: AtLeastOne = 30
    swim_steps: Count = 4
    reproductions: AtLeastOne = 2
    step: Positive = 4.0
    migration: Share = 0.25
    sigma: Share = 0.99
    elites: AtLeastOne = 2
    low_diversity: Share = 0.3
    exchanged: Count = 2


class SolverOptions(Strict):
    method: Method = "auto"
    seconds: Positive | None = None
    seed: Count = 1
    mip: MipOptions = MipOptions()
    foraging: ForagingOptions = ForagingOptions()
