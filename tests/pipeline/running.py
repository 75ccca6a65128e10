"""Run Snakemake as users do, and model what another computer would do to it."""

import os
import re
import subprocess
import sys

from ldfbrd.stages.catalogue import ALL_STAGES

# Every process of a run imports this first. `happens` may raise, or end the process.
HOOK = """
import os, sys

def happens(event, paths, writes):
{}

def hear(event, arguments):
    if event in ("open", "os.rename", "os.remove"):
        paths = [str(path) for path in arguments[: 1 + (event == "os.rename")]]
        happens(event, paths, event != "open" or arguments[2] & (os.O_WRONLY | os.O_RDWR))

sys.addaudithook(hear)
"""


def snakemake(folder, *arguments, succeeds=True, hook=None):
    command = [sys.executable, "-m", "snakemake", "--cores", "4", *map(str, arguments)]
    environment = dict(os.environ)
    if hook:
        (site := folder.parent / "site").mkdir(exist_ok=True)
        (site / "sitecustomize.py").write_text(HOOK.format(hook), encoding="utf-8")
        paths = [str(site), environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    result = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        encoding="utf-8", check=False, start_new_session=True,
    )  # fmt: skip
    assert (result.returncode == 0) == succeeds, result.stdout
    assert "Traceback" not in result.stdout
    return result.stdout


def open_in_excel(name, once_there_is="."):
    """On Windows, such a file can be read, and not written, replaced or deleted."""
    return f"""
    if writes and any(p.endswith({name!r}) and ".snakemake" not in p for p in paths):
        if os.path.exists({once_there_is!r}):
            raise PermissionError(13, "Permission denied")"""


def killed_at(name, signal=9):
    return f"""
    if "ldfbrd.pipeline.worker" in sys.orig_argv and paths[0].endswith({name!r}):
        os.kill(os.getpid(), {signal})"""


def disk_fills_at(name):
    """From the first time that a job reads this file, no job can write."""
    return f"""
    if "ldfbrd.pipeline.worker" in sys.orig_argv and "results" in paths[0]:
        if paths[0].endswith({name!r}):
            sys.is_full = True
        if writes and hasattr(sys, "is_full"):
            raise OSError(28, "No space left on device")"""


def rules_run(output):
    """Return the rules that have a line of ours, or one of Snakemake's in a dry run."""
    return set(re.findall(r"^(?:rule )?(\w+)(?::$|  )", output, re.MULTILINE)) & set(ALL_STAGES)


def presentable(project):
    names = ("plan.gpkg", "plan.qgz", "report.html", "plan.xlsx", "plan.json", "instance.json")
    return {name: (project / "results/helsinki" / name).read_bytes() for name in names}


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


TITLE = ("output:", "output:\n  title: 'Park & Ride | \"%PATH%\" $(touch ran) > ran'")
