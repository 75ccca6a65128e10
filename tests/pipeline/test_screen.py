import io
import logging
import sys

import pytest

from ldfbrd.pipeline import bars
from ldfbrd.pipeline.job_spec import JobSpec
from ldfbrd.pipeline.screen import JobView, Screen

ADVICE = "Widen the area."


def message(text, source="ldfbrd.streets.paths.routing", *, is_warning=False, progress=None):
    level = logging.WARNING if is_warning else logging.INFO
    return {"text": text, "source": source, "level": level, "progress": progress}


def show(screen, stage, *messages):
    view = JobView(screen, JobSpec(stage, "", ""))
    for one in messages:
        view.hear(one)
    view.close(succeeded=True)


def test_a_stage_has_one_line_and_a_warning_is_given_once(capsys):
    screen, warning = Screen(), message("Row 3 is odd.", is_warning=True)
    screen.expect(["fetch_streets", "locate_places", *["solve_variants"] * 3], with_bars=True)
    own = message("Streets: 5 ways.", "ldfbrd.stages.prepare.fetch_streets")
    show(screen, "fetch_streets", message("A detail."), warning, message("Half", progress=0.5), own)
    show(screen, "locate_places", warning, message("Places: 4."), message("A detail."))
    for _ in range(3):
        show(screen, "solve_variants", message("Optimal."))
    assert capsys.readouterr().err.splitlines() == [
        "Warning: Row 3 is odd.",
        "fetch_streets     Streets: 5 ways.",
        "locate_places     Places: 4.",
        "solve_variants    3 of 3 are done.",
    ]
    assert screen.unseen(["Warning: Row 3 is odd.", "Warning: Old."]) == ["Warning: Old."]


@pytest.fixture
def terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    return Terminal()


@pytest.mark.parametrize(("long_seconds", "has_bar"), [(-1, True), (1000, False)])
def test_on_a_terminal_only_long_work_has_a_bar(terminal, monkeypatch, long_seconds, has_bar):
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(bars, "LONG_SECONDS", long_seconds)
    screen = Screen()
    screen.expect(["compute_matrices"], with_bars=True)
    view = JobView(screen, JobSpec("compute_matrices", "", ""))
    view.hear(message("Paths from [half] of the stops", progress=0.5))
    screen.clear()  # which draws the bars a last time
    assert ("Paths from [half] of the stops" in terminal.getvalue()) == has_bar


def test_a_terminal_is_given_the_same_advice_once(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal)
    screen = Screen()
    screen.expect(["locate_places"], with_bars=True)
    texts = f"2 points (way/1, way/2) are left out. {ADVICE}", f"C7 is far. {ADVICE}"
    show(screen, "locate_places", *(message(text, is_warning=True) for text in texts))
    assert f"2 points are left out. {ADVICE}" in terminal.getvalue()
    assert "C7 is far." in terminal.getvalue()
    assert terminal.getvalue().count(ADVICE) == 1
