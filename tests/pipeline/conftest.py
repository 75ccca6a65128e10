import shutil
from pathlib import Path

import pytest

from ldfbrd.project import create_project
from tests.pipeline.running import snakemake


@pytest.fixture(scope="package")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow") / "my 'project'"
    create_project(folder)
    config = folder / "config/helsinki.yaml"
    without_extras = config.read_text(encoding="utf-8").partition("\nsweeps:")[0]
    config.write_text(without_extras, encoding="utf-8")
    return folder, snakemake(folder)


@pytest.fixture
def project(first_run, tmp_path):
    """A project in which the demo has run."""
    return Path(shutil.copytree(first_run[0], tmp_path / "my project"))
