"""How loads follow voltage and frequency, step, and are shed."""

import numpy as np
import pytest
from helpers import VALIDATION, by_generator, imbalance_mw, step, trip

CASE9_MW = {5: 90, 7: 100, 9: 125}


def voltages(result):
    return result.buses.pivot(index="time_s", columns="bus", values="v_pu")


@pytest.mark.parametrize("seed", range(4))
def test_a_load_follows_its_formula_in_every_row(emulate, seed):
    random = np.random.default_rng(seed)
    (z, i, p), damping = random.dirichlet([1, 1, 1]).tolist(), random.uniform(0, 3)
    load = {"impedance_share": z, "current_share": i, "damping": damping}
    fault = {"at_s": 1, "kind": "fault", "bus": 8, "duration_s": 0.5, "reactance_pu": 1}
    result = emulate({"load": load, "events": [fault], "record.every_s": 0.1})
    v = voltages(result)[list(CASE9_MW)]
    relative, frequency = v / v.iloc[0], result.system.frequency_hz.to_numpy() / 60 - 1
    expected = (z * relative**2 + i * relative + p) @ list(CASE9_MW.values())
    assert np.allclose(result.system.load_mw, expected * (1 + damping * frequency), rtol=1e-10)
    assert np.ptp(result.system.load_mw) > 1
    assert imbalance_mw(result) < 1e-7


def test_sensitive_loads_start_at_rest_and_ride_through_a_bolted_fault(emulate):
    fault = {"at_s": 2, "kind": "fault", "bus": 5, "duration_s": 0.08}
    load = {"impedance_share": 0.3, "current_share": 0.7, "damping": 2}
    result = emulate({"duration_s": 30, "load": load, "events": [fault]})
    assert by_generator(result, "speed_rad_s").loc[[0, 1, 2, 30]].abs().max(axis=None) < 1e-8


def test_a_step_in_mw_of_all_loads_is_the_relative_one(emulate):
    relative = emulate({"events": [step(0.1)]})
    absolute = emulate({"events": [{"at_s": 1, "kind": "step", "load_mw": 31.5}]})
    assert np.allclose(relative.buses.v_pu, absolute.buses.v_pu, rtol=0, atol=1e-10)
    assert absolute.events.detail[0] == "load +31.5 MW, renewables +0%"


@pytest.mark.parametrize(
    ("keys", "added_mva"),
    [
        ({"buses": [5], "load": 0.5}, {5: 45 + 15j}),
        ({"buses": [5, 7], "load_mw": 19}, {5: 9 + 3j, 7: 10 + 3.5j}),
        ({"buses": [4, 5], "load_mw": 18}, {4: 9, 5: 9 + 3j}),
        ({"buses": [5], "load_mw": 10, "load_mvar": -4}, {5: 10 - 4j}),
    ],
)
def test_a_step_lands_on_its_buses(emulate, initial, keys, added_mva):
    result = emulate({"events": [{"at_s": 1, "kind": "step"} | keys]})
    voltage = (result.buses.v_pu * np.exp(1j * result.buses.theta_rad)).to_numpy().reshape(-1, 9)
    taken = -100 * voltage * (voltage @ initial().inputs.network.admittance().T).conj()
    expected = [added_mva.get(bus, 0) for bus in range(4, 10)]
    assert np.allclose((taken[-1] - taken[0])[3:], expected, atol=1e-6)


def test_shedding_saves_a_grid_that_lacks_generation(emulate, rewritten):
    def with_less_capacity(case):
        case["gen"][:, 8] = 100, 170, 90

    changes = {"duration_s": 100, "grid.case": rewritten("case9", with_less_capacity)}
    changes |= {"grid.machines": str(VALIDATION / "case9-fault" / "machines.csv")}
    changes |= {"control.voltage_control": True, "events": [trip(3)], "record.every_s": 0.01}
    assert emulate(changes).summary["status"] == "collapsed"
    result = emulate(changes, {"protection.shed": [[59.3, 0.1], [59.0, 0.1], [57, 0.3]]})
    system, shed = result.system.set_index("time_s"), result.events.query("kind == 'load_shed'")
    crossings_s = [system.index[system.frequency_hz < hz][0] for hz in (59.3, 59.0)]
    assert shed.time_s.tolist() == pytest.approx(np.add(crossings_s, 0.2))
    assert shed.detail.iloc[0] == "10% of the load, below 59.3 Hz"
    last = system.iloc[-1]
    assert (last.load_mw, last.load_shed_mw, last.frequency_hz) == pytest.approx((252, 63, 60))
    assert result.summary["load_shed_mwh"] == pytest.approx(31.5 * (100 - shed.time_s).sum() / 3600)


def test_a_dip_shorter_than_the_delay_sheds_nothing(emulate):
    changes = {"events": [step(0.1)], "protection.shed": [[59.995, 0.1]]}
    quick, slow = (emulate(changes, {"protection.shed_delay_s": s}).summary for s in (0.05, 3))
    assert (quick["load_shed_mwh"] > 0, slow["load_shed_mwh"]) == (True, 0)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"load": {"impedance_share": 0.6, "current_share": 0.6}}, "add up to at most 1"),
        ({"protection.shed": [[59, 0.6], [58, 0.6]]}, "add up to 1.2"),
        ({"protection.shed": [59, 0.1]}, "must be a pair [below_hz, share]"),
        ({"protection.shed": [[59.3, 0.1]], "grid.frequency_hz": 50}, "the nominal 50 Hz"),
        ({"events": [step(0.1) | {"load_mw": 5}]}, "cannot stand beside load_mw"),
        ({"events": [step(0.1) | {"buses": [77]}]}, "events.0.buses: the case has no bus 77"),
    ],
)
def test_impossible_keys_are_named(problems, changes, cause):
    assert cause in problems(changes)


@pytest.mark.parametrize("current_share", [0, 0.4])
def test_in_a_fault_the_loads_and_the_renewables_each_show_what_they_fail_to_do(
    sample, current_share
):
    result = sample("renewables-in-a-fault", {"load.current_share": current_share})
    row = result.system.set_index("time_s").loc[1.05]
    v = result.buses.query("time_s == 1.05").set_index("bus").v_pu[[5, 7, 9]]
    assert row.renewables_mw == pytest.approx(0.6 * (v / 0.7) ** 2 @ [90, 100, 125])
    assert imbalance_mw(result) < 0.01  # the fault's own current is reactive
