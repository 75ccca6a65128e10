import socket

import pytest

from ldfbrd.design.search import method
from ldfbrd.osm import web
from tests.presented import finished_city

USUAL_MOVES = method.FEWEST_MOVES


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    """Fail any test whose own process looks up a host that is not this machine."""

    def guarded(resolve):
        def lookup(host, *args, **kwargs):
            assert host in ("127.0.0.1", "localhost"), f"a test tried to reach {host}"
            return resolve(host, *args, **kwargs)

        return lookup

    monkeypatch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo))
    monkeypatch.setattr(socket, "gethostbyname", guarded(socket.gethostbyname))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(autouse=True, scope="session")
def _short_searches():
    """Few tests are of how good the lines are, and those ask for the usual effort again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(method, "FEWEST_MOVES", 200)
        yield


@pytest.fixture
def usual_search(monkeypatch):
    monkeypatch.setattr(method, "FEWEST_MOVES", USUAL_MOVES)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def waits(monkeypatch):
    """The pauses that downloads asked for, which are recorded and not taken."""
    taken = []

    class Time:
        time = staticmethod(web.time.time)
        sleep = staticmethod(taken.append)

    monkeypatch.setattr(web, "time", Time)
    return taken


@pytest.fixture
def presented(tmp_path_factory):
    """The results of a finished city, made once. A test that changes them works on a copy."""
    return finished_city(tmp_path_factory.getbasetemp() / "presented")


def pytest_collection_modifyitems(items):
    """Start with the slowest file, so that no worker is left to run it alone at the end."""
    items.sort(key=lambda item: item.path.name != "test_workflow.py")
