import json
from types import SimpleNamespace

import pytest

from ldfbrd.errors import InputError
from ldfbrd.stages import running
from ldfbrd.stages.graph import Graph, Job
from ldfbrd.stages.records import made_from
from ldfbrd.support.files import write_text


@pytest.fixture
def ran(folder, monkeypatch):
    """Make each stage only write its keys and inputs into its outputs.

    Return a function that calls another, and returns the stages that ran for it.
    """
    stages = []

    def pretend(module):
        stages.append(stage := module.rpartition(".")[2])

        def run(config, threads):
            graph, job = Graph(config), Job(stage, "", config)
            for path in graph.outputs(job):
                write_text(path, json.dumps(made_from(graph, job)))
            if stage in call.failing:
                raise InputError(f"{path} is at fault.")

        return SimpleNamespace(run=run)

    def call(function, *arguments):
        stages.clear()
        function(*arguments)
        return list(stages)

    monkeypatch.setattr(running, "import_module", pretend)
    monkeypatch.setattr(running, "narrowed", lambda stage, config: config)
    call.failing = ()
    return call
