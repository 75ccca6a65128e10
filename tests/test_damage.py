"""A damaged input gives a result or our own error. `benchmarks/damage.py` tries thousands more."""

import pytest

from harness.damage import KINDS, try_case, write_inputs


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        write_inputs()
    return folder


@pytest.mark.parametrize("kind", KINDS)
def test_small_damage_never_ends_in_a_traceback(inputs, monkeypatch, kind):
    monkeypatch.chdir(inputs)
    assert try_case(kind, 0, harm=False) == ""
    errors = [try_case(kind, seed) for seed in range(8)]
    assert any(errors)
    assert not all(errors)
