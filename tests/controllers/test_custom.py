"""Users' own controllers."""

import copy
import shutil

import msgspec
import numpy as np
import pytest
from helpers import BUSY, REAL, ROOT, assert_same, cli

import gridloop

FILTERED = {"control.kind": "filtered:Filtered"}
FAILING = """\
class Raises:
    def __init__(self, settings):
        self.number = settings.generator

    def command(self, time_s, state, reference):
        return reference.e_fd_pu, reference.torque_pu / (time_s < 1 or self.number != 2)

class NotFinite(Raises):
    def command(self, time_s, state, reference):
        return float("nan"), 0
"""


@pytest.fixture(autouse=True)
def modules(tmp_path):
    shutil.copy(ROOT / "examples" / "filtered.py", tmp_path)
    (tmp_path / "failing.py").write_text(FAILING)


def test_a_users_law_is_the_same_in_every_mode_and_repeats_from_its_folder(emulate, tmp_path):
    inline = emulate(BUSY, FILTERED)
    assert_same(inline, emulate(BUSY, FILTERED, mode="zmq"))
    (tmp_path / "filtered.py").unlink()
    assert_same(inline, gridloop.run(inline.path / "scenario.toml", out=tmp_path / "again"))


def test_options_reach_the_law(emulate):
    built_in = emulate(BUSY).generators.delta_rad
    plain, slow = (emulate(BUSY, FILTERED, {"control.options.filter_s": s}) for s in (1e-9, 0.05))
    assert np.allclose(plain.generators.delta_rad, built_in, rtol=0, atol=1e-9)
    assert not np.allclose(slow.generators.delta_rad, built_in, rtol=0, atol=1e-5)


def test_an_option_may_be_a_struct(scenario):
    tuning = msgspec.defstruct("Tuning", ["gain"])(2)
    loaded = gridloop.load(scenario(FILTERED), {"control.options.tuning": tuning})
    assert loaded.control.options == {"tuning": {"gain": 2}}


@pytest.mark.parametrize("mode", ["inline", "zmq"])
def test_a_law_that_raises_is_named_with_its_line(scenario, tmp_path, mode):
    path = scenario(BUSY, {"control.kind": "failing:Raises"})
    done = cli("run", path, "--mode", mode, "--out", tmp_path / "run")
    assert done.returncode == 1
    assert "controller 2 failed: ZeroDivisionError" in done.stderr
    assert "failing.py, line 6" in done.stderr
    assert gridloop.open_run(tmp_path / "run").system.time_s.max() == 0.9


def test_a_command_must_be_finite(emulate):
    with pytest.raises(gridloop.RunError, match=r"controller 1 failed.*not finite"):
        emulate(BUSY, {"control.kind": "failing:NotFinite"})


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("nowhere:X", "No module named"),
        ("failing:X", "no attribute 'X'"),
        ("math:pi", "not a class"),
    ],
)
def test_a_law_that_cannot_be_loaded_is_bad_input(problems, kind, cause):
    assert cause in problems({"control.kind": kind})


def test_a_users_law_sees_the_voltage_and_the_output_in_every_mode(emulate):
    built_in, inline = emulate(REAL), emulate(REAL, FILTERED, {"control.options.filter_s": 1e-9})
    assert np.allclose(inline.generators.field_pu, built_in.generators.field_pu, rtol=0, atol=1e-8)
    assert_same(inline, emulate(REAL, FILTERED, {"control.options.filter_s": 1e-9}, mode="zmq"))


def test_the_public_types_are_still_four_values():
    state, reference = gridloop.State(1, 2, 3, 4, v_pu=5), gridloop.Reference(1, 2, 3, e_fd_pu=4)
    assert list(state) == list(reference) == [1, 2, 3, 4]
    assert state == gridloop.State._make([1, 2, 3, 4])
    assert (state._replace(speed_rad_s=0).v_pu, copy.deepcopy(state).v_pu) == (5, 5)
    assert state._replace(speed_rad_s=0) == (1, 0, 3, 4)
