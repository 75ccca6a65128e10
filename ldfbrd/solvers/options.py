"""How to solve, as given in a config or on the command line."""

from typing import Literal

from ldfbrd.validation import Count, Positive, Strict


class SolverOptions(Strict):
    method: Literal["auto", "search"] = "auto"
    seconds: Positive | None = None
    seed: Count = 1
