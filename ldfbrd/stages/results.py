"""Where a city's results are kept."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path("results")
REPORTING_STAGES = (
    "export_layers", "collect_studies", "compare_methods", "export_mip", "export_report",
)  # fmt: skip


class Results:
    """A city's files as the stages know them, for whom each result is its copy in `work/copies`.

    `published()` has the paths that users know. See `publishing.py`.
    """

    root = ROOT  # the folder of the cities' folders
    # The files that are published, as a pattern of paths in the city's folder. They are those that
    # users open, and the layers that the next run compares its own with.
    KEPT = (
        r"(?:plan\.(?:gpkg|qgz|xlsx|json)|report\.html|gtfs(?:_with_today)?\.zip"
        r"|(?:baseline|instance)\.json|(?:km|minutes)\.npy|editable/(?:lines|today)\.gpkg|mip/model\.(?:lp|mps)"
        r"|studies/(?:sweep_\w+|scenarios|comparison|convergence)\.(?:csv|png|gpkg)"
        r"|studies/plans/[^/]+/(?:instance|plan)\.json|work/(?:network|evaluation)\.gpkg)"
    )

    def __init__(self, name: str, root: Path | None = None, *, is_published: bool = False) -> None:
        self.name, self.root = name, root or self.root
        city = self.root / name
        work = city / "work"
        self.copies = work / "copies"
        self.folder = city if is_published else self.copies
        self.layers = self.folder / "plan.gpkg"
        self.project = self.folder / "plan.qgz"
        self.report = self.folder / "report.html"
        self.workbook = self.folder / "plan.xlsx"
        self.gtfs = self.folder / "gtfs.zip"
        self.gtfs_with_today = self.folder / "gtfs_with_today.zip"
        self.baseline = self.folder / "baseline.json"
        self.plan = self.folder / "plan.json"
        self.instance = self.folder / "instance.json"
        self.km = self.folder / "km.npy"
        self.minutes = self.folder / "minutes.npy"
        self.unplaced = city / "unplaced.gpkg"
        self.estimates = city / "estimates"
        self.editable_lines = self.folder / "editable" / "lines.gpkg"
        self.editable_today = self.folder / "editable" / "today.gpkg"
        self.logs = city / "logs"
        self.reading = work / "tables.json"
        self.streets = work / "streets.json"
        self.names = work / "names.json"
        self.network = work / "network.npz"
        self.left_out = work / "left_out.json"
        self.footpaths = work / "footpaths.arrays"
        self.walks = work / "walks.arrays"
        self.network_layers = self.folder / "work" / "network.gpkg"
        self.places = work / "places.json"
        self.sources = work / "sources.json"
        self.stops = work / "stops.json"
        self.trains = work / "trains.json"
        self.today = work / "today.json"
        self.today_journeys = work / "today_journeys.npz"
        self.today_day = work / "today_day.json"
        self.today_operations = work / "today_operations.json"
        self.today_hours = work / "today_hours.npy"
        self.map_edge = work / "map_edge.json"
        self.destinations = work / "destinations.json"
        self.destination_pairs = work / "destinations.arrays"
        self.kept = work / "kept.json"
        self.kept_routes = work / "kept_routes.json"
        self.design = work / "design.json"
        self.evaluation = self.folder / "work" / "evaluation.gpkg"
        # Only the rules of earlier releases name these three.
        self.drawn = work / "drawn.gpkg"
        self.buses = work / "buses.json"
        self.overview = work / "overview.json"
        self.study_rows = work / "studies.json"
        self.retired = work / "retired"
        self.ledger = work / "published.json"
        self.tickets = work / "done" / "tickets.json"
        self._work = work
        self.summaries = {stage: work / "summaries" / f"{stage}.txt" for stage in REPORTING_STAGES}
        self.studies = self.folder / "studies"
        self.study_plans = self.studies / "plans"
        self.scenario_table = self.studies / "scenarios.csv"
        self.scenario_layers = self.studies / "scenarios.gpkg"
        self.comparison_table = self.studies / "comparison.csv"
        self.convergence_table = self.studies / "convergence.csv"
        self.convergence_chart = self.studies / "convergence.png"
        self.mip_files = [self.folder / "mip" / f"model.{suffix}" for suffix in ("lp", "mps")]

    @classmethod
    @contextmanager
    def under(cls, root: Path) -> Iterator[None]:
        """Keep every city's results in another folder for a while, as a module's `prefix` asks."""
        before, cls.root = cls.root, root
        try:
            yield
        finally:
            cls.root = before

    def published(self) -> "Results":
        return Results(self.name, self.root, is_published=True)

    def result_of(self, path: Path) -> Path | None:
        """Return the result that a file is the copy of, if it is one."""
        if not path.is_relative_to(self.copies):
            return None
        return self.root / self.name / path.relative_to(self.copies)

    def as_published(self, text: str) -> str:
        """Return a message with the path of the result in the place of that of any copy."""
        return text.replace(str(self.copies), str(self.root / self.name))

    def named_files(self) -> set[Path]:
        return {path for path in vars(self).values() if isinstance(path, Path)}

    def record(self, job: str) -> Path:
        """What the job's outputs were made from."""
        return self._work / "made_from" / f"{job}.json"

    def mark(self, job: str) -> Path:
        """An empty file, which says that the job's outputs are those that Snakemake had made."""
        return self._work / "done" / job

    def sweep(self, key: str, suffix: str) -> Path:
        return self.studies / f"sweep_{key}.{suffix}"

    def study_plan(self, variant: str) -> list[Path]:
        return [self.study_plans / variant / name for name in ("instance.json", "plan.json")]

    def variant(self, variant: str) -> Path:
        return self._work / "variants" / f"{variant}.json"

    def variant_lines(self, variant: str) -> Path:
        return self._work / "variants" / f"{variant}.lines.json"

    def method_run(self, method: str, seed: int | str) -> Path:
        return self._work / "methods" / f"{method}-{seed}.json"

    def downloads(self, stage: str) -> Path:
        """Only the rules of earlier releases name this."""
        return self._work / "downloads" / f"{stage}.json"

    def warnings(self, stage: str) -> Path:
        return self._work / "warnings" / f"{stage}.json"

    def log(self, stage: str, *job: str) -> Path:
        return self.logs / f"{'-'.join([stage, *job])}.log"
