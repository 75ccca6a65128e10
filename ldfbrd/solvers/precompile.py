"""Precompile a method's kernels by solving a tiny case, while the real one is being prepared."""

import numpy as np

from ldfbrd.model.instance import Centre, DemandPoint, Instance, Rules, Station, Stop
from ldfbrd.solvers.solve import PROVERS, solve

# A method loads its kernels first, so one that cannot tell when it is done need not go on.
MOMENT_SECONDS = 0.01


def precompile(method: str) -> None:
    x, y = np.array([(0, 0), (5, 1), (2, 6), (1, 2), (4, 3), (0, 4), (3, 1), (5, 5)]).T
    km = np.hypot(x - x[:, None], y - y[:, None])
    instance = Instance(
        rules=Rules(cost_per_km=1, bus_capacity=3),
        centres=tuple(Centre(id=f"D{node}", node=node, cost=2) for node in (0, 1)),
        stations=(Station(id="M", node=2),),
        demand=tuple(
            DemandPoint(id=f"C{node}", passengers=1, stops=(Stop(node=node),))
            for node in range(3, len(km))
        ),
        km=km,
        minutes=3 * km,
    )
    solve(instance, method=method, seconds=None if method in PROVERS else MOMENT_SECONDS)
