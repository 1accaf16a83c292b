"""A scenario's `[[inverters]]`, against arithmetic."""

import re

import numpy as np
import pytest
from helpers import BUSY, DETAILED, MIXED, assert_same, by_generator, imbalance_mw, step, trip

import gridloop
from gridloop import Design
from gridloop.analysis.cautions import cautions

BOTH = pytest.mark.parametrize("grid_forming", [False, True])
MORNING = {"start": "2024-06-01T09:00:00"}


def battery(bus=5, rating_mw=100, **keys):
    return {"source": "battery", "bus": bus, "rating_mw": rating_mw, **keys}


def solar(bus=7, rating_mw=60, **keys):
    return {"source": "solar", "bus": bus, "rating_mw": rating_mw, **keys}


def set_point(generator, change_mw, at_s):
    return {"at_s": at_s, "kind": "step_set_point", "generator": generator, "change_mw": change_mw}


def fault(bus, reactance_pu=0.0):
    return {
        "at_s": 1,
        "kind": "fault",
        "bus": bus,
        "duration_s": 0.08,
        "reactance_pu": reactance_pu,
    }


FLEET = [
    battery(grid_forming=True, deadband_hz=0.01),
    solar(noise=0.05, forecast_error=0.1),
    solar(9, 50, source="wind", headroom=0.1, grid_forming=True),
    battery(1, 30, droop=0.02),
]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("dispatch", ["pf", "slack", "opf"])
@pytest.mark.parametrize("plant", [{}, DETAILED], ids=["paper", "detailed"])
def test_they_rest_on_every_dispatch(emulate, plant, dispatch):
    flat = [
        keys | {"shape": "flat", "noise": 0.0} if "noise" in keys or "headroom" in keys else keys
        for keys in FLEET
    ]
    result = emulate(plant, {"inverters": flat, "operator.dispatch": dispatch})
    p_mw = by_generator(result, "p_mw")
    assert (p_mw - p_mw.iloc[0]).abs().max().max() < 1e-4
    assert p_mw.iloc[0][[4, 5, 6, 7]].tolist() == pytest.approx([0, 60, 45, 0], abs=1e-3)
    assert imbalance_mw(result) < 1e-7


@BOTH
def test_a_battery_pays_its_losses_and_stops_at_empty_and_at_full(emulate, grid_forming):
    keys = {"inverters": [battery(energy_mwh=0.1, efficiency=0.81, grid_forming=grid_forming)]}
    keys |= {"events": [set_point(4, 20, 1), set_point(4, -40, 20)], "duration_s": 50}
    rows = emulate(keys, {"record.every_s": 0.01}).generators.query("generator == 4")
    giving, taking = rows[rows.time_s <= 20], rows[rows.time_s >= 20]
    for part, stored_mwh in (giving, -0.05), (taking, 0.1):
        drawn_mw = np.where(part.p_mw > 0, part.p_mw / 0.9, part.p_mw * 0.9)
        assert np.trapezoid(drawn_mw, part.time_s) / 3600 == pytest.approx(-stored_mwh, rel=1e-3)
    assert rows.charge.between(0, 1).all() and rows.available_mw.isna().all()
    for end, charge in (giving.iloc[-1], 0), (taking.iloc[-1], 1):
        assert (end.charge, end.p_mw / 100) == pytest.approx((charge, 0), abs=1e-4)


@BOTH
@pytest.mark.parametrize("seed", range(2))
def test_sun_and_wind_never_give_more_than_is_available(emulate, grid_forming, seed):
    weather = {"noise": 0.1, "noise_time_s": 2, "forecast_bias": 0.3, "grid_forming": grid_forming}
    plants = [solar(**weather), solar(9, 50, source="wind", headroom=0.05, **weather)]
    cloud = {"at_s": 8, "kind": "step", "renewables": -0.5, "buses": [7]}
    keys = {"inverters": plants, "events": [trip(3, 5), cloud], "operator.period_s": 4}
    keys |= {"operator.ramp_s": 2, "seed": seed, "duration_s": 15, "record.every_s": 0.01}
    result = emulate(DETAILED, MORNING, keys)
    assert result.summary["status"] == "complete"
    rows = result.generators.query("generator > 3")
    assert (rows.p_mw <= rows.available_mw + 1e-6).all() and (rows.p_mw > -1e-6).all()
    assert (rows.available_mw - rows.p_mw)[rows.time_s > 10].mean() < 1
    sun = by_generator(result, "available_mw")[4]
    assert sun[8.0] / sun[7.99] == pytest.approx(0.5, abs=0.02)
    assert result.generators.query("generator <= 3").available_mw.isna().all()


def test_two_grid_forming_batteries_carry_case9_at_the_frequency_of_their_droops(emulate):
    batteries = [battery(4, 300, grid_forming=True), battery(8, 250, grid_forming=True, droop=0.02)]
    keys = {"inverters": batteries, "events": [trip(3, 2), trip(2, 12), trip(1, 22)]}
    result = emulate(DETAILED, keys, {"duration_s": 40})
    p_mw = by_generator(result, "p_mw").iloc[-1]
    assert result.summary["status"] == "complete" and 315 < p_mw.sum() < 325
    fall_pu = p_mw.sum() / (300 / 0.05 + 250 / 0.02)
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60 * (1 - fall_pu), abs=1e-4)
    assert p_mw[5] == pytest.approx(fall_pu * 250 / 0.02, rel=1e-4)


def test_the_operator_dispatches_batteries_that_are_left_alone(emulate):
    batteries = [battery(4, 300, grid_forming=True), battery(8, 250, grid_forming=True)]
    keys = {"inverters": batteries, "events": [trip(3, 2), trip(2, 6), trip(1, 10)]}
    operator = {"period_s": 20, "ramp_s": 5, "telemetry_s": 1}
    result = emulate(DETAILED, keys, {"duration_s": 39, "operator": operator})
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-3)


def test_an_overloaded_former_leaves_the_rest_to_the_others(emulate):
    keys = {"inverters": [battery(5, 10, grid_forming=True, droop=0.002)], "events": [trip(3)]}
    result = emulate(DETAILED, keys, {"duration_s": 60})
    assert by_generator(result, "p_mw")[4].iloc[-1] == pytest.approx(10, abs=1e-3)
    assert np.ptp(by_generator(result, "frequency_hz").iloc[-1][[1, 2, 4]]) < 1e-4


def test_followers_alone_are_a_collapse_with_that_cause(emulate):
    events = [trip(1), trip(2), trip(3)]
    summary = emulate({"inverters": [battery(rating_mw=400)], "events": events}).summary
    assert (summary["status"], "no grid to follow" in summary["reason"]) == ("collapsed", True)


@BOTH
def test_a_battery_makes_the_nadir_of_case39_a_fifth_shallower(emulate, grid_forming):
    keys = DETAILED | {"grid.case": "case39", "events": [trip(8)], "duration_s": 20}
    helped = {"inverters": [battery(16, 300, droop=0.01, grid_forming=grid_forming)]}
    without, with_it = (
        60 - emulate(keys, more).summary["min_frequency_hz"] for more in ({}, helped)
    )
    assert with_it < 0.8 * without


@BOTH
def test_its_droops_and_its_deadband_hold(emulate, grid_forming):
    keys = {"inverters": [battery(droop=0.04, deadband_hz=0.02, grid_forming=grid_forming)]}
    result = emulate(DETAILED, keys, {"events": [step(0.1)], "duration_s": 150})
    first, last = result.generators.query("generator == 4").iloc[[0, -1]].itertuples()
    beyond_pu = (60 - last.frequency_hz - 0.02) / 60
    assert last.p_mw == pytest.approx(100 * beyond_pu / 0.04, rel=1e-4)
    assert last.q_mvar - first.q_mvar == pytest.approx(
        100 * (first.v_pu - last.v_pu) / 0.05, rel=1e-4
    )


@pytest.mark.parametrize(("grid_forming", "most_pu"), [(False, 1.1), (True, 1.5)])
@pytest.mark.parametrize("event", [fault(7), fault(7, 0.03), fault(8), fault(5, 0.05)])
def test_it_rides_through_a_fault_within_its_current_limit(emulate, grid_forming, most_pu, event):
    plant = solar(shape="flat", headroom=0.1, grid_forming=grid_forming)
    keys = {"inverters": [plant], "events": [event], "duration_s": 20, "record.every_s": 0.01}
    result = emulate(DETAILED, keys)
    rows = result.generators.query("generator == 4 and v_pu > 1e-3")
    current_pu = np.hypot(rows.p_mw, rows.q_mvar) / 60 / rows.v_pu
    assert result.summary["status"] == "complete" and current_pu.max() <= most_pu + 1e-6
    assert rows.p_mw.iloc[-1] == pytest.approx(54, abs=0.1)
    if event["bus"] == 5:  # nearer to a fault, a follower's current fades
        assert current_pu.max() == pytest.approx(most_pu, rel=1e-3)


def test_the_operator_dispatches_on_the_forecast_and_curtails_a_surplus(emulate, tmp_path):
    (tmp_path / "sun.csv").write_text(
        "time_s,actual,forecast\n0,4,4\n10,4,3\n20,4,3\n30,4,8\n40,8,8\n99,8,8"
    )
    profiles = {name: {"file": "sun.csv", "column": name} for name in ("actual", "forecast")}
    keys = {"inverters": [solar(7, 400, headroom=0.1, droop=0, **profiles)], "duration_s": 49}
    result = emulate(DETAILED, keys, {"operator": {"period_s": 10, "ramp_s": 5}})
    p_set = by_generator(result, "p_set_mw")
    assert p_set[4][[0.0, 19.0]].tolist() == pytest.approx([0.9 * 200, 0.9 * 150])
    # A plant gives what there is, less its headroom, until the machines are at their Pmin.
    p_mw = by_generator(result, "p_mw")[4]
    assert p_mw[19.0] == pytest.approx(0.9 * 200, abs=1e-3)
    assert p_set.iloc[-1][[2, 3]].tolist() == pytest.approx([10, 10], abs=1e-3)
    assert 315 - 30 <= p_set[4].iloc[-1] < 315 - 20 and p_mw.iloc[-1] < 0.9 * 400 - 50
    (tmp_path / "sun.csv").unlink()
    assert gridloop.resume(result, overrides={"duration_s": 55}).summary["status"] == "complete"


@pytest.mark.parametrize(
    "keys",
    [
        {"control.kind": "ndae", "control.voltage_control": True},
        {"control.kind": "lqr"},
        {"control.kind": "agc"},
        {"control.kind": "droop"},
        DETAILED,
        DETAILED | {"control.kind": "angle", "control.restore_s": 10},
        DETAILED | {"control.kind": "conventional_agc", "control.agc.restore_s": 15},
    ],
    ids=lambda keys: keys["control.kind"],
)
def test_a_step_is_shared_as_design_predicts(emulate, initial, keys):
    wind = solar(9, 50, source="wind", headroom=0.2, shape="flat")
    keys = keys | {"inverters": [battery(grid_forming=True), battery(7, 50), wind]}
    design = Design(initial(keys))
    result = emulate(keys, {"events": [step(0.002)], "duration_s": 300, "record.every_s": 300})
    change = by_generator(result, "p_mw").diff().iloc[-1]
    assert design.stable
    shares = [row["share"] for row in design.load_shares]
    assert (change / change.sum()).tolist() == pytest.approx(shares, abs=0.005)


def test_the_delay_margin_agrees_with_the_emulation(emulate, initial):
    keys = {"inverters": [battery(grid_forming=True), battery(7)], "grid.limits": False}
    margin_s = Design(initial(keys)).delay_margin_s

    def growth(delay_s):
        more = {"links.local.delay_s": delay_s, "events": [step(1e-5)], "record.every_s": 0.05}
        hz = by_generator(emulate(keys, more, {"duration_s": 15}), "frequency_hz")
        if hz.index[-1] < 15:  # a collapse
            return np.inf
        return np.ptp(hz[13.0:].to_numpy()) / np.ptp(hz[3.0:5.0].to_numpy())

    assert growth(margin_s) < 1 < growth(margin_s + 0.01)


@pytest.mark.parametrize("busy", [BUSY, MIXED], ids=["paper", "detailed"])
def test_every_mode_and_a_resume_give_the_same_bits(emulate, busy):
    keys = busy, {"inverters": FLEET, "duration_s": 9}
    part = emulate(*keys, {"duration_s": 4.57}, mode="zmq")
    whole = emulate(*keys)
    assert whole.summary["status"] == "complete"
    assert_same(gridloop.resume(part, "inline", {"duration_s": 9}), whole)


def test_a_follower_on_a_weak_grid_is_warned_of(initial, emulate):
    """A fault through x leaves a voltage of x / (x + z), and the short-circuit power is 1 / z."""
    keys = {"events": [fault(5, 0.1)], "load.impedance_share": 1.0, "duration_s": 1.01}
    v_pu = emulate(keys).buses.query("bus == 5").v_pu.tolist()
    assert 100 / (0.1 * (v_pu[0] / v_pu[1] - 1)) / 400 == pytest.approx(1.7, rel=0.3)
    assert cautions(initial({"inverters": [battery(5, 150)]})) == []
    assert cautions(initial({"inverters": [battery(5, 400, grid_forming=True)]})) == []
    (warning,) = cautions(initial({"inverters": [battery(5, 200), battery(5, 200)]}))
    assert "too weak for the grid-following model of generator 4 (1.7), 5 (1.7)" in warning


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"bus": 77}, "inverters.1.bus: the case has no bus 77"),
        ({"rating_mw": 0}, "inverters.1.rating_mw"),
        ({"charge": 50}, "inverters.1.charge"),
        ({"source": "coal"}, "inverters.1.source"),
        ({"grid_forming": True, "droop": 0}, "inverters.1.droop: a grid-forming inverter needs"),
        ({"energy_mwh": 0.001}, "inverters.1.energy_mwh: would last under 1 s"),
        (
            {"source": "wind", "actual": {"file": "no.csv", "column": "a"}},
            "inverters.1.actual: .*no.csv",
        ),
    ],
)
def test_an_impossible_value_is_refused_by_its_key(scenario, keys, cause):
    with pytest.raises(gridloop.InputError, match=cause):
        gridloop.load(scenario({"inverters": [battery(), battery(**{"bus": 5} | keys)]}))


def test_a_faulty_inverter_hides_no_other_problem_and_keeps_its_number(problems):
    said = problems({"inverters": [battery(77), battery()], "events": [trip(5), trip(6)]})
    keys = re.findall(r"(?:inverters|events)\.\d\.\w+", said)
    assert keys == ["inverters.0.bus", "events.1.generator"]


def test_a_former_that_is_too_fast_is_refused_by_its_key(emulate):
    fast = battery(rating_mw=1, grid_forming=True, inertia_s=0.01, droop=0.001)
    with pytest.raises(gridloop.InputError, match=r"inverters.1: generator 5 .* its inertia_s"):
        emulate({"inverters": [battery(), fast]})


@pytest.mark.filterwarnings("error")
def test_they_run_without_the_limits_of_the_machines(emulate):
    result = emulate({"inverters": [battery(), solar(shape="flat")], "grid.limits": False})
    assert by_generator(result, "p_mw").iloc[-1][[4, 5]].tolist() == pytest.approx(
        [0, 60], abs=1e-4
    )


@pytest.mark.parametrize("dispatch", ["pf", "slack", "opf"])
def test_a_plant_that_is_far_too_large_is_curtailed(emulate, dispatch):
    keys = {"inverters": [solar(5, 5000, shape="flat")], "operator.dispatch": dispatch}
    p_mw = by_generator(emulate(keys), "p_mw").iloc[-1]
    assert p_mw[[2, 3]].tolist() == pytest.approx([10, 10], abs=0.01)
    assert 315 - 30 - 0.01 < p_mw[4] < 315 - 20  # as either it or the slack gives the losses
