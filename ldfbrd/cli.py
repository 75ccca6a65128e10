"""The `ldfbrd` command."""

import logging
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

import ldfbrd
from ldfbrd.errors import InputError, LdfbrdError, NoPlanError
from ldfbrd.outputs.figures.summary import summarise
from ldfbrd.project import STATION_CONFIG, create_project, station_files
from ldfbrd.support.files import check_writable
from ldfbrd.support.terminal import ERROR, showing_progress, tolerate_any_text

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

InstanceArgument = Annotated[Path, typer.Argument(metavar="INSTANCE.json")]


@contextmanager
def explained(level: int = logging.INFO) -> Iterator[None]:
    try:
        with showing_progress(level):
            yield
    except LdfbrdError as error:
        typer.echo(f"{ERROR}{error}", err=True)
        raise typer.Exit(error.exit_status) from None


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"ldfbrd {version('ldfbrd')}")
        raise typer.Exit


@app.callback()
def main(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Design feeder buses to rail stations. The whole pipeline runs with `snakemake --cores 4`."""
    tolerate_any_text()


@app.command()
def init(
    folder: Path,
    station: Annotated[
        str | None,
        typer.Option(metavar="LON,LAT", help="Add a config that plans for this station."),
    ] = None,
) -> None:
    """Make a project folder with the example cities. Files that exist are never changed."""
    with explained():
        kept = create_project(folder, None if station is None else station_files(station))
    for path in kept:
        typer.echo(f"Kept your {path} as it is.")
    command = "snakemake --cores 4" + f" --configfile {STATION_CONFIG.as_posix()}" * bool(station)
    quoted = f'"{folder}"' if sys.platform == "win32" else shlex.quote(str(folder))
    typer.echo(f"The project is ready. Next:\n  cd {quoted}\n  {command}")


@app.command()
def validate(config_file: Annotated[Path, typer.Argument(metavar="CONFIG.yaml")]) -> None:
    """Check a config and all its tables, with no download. Exits 2 if there is a problem."""
    from ldfbrd.stages import validation  # its libraries are slow to import

    with explained(logging.WARNING):
        typer.echo(validation.validate_file(config_file))


@app.command()
def solve(
    instance_file: InstanceArgument,
    output: Annotated[Path, typer.Option(metavar="PLAN.json", help="Where to write the plan.")],
    method: Annotated[str, typer.Option(help="auto, search, exact, mip, ibfo or bfo.")] = "auto",
    seconds: Annotated[
        float | None, typer.Option(help="A time limit. Without one, a run can be repeated.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the random numbers.")] = 1,
    threads: Annotated[int, typer.Option(help="How many cores to use.")] = 1,
) -> None:
    """Solve an instance. Exits 0 with a plan, 2 for bad input and 3 with no plan."""
    from ldfbrd.solvers.effort import interruptible  # Numba is slow to import

    with explained():
        instance = ldfbrd.read_instance(instance_file)
        if output.exists() and output.samefile(instance_file):
            raise InputError(f"--output {output} is the instance itself. Name another file.")
        check_writable(output)
        with interruptible():
            plan = ldfbrd.solve(
                instance, method=method, seconds=seconds, seed=seed, threads=threads
            )
        ldfbrd.write_plan(plan, output)
    typer.echo(f"{summarise(instance, plan)}\nWrote {output}.")
    if not plan.found:
        raise typer.Exit(NoPlanError.exit_status)


@app.command()
def export_mip(
    instance_file: InstanceArgument,
    output: Annotated[Path, typer.Option(metavar="MODEL.lp", help="A .lp or .mps file to write.")],
) -> None:
    """Write the paper's mixed-integer program, for CPLEX, Gurobi or another solver."""
    from ldfbrd.solvers.mip import Formulation

    with explained():
        Formulation(ldfbrd.read_instance(instance_file)).program.write(output)
    typer.echo(f"Wrote {output}.")


@app.command()
def check(
    instance_file: InstanceArgument, plan_file: Annotated[Path, typer.Argument(metavar="PLAN.json")]
) -> None:
    """Check a plan against its instance. Exits 1 for a broken rule and 2 for bad input."""
    with explained():
        instance, plan = ldfbrd.read_instance(instance_file), ldfbrd.read_plan(plan_file)
    if faults := ldfbrd.check_plan(instance, plan):
        typer.echo("\n".join(faults))
        raise typer.Exit(1)
    typer.echo(f"The plan keeps every rule, and costs {plan.total_cost:.6f}.")
