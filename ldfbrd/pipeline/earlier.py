"""The names that Snakefiles copied from earlier releases use. Their rules list their own files."""

from pathlib import Path
from typing import Any

from ldfbrd.config.schema import Config
from ldfbrd.stages.catalogue import (
    ALL_STAGES,
    paths_in,
    places_need_streets,
    rail_feed,
    study_files,
    table_files,
)
from ldfbrd.stages.results import Results


def earlier_files(c: Config, r: Results) -> dict[str, list[Path]]:
    keep = c.lines and c.lines.keep
    files: dict[str, list[Any]] = {
        "tables": table_files(c),
        "street_file": [c.network.file],
        "boundary": [c.network.boundary],
        "closures": [c.traffic.closed_areas],
        "network_for_places": [places_need_streets(c) and r.network],
        "footpaths": [c.walking.max_m and r.streets],
        "variant_plans": ALL_STAGES["solve_variants"].outputs(c, r),
        "method_runs": ALL_STAGES["run_methods"].outputs(c, r),
        "study_files": study_files(c, r),
        "study_rows": [(c.sweeps or c.scenarios) and r.study_rows],
        "own_routes": [c.baseline and c.baseline.path],
        "baseline": [c.baseline and r.baseline],
        "rail_feed": [rail_feed(c)],
        "trains": [],  # which a stage that they lack now writes
        "kept_file": [keep and keep.path],
        "kept": [keep and r.kept],
        "kept_to_plan_around": [c.lines and keep and c.lines.max_new_lines != 0 and r.kept],
        "todays_feed": list(c.today.files) if c.today else [],
        "today": [c.today and r.today],
        "today_judged": [c.today and [r.today, r.today_journeys]],
        "editable": [c.lines and r.editable_lines, c.today and r.editable_today],
        "gtfs": [c.service and r.gtfs],
    }
    drawn_with = [files[name] for name in ("baseline", "study_rows", "study_files")]
    files["finished"] = [r.instance, r.plan, r.layers, drawn_with]
    return {name: paths_in(listed) for name, listed in files.items()}
