"""Route the kept lines along the streets, once for all the later stages."""

from ldfbrd.config.schema import Config
from ldfbrd.design.kept import KeptRoutes
from ldfbrd.errors import InputError
from ldfbrd.stages.town import Town
from ldfbrd.support.typed_files import write_typed


def run(config: Config, threads: int) -> None:
    if config.lines is None or config.lines.keep is None:
        raise InputError("The config has no lines.keep, so there are no lines to route. Add one.")
    town = Town(config)
    write_typed(town.results.kept_routes, KeptRoutes, town.routed(town.designer(), town.kept_lines))
