"""The day-ahead plan, and a run that follows it."""

from unittest.mock import Mock

import numpy as np
import pytest
from helpers import DETAILED, TABLES, assert_same, by_generator, cli_inline, public, step, trip

import gridloop
from gridloop.operator.commitment import planning

PLANNED = {"grid.case": "case39", "operator.commitment.horizon_s": 6 * 3600}
SUNNY = PLANNED | {"grid.renewable_share": 0.7}
ECONOMIC = {"operator.dispatch": "economic", "operator.period_s": 300}
# On case9 the sun comes up so fast that the plan for the second hour stops a unit.
MORNING = DETAILED | {
    "start": "2024-04-08T08:00:00",
    "duration_s": 3900,
    "control.sample_s": 1,
    "grid": {"renewable_share": 0.7, "units": "units.csv"},
    "control.kind": "conventional_agc",
    "renewables": {"shape": "solar", "noise": 0.01},
    "operator": {"dispatch": "economic", "period_s": 60},
    "operator.commitment": {"horizon_s": 3600, "reserve_mw": 10},
    "links.operator": {"delay_s": 0.3, "loss": 0.1},
    "record.every_s": 10,
}


@pytest.fixture
def units(tmp_path):
    def write(*rows):
        (tmp_path / "units.csv").write_text("\n".join(rows))
        return {"grid.units": "units.csv"}

    return write


def details(result, kind):
    return result.events[result.events.kind == kind].detail.tolist()


@pytest.mark.parametrize("dispatch", ["pf", "opf", "economic"])
def test_renewables_take_inertia_away_and_steepen_the_fall(emulate, dispatch):
    same = DETAILED | {"operator.dispatch": dispatch, "duration_s": 3}
    same |= {"events": [{"at_s": 1, "kind": "step", "load_mw": 200}]}
    none, much = (emulate(same, share).summary for share in (PLANNED, SUNNY))
    assert much["min_inertia_mws"] < 0.9 * none["min_inertia_mws"]
    assert much["max_rocof_hz_per_s"] > 1.1 * none["max_rocof_hz_per_s"]


def test_a_floor_keeps_inertia_at_a_cost(initial):
    free, held = initial(SUNNY), initial(SUNNY, {"operator.commitment.min_inertia_mws": 60_000})
    inertia = [100 * i.knowledge.assets.inertia @ i.standing.plan.on for i in (free, held)]
    assert inertia[0].max() < 60_000 <= inertia[1].min()
    assert held.standing.plan.cost.sum() > free.standing.plan.cost.sum()


def test_a_unit_starts_where_a_trip_has_broken_the_floor(emulate):
    keys = {"operator.commitment.min_inertia_mws": 20_000, "operator.period_s": 8}
    keys |= {"grid.renewable_share": 0.6, "load.impedance_share": 1.0, "operator.telemetry_s": 1}
    result = emulate(DETAILED, PLANNED, keys, {"events": [trip(3), trip(4)]})
    assert "for the floor" in details(result, "quick_start")[0]
    assert result.system.inertia_mws.min() < 20_000 <= result.system.inertia_mws.iloc[-1]


def test_the_others_can_make_up_for_any_one_machine(initial):
    start = initial(SUNNY)
    plan, p_max = start.standing.plan, start.inputs.unit_data.p_max[:, None]
    assert (p_max.T @ plan.on - p_max * plan.on >= plan.p.sum(0) - 1e-6).all()
    assert (plan.p >= 0.4 * p_max * plan.on - 1e-6).all()


def test_a_plan_says_what_it_gave_up_and_the_run_goes_on(emulate):
    with pytest.warns(UserWarning, match="gave up"):
        result = emulate(PLANNED, {"operator.commitment.min_inertia_mws": 100_000})
    assert result.summary["status"] == "complete"
    (inertia,) = (text for text in details(result, "plan_gave_up") if "inertia" in text)
    assert f"{100_000 - result.summary['min_inertia_mws']:,.1f} MWs" in inertia


def test_a_battery_moves_sun_into_the_evening_and_pays_its_losses(initial):
    battery = {"source": "battery", "bus": 5, "rating_mw": 40, "efficiency": 0.81}
    solar = {"source": "solar", "bus": 7, "rating_mw": 300}
    day = {"operator.commitment": {"horizon_s": 86400, "reserve_mw": 0}, "load.shape": "daily"}
    plan = initial(day, {"inverters": [battery, solar]}).standing.plan
    mw, stored_mwh = 100 * plan.p[3], 160 * np.diff(plan.charge[3])
    assert stored_mwh == pytest.approx(np.where(mw > 0, -mw / 0.9, -mw * 0.9), abs=1e-4)
    assert mw[9:15].sum() < 0 < mw[17:21].sum()
    assert plan.charge[3, -1] >= 0.5 - 1e-6


def test_a_table_wins_over_typical_values_and_check_shows_both(scenario, units):
    table = units("generator,p_min_mw,start_cost,must_run", "1,100,,yes", "2,,77,")
    printed = cli_inline("check", scenario(SUNNY, table)).stdout
    assert "generator 1: 100 to 1040 MW, 20.8 MW a minute, must run" in printed
    assert "generator 2: 258.4 to 646 MW, 12.9 MW a minute, up for 8 h, down for 4 h, 77" in printed
    assert "generator 1: off" not in printed


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("9,1,1", "line 2: the case has no generator 9"),
        ("1,900,1", "above the unit's Pmax"),
        ("1,-1,1", "zero or more"),
        ("1,1,perhaps", "true or false"),
    ],
)
def test_a_bad_table_is_refused_by_its_line(problems, units, row, cause):
    assert cause in problems(ECONOMIC, units("generator,p_min_mw,must_run", row))


def test_a_high_share_without_commitment_is_warned_of(emulate):
    with pytest.warns(UserWarning, match="all machines stay on"):
        emulate({"grid.renewable_share": 0.5})


def test_a_quick_unit_starts_when_the_forecast_was_too_low(emulate, units):
    table = units("generator,ramp_mw_per_min,start_cost", "1,50,0", "2,50,0", "3,50,0")
    few = {"grid.renewable_share": 0.4, "grid.out_of_service": [2, 3], "duration_s": 700}
    keys = {"operator.commitment": {"horizon_s": 3600, "reserve_mw": 0}}
    rising = {"events": [step(0.08), step(0.08, 100)], "control.kind": "conventional_agc"}
    result = emulate(DETAILED, ECONOMIC, table, few, keys, rising)
    assert "MW are lacking" in details(result, "quick_start")[0]
    assert result.summary["starts"] == 1


def test_a_tripped_unit_is_left_out_of_the_next_plan(emulate, units):
    units("generator,must_run", "3,true")
    result = emulate(MORNING, {"events": [trip(3, 3000)], "grid.renewable_share": 0.6})
    assert (len(details(result, "plan")), result.summary["status"]) == (2, "complete")
    assert not by_generator(result, "in_service")[3].loc[3000:].any()


def test_a_run_that_plans_twice_resumes_in_zmq_to_the_bit_from_before_its_second_plan(
    emulate, units
):
    units("generator,p_min_mw,ramp_mw_per_min,start_cost", "1,50,30,0", "2,50,30,0", "3,50,30,0")
    whole, part = emulate(MORNING), emulate(MORNING, {"duration_s": 3598})
    assert (len(details(whole, "plan")), len(details(part, "plan"))) == (2, 1)
    assert len(details(whole, "unit_stopped")) > len(details(part, "unit_stopped"))
    resumed = gridloop.resume(part.path, mode="zmq", overrides={"duration_s": 3900})
    assert_same(whole, resumed, [table for table in TABLES if table != "messages"])


def test_a_run_that_ends_within_its_first_plan_resumes(scenario, tmp_path, monkeypatch):
    path = scenario(SUNNY, {"load.noise": 0.01})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(planning, "search", Mock(side_effect=KeyboardInterrupt))
        gridloop.run(path, out=tmp_path / "cut")
    with pytest.warns(UserWarning, match="starts over"):
        assert_same(gridloop.run(path, out=tmp_path / "whole"), gridloop.resume(tmp_path / "cut"))


def test_units_start_where_too_few_would_hold_the_voltages(emulate):
    result = emulate(DETAILED, ECONOMIC, SUNNY, {"grid.renewable_share": 0.85, "load.noise": 0.005})
    assert "for the voltage" in details(result, "quick_start")[0]
    assert (result.summary["status"], result.summary["max_voltage_pu"] < 1.1) == ("complete", True)


def test_commitment_can_be_switched_from_the_command_line():
    assert (
        gridloop.load("ieee9-step", {"operator.commitment": True}).operator.commitment.gap == 0.01
    )
    assert not gridloop.load("ieee39-renewable", {"operator.commitment": False}).operator.commitment


def test_rts_gmlc_runs_through_a_dispatch_in_july(emulate):
    july = {"grid.case": public("rts/july"), "start": "2020-07-06T12:00:00", "duration_s": 70}
    keys = {"control": {"kind": "conventional_agc", "sample_s": 0.02}, "operator.period_s": 60}
    result = emulate(DETAILED, ECONOMIC, july, keys, {"operator.commitment.horizon_s": 7200})
    summary = result.summary
    assert (summary["status"], summary["dispatches"], summary["dispatch_fallbacks"]) == (
        "complete",
        2,
        0,
    )
    assert summary["rms_frequency_deviation_hz"] < 0.05
    assert summary["max_branch_loading_percent"] < 101
    assert not result.generators.in_service.all()


def test_the_shipped_day_is_mostly_inverters_at_noon(tmp_path):
    noon = {"start": "2024-04-08T11:00:00", "duration_s": 600, "record.report": False}
    summary = gridloop.run(gridloop.load("ieee39-renewable", noon), out=tmp_path / "run").summary
    assert summary["max_inverter_share"] > 0.5
    assert 0.002 < summary["rms_frequency_deviation_hz"] < 0.03
