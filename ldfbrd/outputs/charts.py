"""The charts of a sweep of lines, and of the comparison of methods."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ldfbrd.config.studies import value_text
from ldfbrd.outputs.figures.headline import TITLES
from ldfbrd.outputs.sweep_chart import COLOURS, FALLBACK_FONTS
from ldfbrd.studies.tables import RULE_TITLES, MethodRun, Row
from ldfbrd.support.files import replacing

TAKES = ("buses", "operator_cost_per_year")
GIVES = ("covered_percent", "mean_minutes")


@contextmanager
def _figure(path: Path, width: float, height: float = 4.6) -> Iterator[Figure]:
    installed = font_manager.get_font_names()
    style: Any = {
        "font.family": ["DejaVu Sans", *(font for font in FALLBACK_FONTS if font in installed)],
        "text.parse_math": False,  # a $ in a user's id is not a formula
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=130)


def draw_service_sweep(path: Path, key: str, rows: list[Row]) -> None:
    """Draw what riders get, in coverage and minutes, against the buses and the money it takes."""
    alike = defaultdict(list)
    for row in (row for row in rows if row["objective"] is not None):
        alike[tuple(row[figure] for figure in (*TAKES, *GIVES))].append(row)
    plans = [alike[figures] for figures in sorted(alike, key=lambda one: one[:2])]
    with _figure(path, 9.5, 6) as figure:
        panels = figure.subplots(2, 2, sharex="col", sharey="row")
        for (down, gives), (across, takes) in product(enumerate(GIVES), enumerate(TAKES)):
            panel = panels[down, across]
            shown = sorted(plans, key=lambda p: p[0][takes])
            x, y = ([plan[0][name] for plan in shown] for name in (takes, gives))
            # An empty line that is not clipped would seem to reach to the figure's corner.
            panel.plot(x, y, "o-", color=COLOURS[down], clip_on=not shown)
            if not any(plan[0][takes] for plan in plans):
                panel.set_xlim(-0.1, 1)
            for plan, *at in zip(shown, x, y, strict=True):
                values = ", ".join(value_text(row[key]) for row in plan)
                label = f"{at[1]:.0f}%" if not down else f"{at[1]:.1f}"
                panel.annotate(
                    values if across else label, at, (0, 7), textcoords="offset points",
                    ha="center", fontsize=8.5,
                )  # fmt: skip
            panel.grid(color="#e6e9ec")
            panel.set(xlabel=TITLES[takes][0], ylabel=TITLES[gives][0])
            panel.set_ylim(0, 1.2 * max(y, default=1) if down else 110)
            panel.xaxis.set_major_locator(MaxNLocator(4 if across else 8, integer=True))
            panel.xaxis.set_major_formatter("{x:,.0f}")
            panel.label_outer()
        panels[0, 1].set_title(f"Beside each plan: {RULE_TITLES[key].lower()}", fontsize=9)
        figure.supxlabel("Minutes are the mean of everyone in the catchment.", fontsize=9)


def draw_convergence(
    path: Path, runs: dict[str, list[MethodRun]], reference: tuple[float | None, str]
) -> None:
    """Draw the best cost so far by iteration, as in the paper's Figure 5, and by time."""
    with _figure(path, 10) as figure:
        by_iteration, by_time = figure.subplots(1, 2, sharey=True)
        for (method, own), colour in zip(runs.items(), COLOURS, strict=False):
            traces = [np.array(run.trace, dtype=float) for run in own if run.plan.found]
            for panel, column in ((by_time, 0), (by_iteration, 1)):
                if traces and not np.isnan(traces[0][:, column]).any():
                    ends = [run.plan.seconds for run in own] if column == 0 else []
                    _curve(panel, [trace[:, [column, 2]] for trace in traces], ends, method, colour)
        for panel, name in ((by_iteration, "Iteration"), (by_time, "Seconds")):
            if reference[0] is not None:
                panel.axhline(reference[0], color="grey", ls="--", lw=1, label=reference[1])
                panel.legend()
            panel.set(xscale="log", xlabel=name)
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            panel.xaxis.set_major_formatter("{x:g}")
            panel.xaxis.set_minor_formatter("")
        by_iteration.set_ylabel("Best cost so far")
        figure.suptitle("Convergence: the mean over the seeds, and their range")


def _curve(panel: Any, traces: list[Any], ends: list[float], label: str, colour: str) -> None:
    """Plot the mean best cost of several runs.

    It starts once every run has a plan, since a mean of the early finishers would mislead.
    """
    start = max(max(trace[0, 0] for trace in traces), 1e-3)
    moments = np.unique(np.concatenate([ends, [start], *(trace[:, 0] for trace in traces)]))
    moments = moments[moments >= start]
    costs = np.array([t[np.searchsorted(t[:, 0], moments, side="right") - 1, 1] for t in traces])
    panel.step(moments, costs.mean(axis=0), where="post", label=label, color=colour)
    low, high = costs.min(axis=0), costs.max(axis=0)
    panel.fill_between(moments, low, high, step="post", color=colour, alpha=0.15, lw=0)
