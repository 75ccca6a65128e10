"""The two references for the optimum agree with each other."""

import pytest

from harness import brute_force, subsets


def test_dynamic_programming_over_subsets_agrees_with_brute_force():
    """Both generators take part, in both formats, and some of their instances have no plan."""
    instances = {f"random case {seed}": brute_force.random_case(seed) for seed in range(60)}
    for seed in range(30):
        for format in (1, 2):
            instance = subsets.seeded_case(seed, 3 + seed % 3, format)
            assert instance.format == format
            instances[instance.name] = instance

    expected = {name: brute_force.optimum(instance) for name, instance in instances.items()}
    assert None in expected.values()
    for name, best in expected.items():
        close = None if best is None else pytest.approx(best, rel=1e-9, abs=0)
        assert subsets.optimum(instances[name]) == close, name
