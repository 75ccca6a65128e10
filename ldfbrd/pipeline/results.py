"""Where a city's results are kept."""

from pathlib import Path


class Results:
    def __init__(self, name: str) -> None:
        self.folder = Path("results") / name
        self.layers = self.folder / "plan.gpkg"
        self.plan = self.folder / "plan.json"
        self.instance = self.folder / "instance.json"
        self.km = self.folder / "km.npy"
        self.minutes = self.folder / "minutes.npy"
        self.logs = self.folder / "logs"
        work = self.folder / "work"
        self.streets = work / "streets.json"
        self.names = work / "names.json"
        self.network = work / "network.npz"
        self.network_layers = work / "network.gpkg"
        self.places = work / "places.json"
        self.stops = work / "stops.json"
        self.summary = work / "summary.txt"

    def log(self, stage: str) -> Path:
        return self.logs / f"{stage}.log"
