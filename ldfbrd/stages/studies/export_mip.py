"""Write the paper's mixed-integer program for other solvers."""

from ldfbrd.config.schema import Config
from ldfbrd.model.formats import read_instance
from ldfbrd.solvers.mip import Formulation
from ldfbrd.stages.results import Results
from ldfbrd.support.files import write_text


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    program = Formulation(read_instance(results.instance)).program
    for path in results.mip_files:
        program.write(path)
    write_text(results.summaries["export_mip"], "Wrote {} and {}.\n".format(*results.mip_files))
