"""Units that start and stop within a run."""

import numpy as np
import pytest
from helpers import DETAILED, assert_same, by_generator, trip

import gridloop
from gridloop.emulator.plant import pacing

CASE39 = {"grid.case": "case39", "control.sample_s": 0.02}
BATTERY = {"source": "battery", "bus": 5, "rating_mw": 50}


def stop(generator, at_s=1.0):
    return {"at_s": at_s, "kind": "stop_generator", "generator": generator}


def start(generator, at_s=1.0):
    return {"at_s": at_s, "kind": "start_generator", "generator": generator}


def times_s(result, kind):
    return result.events[result.events.kind == kind].time_s.tolist()


@pytest.mark.parametrize(
    "control",
    [
        {"control.kind": "ndae", "control.sample_s": 0.01},
        {"control.kind": "lqr", "control.sample_s": 0.01},
        DETAILED,
        DETAILED | {"control.kind": "conventional_agc"},
        DETAILED | {"control.kind": "angle"},
    ],
    ids=lambda control: control["control.kind"],
)
def test_a_stop_and_a_start_give_no_jolt(emulate, control):
    result = emulate(CASE39, control, {"duration_s": 330, "events": [stop(8), start(8, 200)]})
    p, on = by_generator(result, "p_mw")[8], by_generator(result, "in_service")[8]
    assert result.summary["max_frequency_deviation_hz"] < 0.02
    assert 61 <= times_s(result, "unit_stopped")[0] < 150
    assert (times_s(result, "unit_started"), result.summary["starts"]) == ([200], 1)
    assert not on.loc[150:199].any()
    assert abs(p[200]) < 0.1
    assert p.iloc[-1] == pytest.approx(p[0], rel=0.02)


def test_a_unit_starts_in_step_after_the_grid_has_slipped_whole_turns(emulate):
    events = [{"at_s": 1, "kind": "step", "load": 0.05}, start(3, 60)]
    off = {"grid.out_of_service": [3], "control.generators.3.kind": "angle"}
    result = emulate(DETAILED, off, {"duration_s": 61, "events": events, "record.every_s": 0.1})
    delta = by_generator(result, "delta_rad").loc[60]
    assert delta[1] < -4 * np.pi
    assert abs(delta[3] - delta[1]) < 1
    assert by_generator(result, "p_mw")[3].abs().max() < 3


@pytest.mark.parametrize("plant", [{}, DETAILED], ids=["paper", "detailed"])
def test_closing_the_breakers_moves_no_voltage(emulate, plant):
    off = {"grid.out_of_service": [3, 4], "events": [start(3), start(4)], "duration_s": 1.2}
    result = emulate(CASE39, plant, off, {"load.shape": "daily", "record.every_s": 0.02})
    assert result.summary["starts"] == 2
    assert result.buses.groupby("bus").v_pu.agg(np.ptp).max() < 1e-3
    assert by_generator(result, "q_mvar")[[3, 4]].abs().max().max() < 1


def test_an_order_waits_for_its_link(emulate):
    link = {"links.operator.generators.3": {"outages": [[0, 20]], "delay_s": 1}}
    result = emulate(link, {"duration_s": 25, "grid.out_of_service": [3], "events": [start(3)]})
    assert times_s(result, "unit_started") == [22]


def test_a_start_brings_back_a_unit_that_has_tripped(emulate):
    result = emulate(DETAILED, {"duration_s": 140, "events": [trip(3), start(3, 35)]})
    p = by_generator(result, "p_mw")[3]
    assert (p[34], p[140]) == pytest.approx((0, p[0]), abs=1)


@pytest.mark.parametrize("dispatch", ["pf", "economic"])
def test_a_stop_that_the_load_cannot_bear_is_refused_and_blocks_no_other(emulate, dispatch):
    keys = {"operator.dispatch": dispatch, "operator.period_s": 20, "duration_s": 41}
    with pytest.warns(UserWarning, match="does not stop generator 10, as no dispatch serves"):
        result = emulate(CASE39, DETAILED, keys, {"events": [stop(10), stop(1, 5)]})
    set_mw = by_generator(result, "p_set_mw")
    assert result.summary["dispatch_fallbacks"] == 0
    assert set_mw[1][41] < set_mw[1][5] - 5
    assert set_mw[10][41] >= set_mw[10][0] - 1


def test_a_ramp_that_outlasts_the_period_does_not_open_a_breaker_under_load(emulate):
    slow = {"operator.period_s": 20, "operator.ramp_s": 100, "duration_s": 900}
    result = emulate(DETAILED, slow, {"control.sample_s": 0.02, "events": [stop(3)]})
    assert times_s(result, "unit_stopped")
    assert result.summary["max_frequency_deviation_hz"] < 0.02


def test_a_solar_plant_follows_its_ramps(emulate):
    solar = {"source": "solar", "shape": "flat", "bus": 8, "rating_mw": 500}
    events = {"grid.out_of_service": [11], "events": [start(11), stop(11, 101)], "duration_s": 170}
    p = by_generator(emulate(CASE39, DETAILED, {"inverters": [solar]}, events), "p_mw")[11]
    assert (p[31], p[100], p[131], p[170]) == pytest.approx((250, 500, 250, 0), abs=15)


def test_an_inverter_starts_and_keeps_its_charge(emulate):
    inverters = {"inverters": [BATTERY | {"grid_forming": True, "charge": 0.3}]}
    events = {"events": [start(4, 5)], "grid.out_of_service": [4]}
    result = emulate(DETAILED, inverters, events)
    assert result.system.inertia_mws.diff().max() == pytest.approx(2 * 50)
    assert by_generator(result, "charge")[4].iloc[-1] == pytest.approx(0.3, abs=1e-5)
    assert result.summary["max_frequency_deviation_hz"] < 0.002


def test_a_run_resumes_to_the_bit_within_a_start_and_a_stop(emulate):
    switching = DETAILED | {
        "grid.out_of_service": [3],
        "operator.ramp_s": 6,
        "load.noise": 0.01,
        "links.operator": {"delay_s": 0.3, "loss": 0.2},
        "events": [start(3), stop(2, 4)],
    }
    whole, part = (emulate(switching, {"duration_s": end_s}) for end_s in (90, 6))
    assert times_s(whole, "unit_stopped")
    assert_same(whole, gridloop.resume(part.path, overrides={"duration_s": 90}))


def test_the_step_is_divided_where_a_stop_weakens_the_grid(scenario, monkeypatch):
    solar = {"source": "solar", "bus": 2, "rating_mw": 400, "shape": "flat", "headroom": 0.8}
    path = scenario(DETAILED, {"inverters": [solar], "duration_s": 150, "events": [stop(2)]})
    steps, keep_pace = [], pacing.keep_pace

    def noted(plant):
        keep_pace(plant)
        steps.append(plant.arrays.status[["step_ns", "part_ns"]].item())

    monkeypatch.setattr(pacing, "keep_pace", noted)
    with pytest.warns(UserWarning, match="too weak"):
        result = gridloop.run(path, out=path.with_suffix(""))
    ((step_ns, part_ns),) = steps
    assert part_ns <= step_ns / 2
    assert by_generator(result, "q_mvar")[4].loc[130:].std() < 0.1


def test_bad_numbers_are_refused(problems):
    assert "grid.out_of_service" in problems({"grid.out_of_service": [7]})
    assert "no generator in service" in problems({"grid.out_of_service": [1, 2, 3]})
    assert "events.0.generator" in problems({"events": [stop(7)]})
