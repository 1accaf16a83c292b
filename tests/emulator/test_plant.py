"""Physical facts about the plant."""

from dataclasses import astuple

import numpy as np
import pytest
from helpers import BUSY, REAL, VALIDATION, assert_same, by_generator, imbalance_mw, step
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from gridloop.analysis.device_slopes import on_stiff_buses, respond
from gridloop.base.jit import entry
from gridloop.devices.constants import Machine
from gridloop.devices.device import Conditions, Terminal
from gridloop.devices.fleet import Layout
from gridloop.devices.standalone.paper import papers_unit
from gridloop.emulator.kernel import lu
from gridloop.inputs.cases.matpower import PYPOWER_CASES


def test_rest_stays_at_rest_for_an_hour(emulate):
    result = emulate({"duration_s": 3600, "grid": {"case": "case39", "renewable_share": 0.2}})
    assert result.summary["max_frequency_deviation_hz"] < 1e-8
    assert result.summary["dispatches"] == 4
    assert result.system.time_s.tolist() == list(range(3601))


# case9target is the far end of a continuation power flow, with a load below 0.7 pu.
@pytest.mark.parametrize("case", sorted(set(PYPOWER_CASES) - {"case9target"}))
def test_every_pypower_case_starts_at_rest(emulate, case):
    summary = emulate({"duration_s": 1, "grid.case": case}).summary
    assert summary["max_frequency_deviation_hz"] < 1e-8


@pytest.mark.parametrize("changes", [BUSY, REAL], ids=["ideal", "real"])
def test_power_balances_in_every_row(emulate, initial, changes):
    result, network = emulate(changes), initial(changes).inputs.network
    voltage = (result.buses.v_pu * np.exp(1j * result.buses.theta_rad)).to_numpy().reshape(-1, 9)
    losses_mw = 100 * (voltage * (voltage @ network.admittance().T).conj()).real.sum(1)
    s = result.system
    assert np.allclose(s.generation_mw + s.renewables_mw - s.load_mw, losses_mw, rtol=0, atol=1e-7)
    assert imbalance_mw(result) < 1e-7


def test_power_balances_with_renewables_at_few_buses(emulate):
    grid = {"case": "case39", "renewable_share": 0.2, "renewable_min_load_mw": 600}
    result = emulate({"grid": grid, "renewables": {"shape": "flat", "noise": 0.05}})
    assert result.system.renewables_mw.mean() == pytest.approx(0.2 * (680 + 1104), rel=0.05)
    assert imbalance_mw(result) < 1e-7


@settings(max_examples=50, derandomize=True, deadline=None)
@given(p=st.floats(0, 1), q=st.floats(-0.3, 0.8), v=st.floats(0.9, 1.1), theta=st.floats(-3, 3))
def test_a_set_point_is_an_equilibrium(p, q, v, theta):
    unit, voltage = papers_unit(Machine(120).on_base(100, 377)), v * np.exp(1j * theta)
    resting = unit.at_rest(Terminal(voltage, p + 1j * q, 377), Conditions())
    fleet = on_stiff_buses(Layout([unit.rating], [resting], 377))
    current = respond(fleet, np.array([voltage]))
    assert voltage * current.conj() == pytest.approx(p + 1j * q)
    assert np.allclose(fleet.rate, 0)


def test_a_change_of_base_changes_nothing(emulate, initial, tmp_path):
    machines = initial().inputs.machines
    rows = [(bus, *astuple(m.rerated(250 * bus))[:8]) for bus, m in enumerate(machines, 1)]
    header = "bus,mva_base,h,d,xd,xq,xd_prime,td0_prime,droop"
    np.savetxt(tmp_path / "rerated.csv", rows, delimiter=",", header=header, comments="")
    one, other = emulate(BUSY), emulate(BUSY, {"grid.machines": "rerated.csv"})
    assert np.allclose(one.generators.delta_rad, other.generators.delta_rad, rtol=0, atol=1e-7)


def test_droop_settles_where_the_formula_says(emulate, tmp_path):
    rows = "".join(f"{number},-20,0,0,0\n" for number in (1, 2, 3))  # holds the field flux only
    (tmp_path / "gain.csv").write_text("generator,k_e,k_delta,k_omega,k_torque\n" + rows)
    changes = {"duration_s": 60, "control.gain": "gain.csv", "grid.droop_hz_per_pu": 0.5}
    system = emulate(changes, {"events": [step(0.01)]}).system
    picked_up = (system.generation_mw.iloc[-1] - system.generation_mw.iloc[0]) / 100
    assert system.frequency_hz.iloc[-1] - 60 == pytest.approx(-0.5 * picked_up / 3, rel=0.01)


def test_a_long_sample_period_is_sub_stepped(emulate):
    common = {"control.kind": "droop", "grid.droop_hz_per_pu": 0.02, "events": [step(0.02, 0.25)]}
    fine, coarse = (emulate(common, {"control.sample_s": s}) for s in (0.0005, 2.0))
    deviation = fine.generators.delta_rad - fine.generators.groupby(
        "generator"
    ).delta_rad.transform("first")
    assert (
        fine.generators.delta_rad - coarse.generators.delta_rad
    ).abs().max() < 1e-3 * deviation.abs().max()
    assert coarse.system.time_s.tolist() == list(range(11))


def test_limits_hold_the_valves(emulate, initial):
    changes = {"duration_s": 30, "grid.case": "case39", "events": [step(0.02)]}
    p_max = initial(changes).inputs.network.generators.p_max
    limited, free = (
        by_generator(emulate(changes, {"grid.limits": on}), "torque_pu") for on in (True, False)
    )
    assert (limited.max() <= p_max + 1e-6).all()
    assert (free.max() > p_max + 0.01).any()


def test_noise_has_the_stated_size_and_memory(emulate):
    changes = {"duration_s": 4000, "load": {"noise": 0.01, "noise_time_s": 2}}
    load = emulate(changes).system.load_mw
    assert load.std() == pytest.approx(0.01 * np.hypot.reduce([90, 100, 125]), rel=0.06)
    assert load.autocorr(2) == pytest.approx(np.exp(-1), abs=0.05)


def test_the_same_seed_repeats_and_another_differs(emulate):
    assert_same(emulate(BUSY), emulate(BUSY))
    assert not emulate(BUSY).system.load_mw.equals(emulate(BUSY, {"seed": 8}).system.load_mw)


@pytest.mark.parametrize(
    "change",
    [{"control.sample_s": 0.02}, {"links.operator.loss": 0.6}, {"links.local.loss": 0.2}],
)
def test_noise_and_forecasts_do_not_depend_on_the_rest(emulate, change):
    columns = ["load_mw", "renewables_mw", "renewables_forecast_mw"]
    assert emulate(BUSY).system[columns].equals(emulate(BUSY, change).system[columns])


def test_extremes_come_from_every_step_and_recording_changes_nothing(emulate):
    dense, sparse_ = emulate(BUSY, {"record.every_s": 0.01}), emulate(BUSY, {"record.every_s": 5})
    assert_same(dense, sparse_, tables=["messages", "events"])
    largest = (dense.generators.frequency_hz - 60).abs().max()
    assert sparse_.summary["max_frequency_deviation_hz"] == pytest.approx(largest, rel=1e-3)
    assert sparse_.system.time_s.tolist() == [0, 5, 10, 12]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"events": [step(4.0)]}, "bus"),
        ({"links.local.delay_s": 0.3, "grid.limits": False, "events": [step(0.01)]}, "generator"),
    ],
)
def test_a_collapse_is_a_result_with_a_time_and_a_place(emulate, changes, reason):
    gain = {"duration_s": 60, "control.gain": str(VALIDATION / "case9-fault" / "gain.csv")}
    result = emulate(gain, changes)
    assert result.summary["status"] == "collapsed"
    assert reason in result.summary["reason"]
    assert 1 <= result.summary["simulated_s"] == result.system.time_s.iloc[-1] < 60
    assert result.events.kind.iloc[-1] == "collapse"
    of_inverters, numbers = ["available_mw", "charge"], result.generators.select_dtypes("number")
    assert np.isfinite(numbers.drop(columns=of_inverters)).all(axis=None)
    assert numbers[of_inverters].isna().all(axis=None)


@entry
def factorise_and_solve(factors, x):
    lu.factorise(factors)
    lu.substitute(factors, x)


@pytest.mark.parametrize("seed", range(10))
def test_the_block_lu_agrees_with_a_dense_solve(seed):
    random, size = np.random.default_rng(seed), 3 + 4 * seed
    pattern = random.random((size, size)) < 2 / size
    pattern |= pattern.T | np.eye(size, dtype=bool)
    place, factors, index = lu.plan(sparse.csr_array(pattern))
    dense = np.zeros((size, 2, size, 2))
    for i, j in place[np.argwhere(pattern)]:
        dense[i, :, j] = random.normal(size=(2, 2)) + 10 * (i == j) * np.eye(2)
        factors.blocks[index[i, j]] = dense[i, :, j].T.ravel()
    x = random.normal(size=2 * size)
    expected = np.linalg.solve(dense.reshape(2 * size, -1), x)
    factorise_and_solve(factors, x.view(complex))
    assert np.allclose(x, expected)
