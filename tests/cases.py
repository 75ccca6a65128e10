"""A case small enough to work out by hand.

Everything lies on one line, at these km, and buses do 30 km/h:

    D1 0    C1 1    C2 2    M 5    C3 8    D2 10

One bus for all runs 0 > 1 > 2 > 8 > 5, which is 11 km, for 10 + 11 = 21.
"""

import json

SPOTS = [0, 1, 2, 5, 8, 10]


def line_case(**rules):
    km = [[abs(a - b) for b in SPOTS] for a in SPOTS]
    return {
        "format": 1,
        "name": "line",
        "rules": {"cost_per_km": 1, "bus_capacity": 60} | rules,
        "centres": [{"id": "D1", "node": 0, "cost": 10}, {"id": "D2", "node": 5, "cost": 9}],
        "stations": [{"id": "M", "node": 3}],
        "demand": [
            {"id": f"C{number}", "passengers": 20, "stops": [{"node": node}]}
            for number, node in enumerate((1, 2, 4), 1)
        ],
        "km": km,
        "minutes": [[2 * leg for leg in row] for row in km],
    }


def line_plan():
    visits = [{"demand": f"C{number}", "node": node} for number, node in enumerate((1, 2, 4), 1)]
    route = {"id": "R1", "centre": "D1", "station": "M", "km": 11, "minutes": 22, "passengers": 60}
    return {
        "format": 1,
        "status": "feasible",
        "method": "search",
        "seconds": 0.1,
        "total_cost": 21,
        "lower_bound": None,
        "centres": ["D1"],
        "routes": [route | {"visits": visits}],
    }


def saved(content, path):
    path.write_text(json.dumps(content), encoding="utf-8")
    return path
