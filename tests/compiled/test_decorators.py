from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from filelock import FileLock

import ldfbrd
from ldfbrd.compiled import decorators
from ldfbrd.solvers import auto
from ldfbrd.solvers.precompile import precompile
from tests.cases import scattered


def test_a_kernel_waits_for_another_that_is_compiling_it_and_the_clock_is_told(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(decorators, "LOADING_SECONDS", 0.05)
    Path("doubling.py").write_text("def double(x):\n    return 2 * x\n")
    double = decorators.kernel(__import__("doubling").double)
    with ThreadPoolExecutor(1) as pool:
        with FileLock(Path(double.stats.cache_path, "double.lock")):
            answer = pool.submit(double, 4)
            with pytest.raises(TimeoutError):
                answer.result(0.5)
            assert not double.stats.cache_misses
        assert answer.result() == 8
    assert decorators.times_compiled(double) == 2  # the wait, and then its own compiling


def test_a_very_small_case_and_precompiling_need_no_search(monkeypatch):
    monkeypatch.delattr(auto, "Search")
    precompile("auto")
    assert ldfbrd.solve(scattered(8)).status == "optimal"
