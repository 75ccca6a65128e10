"""Judge and improve lines from Python, with the code that the stages use."""

import tempfile
from collections.abc import Sequence
from functools import cached_property
from os import PathLike, cpu_count
from pathlib import Path
from typing import Any

from ldfbrd.config.loading import load_config
from ldfbrd.config.schema import Config
from ldfbrd.config.tables import KeptTable
from ldfbrd.design.design import Design, Designs
from ldfbrd.design.search.method import Effort
from ldfbrd.errors import InputError, closest
from ldfbrd.gis.files import write_geopackage
from ldfbrd.model.formats import read_instance
from ldfbrd.outputs.layers.editable import editable_lines
from ldfbrd.outputs.layers.lines import LineLayers
from ldfbrd.outputs.layers.plan import projected
from ldfbrd.places.kept_lines import KeptLine, read_kept_lines
from ldfbrd.stages.running import bring_up_to_date
from ldfbrd.stages.town import Town

# The search has no use for more cores than this.
MOST_THREADS = 4
GIVEN = "The given table"  # in messages, where a file would be named


class Result:
    """The verdict on some lines. Each layer is made when it is first asked for."""

    def __init__(self, layers: LineLayers, crs: str) -> None:
        self._makers, self._crs = layers.makers(), crs

    @cached_property
    def figures(self) -> Any:
        """A DataFrame like the table `figures` of plan.gpkg."""
        return self.layer("figures")

    def layer(self, name: str) -> Any:
        """Return any layer or table of plan.gpkg that depends on the lines."""
        if name not in self._makers:
            meant = closest(name, self._makers)
            fix = f"Did you mean {meant}?" if meant else f"It has: {', '.join(self._makers)}."
            raise InputError(f"The result has no layer '{name}'. {fix}")
        kind, make = self._makers[name]
        table = projected({name: (kind, make().copy())}, self._crs)[name][1]
        # As when the file is read, a column of whole numbers that has gaps becomes one of floats.
        whole = table.select_dtypes("Int64")
        return table.astype({key: float if whole[key].hasnans else int for key in whole})


class Study:
    """A town that is loaded once, on which any lines can be judged. See `open_study`.

    Lines are a table in the form of `lines.keep`: a GeoDataFrame or a DataFrame, or a file's path.
    """

    def __init__(self, config: Config, threads: int) -> None:
        self.config, self._threads = config, threads
        bring_up_to_date("build_instance", config, threads)
        if config.today:
            bring_up_to_date("judge_day", config, threads)
        if config.destinations:
            bring_up_to_date("join_destinations", config, threads)
        self._town = Town(config)
        self._instance = read_instance(self._town.results.instance)
        self._crs = config.output.crs or self._town.area.crs

    def lines(self) -> Any:
        """Return the plan's lines, with a row for each call. They are designed if need be."""
        bring_up_to_date("design_network", self.config, self._threads)
        return self._as_table(Designs.load(self._town.results.design).plan)

    def evaluate(self, lines: Any) -> Result:
        """Judge exactly these lines, beside those of today's buses that stay."""
        town, given = self._town, self._read(lines)
        designer = town.designer(kept=given)
        design = designer.finished(*town.routed(designer, given))
        return Result(
            LineLayers(town.area, self.config, self._instance, designer.judge, design), self._crs
        )

    def improve(self, lines: Any, seconds: float | None = None, seed: int | None = None) -> Any:
        """Search for lines with a better score, starting from these.

        Those that the config's `lines.keep` names stay as they are. Any other may be changed or
        dropped. With no `seconds`, the effort depends on the town's size, and a seed repeats.
        """
        if seconds is not None and not seconds > 0:
            raise InputError(f"seconds is {seconds}. Give a time above 0, or leave it out.")
        town, given = self._town, self._read(lines)
        names = (
            {line.id for line in town.kept_lines}
            if self.config.lines and self.config.lines.keep
            else ()
        )
        layouts, _ = town.routed(town.designer(kept=given), given)
        layouts = [one if one.id in names else one._replace(kept=None) for one in layouts]
        designer = town.designer(kept=[line for line in given if line.id in names])
        effort = Effort(seconds, self.config.solver.seed if seed is None else seed, self._threads)
        return self._as_table(designer.finished(designer.improved(layouts, effort)))

    def _as_table(self, design: Design) -> Any:
        return editable_lines(design, self._town.area)["stops"][1].to_crs(self._crs)

    def _read(self, lines: Any) -> Sequence[KeptLine]:
        """Read lines with the one reader of kept lines, so that they get the same checks."""
        near = self._town.area.places.near
        if isinstance(lines, str | PathLike):
            return read_kept_lines(KeptTable(file=Path(lines)), near)
        if not hasattr(lines, "to_csv"):
            kind = type(lines).__name__
            raise InputError(f"The lines are a {kind}. Give a table like study.lines(), or a path.")
        if lines.empty:
            return []
        with tempfile.TemporaryDirectory() as folder:
            if hasattr(lines, "set_crs"):
                if lines.crs is None:
                    raise InputError("The lines have no CRS. Give them one with set_crs.")
                path = Path(folder, "lines.gpkg")
                write_geopackage(path, {"lines": ("Unknown", lines.reset_index(drop=True))})
            else:
                lines.to_csv(path := Path(folder, "lines.csv"), index=False)
            try:
                found = read_kept_lines(KeptTable(file=path), near)
            except InputError as error:
                raise InputError(str(error).replace(str(path), GIVEN)) from None
        return [line._replace(source=line.source.replace(str(path), GIVEN)) for line in found]


def open_study(config: str | PathLike[str] | Config, *, threads: int | None = None) -> Study:
    """Load a town from its config, in a project folder. Stages that are out of date are run."""
    loaded = config if isinstance(config, Config) else load_config(Path(config))
    if loaded.lines is None:
        raise InputError("A study is of lines, and this config has none. Add lines: {} to it.")
    return Study(loaded, threads or min(cpu_count() or 1, MOST_THREADS))
