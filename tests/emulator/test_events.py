"""Grid events, and what the operator learns of them."""

import numpy as np
import pytest
from helpers import DATA, assert_same, branch, by_generator, imbalance_mw, trip

CASE39 = {"grid": {"case": "case39", "renewable_share": 0.2}}


@pytest.mark.parametrize("bus", [3, 4, 8, 16, 21, 26, 31, 39])
def test_a_bolted_five_cycle_fault_has_a_solution_throughout(emulate, bus):
    fault = {"at_s": 1, "kind": "fault", "bus": bus, "duration_s": 5 / 60}
    result = emulate(
        {"grid.case": "case39", "duration_s": 30, "events": [fault], "record.every_s": 0.01}
    )
    v = result.buses.query(f"bus == {bus}").set_index("time_s").v_pu
    assert result.summary["status"] == "complete"
    assert v.loc[1:1.08].max() < 1e-3
    assert v.loc[1.09] > 0.5
    assert v.iloc[-1] == pytest.approx(v.iloc[0], abs=1e-4)
    assert result.events.time_s.tolist() == pytest.approx([1, 1 + 5 / 60], abs=1e-9)


def test_a_reclosed_branch_brings_the_first_state_back(emulate):
    result = emulate(
        {"duration_s": 30, "events": [branch("trip", 1, 5, 6), branch("close", 5, 6, 5)]}
    )
    delta = by_generator(result, "delta_rad")
    assert not np.allclose(delta.loc[4], delta.loc[0], atol=1e-3)
    assert np.allclose(delta.loc[30], delta.loc[0], atol=1e-8)


def test_a_branch_that_is_open_in_the_case_can_be_closed(emulate):
    result = emulate(
        {"grid.case": str(DATA / "three_bus.m"), "events": [branch("close", 1, 12, 700)]}
    )
    v = result.buses.query("bus == 700").v_pu
    assert v.iloc[-1] > v.iloc[0] + 0.003


@pytest.mark.parametrize(
    ("link", "knows_by_s"), [({}, 20), ({"delay_s": 15}, 55), ({"loss": 1}, None)]
)
def test_the_operator_dispatches_on_the_network_that_it_believes_in(emulate, link, knows_by_s):
    events = [{"at_s": 1, "kind": "trip_generator", "generator": 3}, branch("trip", 1, 5, 6)]
    changes = {"duration_s": 70, "operator": {"period_s": 20, "ramp_s": 0}, "links.operator": link}
    result = emulate(changes, {"events": events, "grid.renewable_share": 0.3})
    set_mw = by_generator(result, "p_set_mw")[2]
    learned = result.events.query("kind == 'operator_learned'")
    assert next(iter(set_mw.index[set_mw > set_mw[0] + 10]), None) == knows_by_s
    told = {"branch 5-6 is open", "generator 3 is out of service"}
    assert set(learned.detail) == (told if knows_by_s else set())
    assert by_generator(result, "p_mw")[3].loc[1:].eq(0).all()
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-6)


def test_the_slack_generator_can_trip_in_every_mode(emulate):
    changes = CASE39 | {"operator": {"period_s": 4, "ramp_s": 2}}
    changes |= {"events": [{"at_s": 1, "kind": "trip_generator", "generator": 2}]}
    inline = emulate(changes)
    assert (inline.summary["status"], inline.summary["dispatches"]) == ("complete", 3)
    assert_same(inline, emulate(changes, mode="zmq"))


def test_a_dead_bus_may_be_cut_off(sample):
    result = sample("dead-bus-split", {"duration_s": 20})
    assert (result.summary["status"], result.summary["load_shed_mwh"]) == ("complete", 0)
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-6)
    assert result.summary["min_voltage_pu"] > 0.95


@pytest.mark.parametrize("dispatch", ["pf", "opf"])
def test_a_part_without_a_generator_is_dark_until_it_is_reconnected(emulate, dispatch):
    events = [branch("trip", 1, 4, 5), branch("trip", 2, 5, 6), branch("close", 38, 5, 6)]
    changes = {"duration_s": 45, "grid.renewable_share": 0.5, "control.voltage_control": True}
    changes |= {"operator": {"period_s": 12, "ramp_s": 1, "dispatch": dispatch, "correction": 1}}
    result = emulate(changes, {"events": events})
    v = result.buses.query("bus == 5").set_index("time_s").v_pu
    system, summary = result.system.set_index("time_s"), result.summary
    assert (summary["status"], summary["dispatch_fallbacks"]) == ("complete", 0)
    assert v.loc[2:37].eq(0).all() and v.loc[38:].min() > 0.9
    assert system.loc[10, ["load_mw", "load_shed_mw", "renewables_mw"]].tolist() == pytest.approx(
        [225, 90, 112.5]
    )
    assert summary["load_shed_mwh"] == pytest.approx(90 * 36 / 3600)
    assert system.load_forecast_mw[37] == pytest.approx(225, abs=0.5)
    assert imbalance_mw(result) < 1e-7
    told = result.events[result.events.kind.str.startswith("buses")].to_numpy().tolist()
    assert told == [[2, "buses_dark", "bus 5"], [38, "buses_energised", "bus 5"]]


def test_the_operator_does_not_count_on_a_unit_that_it_believes_to_be_cut_off(emulate):
    changes = {"duration_s": 25, "operator.period_s": 10, "grid.renewable_share": 0.3}
    changes |= {"links.operator.generators.3.loss": 1}
    result = emulate(changes, {"events": [trip(3), branch("trip", 1, 3, 6)]})
    set_mw = by_generator(result, "p_set_mw").iloc[-1]
    assert (result.summary["status"], result.summary["dispatch_fallbacks"]) == ("complete", 0)
    assert set_mw[1] + set_mw[2] > by_generator(result, "p_set_mw").iloc[0][[1, 2]].sum() + 5
    assert set_mw[2] > by_generator(result, "p_set_mw")[2].iloc[0]
