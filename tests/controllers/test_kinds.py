"""A kind of control is an object, and its law may have states."""

import shutil

import pytest
from helpers import DETAILED, ROOT, assert_same, step

import gridloop
from gridloop.base.quantities import Command
from gridloop.laws import kinds
from gridloop.laws.law import Law

PER_RAD = 0.005
KEYS = DETAILED | {"control.kind": "integral", "events": [step(0.02)], "duration_s": 40}


def integral(k, x, ref, regulation, states, sample_s):
    states[0] += x.w * sample_s
    return Command(ref.e_fd, ref.torque - PER_RAD * states[0])


class Integral(kinds.Conventional):
    law, has_feedback = Law(integral, ("angle",)), True


@pytest.fixture(autouse=True)
def known(monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "integral", Integral("integral", "an integral of the speed"))


def test_its_state_is_the_integral_that_the_law_says(emulate):
    rows = emulate(KEYS).generators.query("generator == 2")
    turned_rad = rows.delta_rad.iloc[-1] - rows.delta_rad.iloc[0]
    assert turned_rad < -0.1
    assert rows.t_r_pu.iloc[-1] - rows.t_r_pu.iloc[0] == pytest.approx(-PER_RAD * turned_rad, 1e-3)


@pytest.mark.parametrize("third", ["angle", "filtered:Filtered"])
def test_its_states_are_resumed_in_the_kernel_and_in_python(emulate, tmp_path, third):
    """With a user's class in the fleet, each law is applied as a controller's process does it."""
    shutil.copy(ROOT / "examples" / "filtered.py", tmp_path)
    keys = KEYS | {"control.generators.3.kind": third, "duration_s": 4}
    part = emulate(keys, {"duration_s": 2.5})
    assert_same(gridloop.resume(part, overrides={"duration_s": 4}), emulate(keys))


def test_design_does_not_pretend_to_know_such_a_law(scenario):
    design = gridloop.design(scenario(KEYS))
    assert design.stable is None
    assert "integral cannot be analysed" in design.notes[0]
