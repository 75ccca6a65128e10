"""Design the lines of each variant of a study, and offer each the lines found for the others."""

from typing import Any, NamedTuple

from ldfbrd.config.schema import Config
from ldfbrd.design.design import Designs
from ldfbrd.design.designer import Designer
from ldfbrd.design.layouts import LineLayout
from ldfbrd.design.search.polish import Judged
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.network.bus_network import CENTRE
from ldfbrd.outputs.layers.lines import LineLayers
from ldfbrd.stages.design.lines import effort_for
from ldfbrd.stages.town import Town
from ldfbrd.studies.sharing import VariantResult
from ldfbrd.studies.variants import Variant
from ldfbrd.support.typed_files import read_typed, write_typed

SavedLines: Any = list[LineLayout] | None


class VariantLines(NamedTuple):
    layers: LineLayers
    borrowed_from: str | None  # the variant for which they were found, if it is another


def design_variant(
    config: Config, variant: Variant, instance: Instance, plan: Plan, threads: int
) -> None:
    """Improve a variant's plan, and save its lines. There are none if it is not to be improved."""
    assert config.lines
    town, layouts = Town(config), None
    if plan.found and (effort := effort_for(config, variant.lines(config.lines), plan, threads)):
        designer = town.designer(variant)
        start = designer.layouts_of(instance, plan, town.kept(designer, variant).layouts)
        layouts = designer.improved(start, effort)
    write_typed(town.results.variant_lines(variant.id), SavedLines, layouts)


class StudyLines:
    """Each variant's lines: its own, or another's if they keep its rules and score better there."""

    def __init__(self, config: Config, solved: list[VariantResult]) -> None:
        self.town = town = Town(config)
        self._base = Designs.load(town.results.design).plan
        self._found: dict[str, tuple[Variant, list[LineLayout]]] = {}
        for variant in (result.variant for result in solved):
            if variant.is_base(config.rules, config.lines):
                layouts = list(self._base.layouts) if self._base.start else None
            else:
                layouts = read_typed(town.results.variant_lines(variant.id), SavedLines)
            if layouts is not None:
                self._found[variant.id] = variant, layouts

    def of(self, result: VariantResult, *, as_published: bool = False) -> VariantLines:
        """Return a variant's lines. Those of the base plan are taken `as_published`."""
        town, variant, source = self.town, result.variant, None
        designer, design = town.designer(variant), self._base
        if not as_published:
            kept = town.kept(designer, variant).layouts
            if variant.id in self._found:
                best, source = self._best(designer, variant)
                layouts = designer.numbered(best.layouts, [layout.id for layout in kept])
            else:
                layouts = designer.layouts_of(result.instance, result.plan, kept)
            design = designer.finished(layouts)
        return VariantLines(
            LineLayers(town.area, town.config, result.instance, designer.judge, design), source
        )

    def _best(self, designer: Designer, variant: Variant) -> tuple[Judged, str | None]:
        best, source = designer.judged(self._found[variant.id][1]), None
        for other, layouts in self._found.values():
            if other.id != variant.id and self._may_run(designer, other, layouts):
                trial = designer.judged(layouts)
                if trial.score.beats(best.score) and trial.score.total <= best.score.total:
                    best, source = trial, other.label
        return best, source

    def _may_run(self, designer: Designer, other: Variant, layouts: list[LineLayout]) -> bool:
        """Tell whether another variant's lines keep those of our rules that no score shows."""
        keys, scoring = designer.judge.keys, designer.judge.scoring
        centres, detour = (
            {centre.id for centre in scoring.centres},
            other.lines(self.town.keys).max_detour,
        )
        return (detour or 1e9) <= (keys.max_detour or 1e9) and all(
            (
                layout.headway_minutes in keys.headways
                or (layout.kept and not layout.kept.has_open_headway)
            )
            and layout.bus in scoring.levels.vehicles
            and (not layout.centre_id or layout.centre_id in centres)
            and (
                not layout.centre_id
                or (layout.ways[0][0].kind == CENTRE) == (keys.centres_are == "termini")
            )
            for layout in layouts
        )
