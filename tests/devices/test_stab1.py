"""STAB1 at its limits, by arithmetic."""

import pytest
from bench import Bench, record, with_records

from gridloop.devices.roles import StabiliserInputs

AT_REST = StabiliserInputs(0.0, 0.9, 0.9, 1j, 377.0)


@pytest.mark.parametrize(("w", "first"), [(1e-4, 1e-4 * 8 * 5 * 5), (0.01, 0.1), (-0.01, -0.1)])
def test_a_step_passes_its_three_ratios_and_its_limit(w, first):
    assert Bench("STAB1", AT_REST).run(0.01, w=w)[0] == pytest.approx(first)


@pytest.mark.parametrize(("name", "value"), [("t", 0), ("h_lim", -0.1)])
def test_impossible_values_are_named(tmp_path, problems, name, value):
    assert f"{name} must be" in problems(with_records(tmp_path, record("STAB1", **{name: value})))
