"""Run each method with each seed. Snakemake gives each job one pair of them."""

import logging
from itertools import product

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.model.formats import read_instance
from ldfbrd.model.plan import Plan
from ldfbrd.solvers.solve import solve_traced
from ldfbrd.stages.results import Results
from ldfbrd.support.files import write_json

log = logging.getLogger(__name__)

# The paper's MIP can take very long even on small cases, so it always gets a time limit here.
MIP_SECONDS = 60.0


def run(config: Config, threads: int) -> None:
    results, comparison = Results(config.name), config.comparison
    instance = read_instance(results.instance)
    for method, seed in product(comparison.methods, comparison.seeds):
        seconds = comparison.seconds or (MIP_SECONDS if method == "mip" else None)
        options = config.solver.model_copy(
            update={"method": method, "seed": seed, "seconds": seconds}
        )
        try:
            plan, trace = solve_traced(instance, options, threads=1)
        except InputError as refusal:
            plan, trace = Plan(status="unknown", method=method, reasons=(str(refusal),)), []
        log.info("%s, seed %d: %s, in %.1f s.", method, seed, plan.status, plan.seconds)
        write_json(results.method_run(method, seed), {"plan": plan.model_dump(), "trace": trace})
