"""Find earliest arrivals with ferrobus, for benchmarks.destinations.

Usage: python benchmarks/destinations_peer.py QUESTION.json ANSWER.json

This needs only ferrobus, which is no dependency: `pip install ferrobus` in its own environment.
"""

import json
import sys
from datetime import date
from pathlib import Path

import ferrobus

LONGEST_WALK_S, NEAREST_STOPS, LONGEST_CHANGE_S = 3600, 400, 600


def main(question, answer):
    asked = json.loads(question.read_bytes())
    day = date.fromisoformat(asked["date"])
    model = ferrobus.create_transit_model(asked["streets"], [asked["feed"]], day, LONGEST_CHANGE_S)

    def point(lon, lat):
        return ferrobus.create_transit_point(lat, lon, model, LONGEST_WALK_S, NEAREST_STOPS)

    places = [point(*place) for place in asked["places"]]

    def seconds(home, time_s, buses):
        # Its max_transfers counts the buses: with 0, everyone walks.
        routes = ferrobus.find_routes_one_to_many(model, home, places, time_s, buses)
        return [route["travel_time_seconds"] if route else 1e9 for route in routes]

    homes = [point(*home) for home in asked["homes"]]
    found = [
        [[seconds(home, time_s, buses) for time_s in asked["times_s"]] for home in homes]
        for buses in asked["buses"]
    ]
    answer.write_text(json.dumps(found))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
