"""Inverters in a run: rest, commands, remote measurements, limits and faults, by arithmetic."""

import numpy as np
import pytest
from helpers import assert_same, branch, by_generator, change_mw, step
from inverter_records import keys_for, record
from scipy.linalg import expm

import gridloop
from gridloop import Design
from gridloop.analysis.linear import linearise
from gridloop.devices.electrical import interpolated
from gridloop.operator.knowledge import Moment

RATING = 200
CONVERTER = record("REGCA1")
NO_LAGS = {"t_rv": 0, "t_p": 0, "t_iq": 0, "t_pord": 0}
# Each is a plant at bus 2.
PLANTS = {
    "converter": [CONVERTER],
    "constant Q": [CONVERTER, record("REECA1")],
    "power factor": [CONVERTER, record("REECB1", pf_flag=1), record("REPCA1")],
    "remote inverter": [CONVERTER, record("REECA1", "4", q_flag=1, v_bias=0.3)],
    "remote droop": [CONVERTER, record("REECC1"), record("REPCA1", "4 4 3 'B'", k_c=0.05)],
    "line drop": [
        CONVERTER,
        record("REECB1", q_flag=1, v_flag=1, k_qp=0.5, k_qi=3),
        record("REPCA1", "0 2 4 '1'", vc_flag=1, r_c=0.005, x_c=0.03),
    ],
    "branch Q": [CONVERTER, record("REECB1"), record("REPCA1", "0 4 3 'A'", ref_flag=0)],
    "no lags": [
        record("REGCA1", t_fltr=0),
        record("REECA1", **NO_LAGS),
        record("REPCA1", "4", t_fltr=0, t_fv=0, t_p=0, t_g=0, k_p=0),
    ],
    "former": [record("REGFMA1")],
    "former of E": [record("REGFMA1", v_flag=0, qv_flag=1)],
}


@pytest.fixture
def run(emulate, tmp_path):
    """Runs these records, and returns the plant's rows by time, with currents on its rating."""

    def rows(records, *events, duration_s=1.5, keys=None):
        timing = {"duration_s": duration_s, "record.every_s": 0.01, "events": list(events)}
        result = emulate(keys_for(tmp_path, *records), timing, keys or {})
        assert result.summary["status"] == "complete"
        own = result.generators.query("generator == 2").set_index("time_s")
        return own.assign(ip=own.p_mw / RATING / own.v_pu, iq=own.q_mvar / RATING / own.v_pu)

    return rows


def fault(bus, reactance_pu, duration_s=0.3):
    keys = {"bus": bus, "duration_s": duration_s, "reactance_pu": reactance_pu}
    return {"at_s": 0.1, "kind": "fault"} | keys


def moved(kind, at_s=0.1, **change):
    return {"at_s": at_s, "kind": f"step_{kind}", "generator": 2} | change


@pytest.mark.parametrize("plant", PLANTS)
def test_it_rests_and_then_moves_as_the_linear_model_says(plant, emulate, initial, tmp_path):
    keys, size = keys_for(tmp_path, *PLANTS[plant]), 1e-3
    result = emulate(keys, {"duration_s": 4, "events": [step(size)], "record.every_s": 0.1})
    begun = initial(keys)
    linear = linearise(begun.sparse_plant(begun.start))
    whole = np.block([[linear.a, linear.e[:, None]], [np.zeros(len(linear.a) + 1)]])
    x = np.array([expm(whole * t)[:-1, -1] for t in np.arange(1, 31) / 10])
    predicted = size * (x @ linear.c.T + linear.f)
    for signal, column, scale in ("p", "p_mw", 100), ("v", "v_pu", 1):
        values = by_generator(result, column)[2].to_numpy() / scale
        assert np.ptp(values[:10]) < 1e-9
        change = values[11:] - values[0]
        error = change - predicted[:, linear.rows_of(signal)][:, 1]
        assert abs(error).max() < 0.02 * abs(change).max() + 1e-7
    assert Design(begun)["stable"]


@pytest.mark.parametrize("plant", PLANTS)
def test_it_follows_a_new_dispatch(plant, run, initial, tmp_path):
    """The load rises by a tenth, and the operator learns of it."""
    (tmp_path / "load.csv").write_text("time_s,load\n0,1\n5,1\n6,1.1\n200,1.1\n")
    keys = {"load.impedance_share": 0.0, "operator": {"period_s": 5, "ramp_s": 2}}
    keys |= {"load.actual": {"file": "load.csv", "column": "load"}}
    rows = run(PLANTS[plant], duration_s=45, keys=keys | {"record.every_s": 1})
    begun = initial(keys_for(tmp_path, *PLANTS[plant]), keys, {"duration_s": 60})
    load, renewables = begun.inputs.at_start
    available = begun.inputs.actual["available"].at(50.0)
    flow = begun.dispatch_of(Moment(50.0, 1.1 * load, renewables, available)).flow
    last, wanted = rows.iloc[-1], 100 * flow.power[1]
    assert wanted.real > rows.p_mw[0] + 5
    assert [last.p_mw, last.q_mvar] == pytest.approx([wanted.real, wanted.imag], abs=0.05)
    assert last.v_pu == pytest.approx(abs(flow.voltage[1]), abs=1e-4)


@pytest.mark.parametrize("plant", ["remote inverter", "no lags"])
def test_a_step_of_its_reference_moves_the_remote_voltage(plant, emulate, tmp_path):
    keys = {"duration_s": 15, "events": [moved("voltage_reference", change_pu=0.01)]}
    voltage = emulate(keys_for(tmp_path, *PLANTS[plant]), keys).buses.query("bus == 4").v_pu
    assert voltage.iloc[-1] - voltage.iloc[0] == pytest.approx(0.01, abs=1e-4)


def test_a_step_of_its_set_point_barely_overshoots(run):
    records = CONVERTER, record("REECB1"), record("REPCA1", d_up=0, d_dn=0, k_pg=1)
    power = run(records, moved("set_point", change_mw=10), duration_s=8).p_mw
    assert power.iloc[-1] - power[0] == pytest.approx(10, abs=0.05)
    assert power.max() - power[0] < 11


def test_an_open_branch_and_a_dark_bus_leave_it_with_its_own_terminal(run):
    records = CONVERTER, record("REECB1"), record("REPCA1", "5 4 3 'A'", d_up=0, d_dn=0)
    events = branch("trip", 1, 4, 5), branch("trip", 1, 3, 4)
    keys = {"operator": {"period_s": 10, "ramp_s": 1}, "record.every_s": 1}
    last = run(records, *events, duration_s=40, keys=keys).iloc[-1]
    assert [last.p_mw, last.v_pu] == pytest.approx([last.p_set_mw, 1.02], abs=2e-4)


@pytest.mark.parametrize("p_first", [0, 1])
def test_the_current_with_priority_leaves_the_other_the_rest(run, p_first):
    converter = record("REGCA1", lvpl_sw=0, lv_pnt1=0.1, lv_pnt0=0)
    controls = record("REECB1", pq_flag=p_first, i_max=0.8, k_qv=20, v_ref0=1.1)
    at = run([converter, controls], fault(3, 0.3)).loc[0.39]
    ip = 0.4 / at.v_pu if p_first else 0.0
    assert [at.ip, at.iq] == pytest.approx([ip, np.sqrt(0.64 - ip**2)], abs=0.01)


def test_a_table_may_fall_and_end_in_zeros(run):
    table = {"vq1": 0.2, "iq1": 0.9, "vq2": 1.0, "iq2": 0.5}
    at = run([CONVERTER, record("REECA1", k_qv=9, **table)], fault(3, 0.1)).loc[0.39]
    assert at.iq == pytest.approx(0.9 - 0.5 * (at.v_pu - 0.2), abs=0.003)
    assert [interpolated(v, (0.2, 0.5, 0.5, 1), (0, 1, 2, 2)) for v in (0, 0.35, 0.5, 9)] == (
        pytest.approx([0, 0.5, 2, 2])
    )


def test_the_timers_run_from_the_end_of_a_dip(run):
    def rows(**changes):
        controls = record("REECA1", **{"v_dip": 0.85, "v_up": 2, "k_qv": 9} | changes)
        return run([record("REGCA1", lvpl_sw=0), controls], fault(3, 0.1))

    plain, frozen = rows(), rows(t_hld=0.5, iq_frz=0.1)
    assert [(frozen.iq - plain.iq)[t] for t in (0.88, 1.1)] == pytest.approx([0.1, 0], abs=0.015)
    assert rows(t_hld2=0.5).ip[[0.88, 1.1]].tolist() == pytest.approx([0, 0.39], abs=0.03)
    longer = rows(t_hld=-0.5, v_ref0=1.5, iq_h1=0.2)
    assert [(longer.iq - plain.iq)[t] for t in (0.88, 1.1)] == pytest.approx([0.2, 0], abs=0.025)


def test_overvoltage_takes_reactive_current_off(run):
    rows = run([record("REGCA1", vo_lim=1.03)], step(-0.6, 0.1), duration_s=0.2)
    at = rows.loc[0.15]
    assert at.v_pu > 1.04 and at.iq == pytest.approx(rows.iq[0] - 0.7 * (at.v_pu - 1.03), abs=1e-6)


def test_a_battery_stops_when_it_is_empty_and_again_when_it_is_full(run):
    controls = record("REECC1", t=4, soc_ini=0.2, soc_max=0.21)
    events = [moved("set_point", 2, change_mw=-120), step(-0.3), step(-0.3, 2)]
    rows = run([CONVERTER, controls], *events, duration_s=5, keys={"grid.limits": False})
    assert rows.p_mw[[0.9, 1.5, 3, 5]].tolist() == pytest.approx([80, 0, -40, 0], abs=0.5)
    assert rows.charge[[0.5, 1.9, 5]].tolist() == pytest.approx([0.15, 0.098, 0.211], abs=1e-3)


@pytest.mark.parametrize("plant", ["converter", "remote droop", "line drop", "former"])
@pytest.mark.parametrize(("bus", "reactance_pu"), [(2, 0), (4, 0), (3, 0), (3, 0.02)])
def test_it_rides_through_a_fault_nearby(run, plant, bus, reactance_pu):
    rows = run(PLANTS[plant], fault(bus, reactance_pu, 0.1), duration_s=3)
    assert np.hypot(rows.ip, rows.iq).max() < 1.5 + 1e-3
    assert rows.v_pu[3] == pytest.approx(1.02, abs=0.03)


def test_a_former_holds_its_voltage_on_its_droop_and_its_current_at_its_limit(run):
    more = {"at_s": 0.1, "kind": "step", "load_mw": 0, "load_mvar": 40}
    rows = run(PLANTS["former"], more, moved("voltage_reference", change_pu=0.01), duration_s=10)
    change = rows.iloc[-1][["v_pu", "q_mvar"]] - rows.iloc[0][["v_pu", "q_mvar"]]
    assert change.v_pu == pytest.approx(0.01 - 0.05 * change.q_mvar / RATING, abs=2e-5)
    at = run(PLANTS["former"], fault(4, 0.02, 0.1), duration_s=0.2).loc[0.15]
    assert np.hypot(at.ip, at.iq) == pytest.approx(1.5, abs=1e-4)


@pytest.mark.parametrize("v_flag", [0, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_former_keeps_within_its_limits_of_power(run, sign, v_flag):
    limits = {"p_max": 0.42, "p_min": 0.38, "q_max": 0.13, "q_min": 0.07}
    more = {"at_s": 0.1, "kind": "step", "load_mw": sign * 20, "load_mvar": sign * 40}
    last = run([record("REGFMA1", v_flag=v_flag, **limits)], more, duration_s=12).iloc[-1]
    expected = [0.4 + 0.02 * sign, 0.1 + 0.03 * sign]
    assert [last.p_mw / RATING, last.q_mvar / RATING] == pytest.approx(expected, abs=1e-3)


def test_formers_alone_share_a_step_by_their_droops(emulate, tmp_path):
    keys = keys_for(tmp_path, record("REGFMA1", m_p=0.02), machine=record("REGFMA1", bus=1))
    result = emulate(keys, {"events": [step(0.05), fault(3, 0, 0.1)]})
    fall = 1 - result.system.frequency_hz.iloc[-1] / 60
    assert list(change_mw(result) / RATING) == pytest.approx([fall / 0.01, fall / 0.02], rel=1e-3)


def test_it_is_the_same_over_the_wire_and_after_a_resume(emulate, tmp_path):
    """The break comes while REECA1's timers run."""
    controls = record("REECA1", "4", t_hld=0.5, iq_frz=0.1, t_hld2=0.4)
    records = CONVERTER, controls, record("REPCA1", "5 4 3 'A'", k_c=0.05)
    keys = keys_for(tmp_path, *records, machine=record("REGFMA1", bus=1)) | {
        "control.kind": "conventional_agc",
        "control.agc.period_s": 0.5,
        "operator": {"period_s": 1, "ramp_s": 0.5},
        "load.noise": 0.01,
        "events": [branch("trip", 0.5, 3, 4), fault(3, 0.02, 0.1) | {"at_s": 1.2}],
    }
    whole, part = emulate(keys, {"duration_s": 3}), emulate(keys, {"duration_s": 1.45}, mode="zmq")
    assert whole.summary["status"] == "complete"
    resumed = gridloop.resume(part, mode="inline", overrides={"duration_s": 3})
    assert_same(resumed, whole, ("generators", "buses", "system", "areas", "events"))
