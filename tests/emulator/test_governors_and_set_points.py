"""Deadbands, valve rates and stepped set points, on both plants."""

import pytest
from helpers import DETAILED, by_generator, step

from gridloop.analysis.cautions import cautions

PLANTS = pytest.mark.parametrize("plant", [{}, DETAILED], ids=["paper", "detailed"])


def stepped(kind, **change):
    return {"events": [{"at_s": 1, "kind": f"step_{kind}", "generator": 2, **change}]}


@pytest.fixture
def ungoverned(tmp_path):
    """Keys under which only the governors act on the turbines."""
    rows = "".join(f"{generator},-20,0,0,0\n" for generator in (1, 2, 3))
    (path := tmp_path / "gain.csv").write_text(f"generator,k_e,k_delta,k_omega,k_torque\n{rows}")
    return lambda plant: plant or {"control.gain": str(path)}


@PLANTS
def test_governors_act_only_on_what_is_beyond_the_deadband(plant, ungoverned, emulate, initial):
    keys = ungoverned(plant), {"duration_s": 200, "events": [step(0.03)], "record.every_s": 0.1}
    result = emulate(*keys, {"grid.deadband_hz": 0.036})
    below = 60 - by_generator(result, "frequency_hz")[2]
    torque = by_generator(result, "torque_pu")[2]
    assert abs(torque[below.cummax() < 0.03] - torque[0]).max() < 1e-9
    machine = initial(*keys).inputs.machines[1]
    expected = (below.iloc[-1] - 0.036) / 60 / machine.droop * machine.mva_base / 100
    assert torque.iloc[-1] - torque[0] == pytest.approx(expected, rel=1e-3)


@PLANTS
def test_a_valve_keeps_to_its_rate(plant, ungoverned, emulate, initial):
    keys = ungoverned(plant), stepped("set_point", change_mw=10), {"duration_s": 30}
    limit = 0.001 * initial(*keys).inputs.machines[1].mva_base / 100
    free, limited = (
        by_generator(emulate(*keys, more), "torque_pu")[2].diff().max()
        for more in ({}, {"grid.valve_rate_pu_per_s": 0.001})
    )
    assert 0.9 * limit < limited <= limit * (1 + 1e-9) < free / 2


@PLANTS
def test_a_stepped_set_point_lasts_until_the_next_dispatch(plant, emulate):
    keys = {"duration_s": 90, "operator": {"period_s": 60, "ramp_s": 10}}
    result = emulate(plant, keys, stepped("set_point", change_mw=10))
    wanted, made = (by_generator(result, column)[2] for column in ("p_set_mw", "p_mw"))
    assert [wanted[0], wanted[59], wanted[90]] == pytest.approx([163, 173, 163])
    assert made[59] > 165
    assert "generator 2, +10 MW" in result.events.detail.tolist()


def test_a_stepped_voltage_reference_outlasts_the_dispatches(emulate):
    keys = {"duration_s": 90, "operator": {"period_s": 30, "ramp_s": 10}}
    result = emulate(DETAILED, keys, stepped("voltage_reference", change_pu=0.02))
    v = by_generator(result, "v_pu")[2]
    assert [v[29] - v[0], v[90] - v[0]] == pytest.approx([0.02, 0.02], rel=0.15)


def test_the_voltage_reference_of_the_papers_plant_needs_voltage_control(emulate, initial):
    event = stepped("voltage_reference", change_pu=0.02)
    assert "nothing regulates the voltage" in cautions(initial(event))[0]
    v = by_generator(emulate(event, {"control.voltage_control": True}), "v_pu")[2]
    assert 0.005 < v[10] - v[0] < 0.02  # the regulator is proportional, and gentle
