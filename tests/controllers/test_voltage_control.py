"""Grids that collapse under the paper's law alone, and what is said when one does."""

import pandas as pd
import pytest
from helpers import (
    FAULTS,
    VALIDATION,
    by_generator,
    cli_inline,
    deviations_hz,
    from_andes,
    public,
    step,
    system,
    trip,
)

import gridloop

REGULATED = {"control.voltage_control": True}
STEP = {"duration_s": 40, "events": [step(0.01)], "record.every_s": 0.2}


@pytest.mark.parametrize("generator", range(1, 10))
def test_case39_survives_a_trip(sample, generator):
    changes = {"duration_s": 41, "events.0.generator": generator}
    result = sample("n1-collapse", REGULATED | changes)
    assert result.summary["status"] == "complete"
    assert deviations_hz(result)[1] < 0.005


@pytest.mark.parametrize(
    ("grid", "regulated"),
    [
        pytest.param(lambda: from_andes("wecc/wecc.raw", "wecc_full.dyr"), False, id="wecc"),
        pytest.param(lambda: system("au14"), False, id="au14"),
        *(
            pytest.param(lambda name=name: system(name), True, id=name)
            for name in ("kundur11", "two_area", "texas2000")
        ),
        # case59 has a condenser with a negative E', and case2869pegase has units that pump.
        *(
            pytest.param(lambda name=name: {"case": public(f"cases/{name}.m")}, True, id=name)
            for name in ("case1951rte", "case6468rte", "case59", "case2869pegase")
        ),
    ],
)
def test_a_real_grid_settles_after_a_step(emulate, grid, regulated):
    result = emulate(STEP, {"grid": grid(), "control.voltage_control": regulated})
    assert result.summary["status"] == "complete"
    assert max(deviations_hz(result)) < 1e-6


def test_a_quick_field_gets_the_floor_under_k_e(sample):
    result = sample("stable-but-collapses")
    assert pd.read_csv(result.path / "gain.csv").k_e.tolist() == [-7, -7]
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-6)
    assert result.summary["min_voltage_pu"] > 0.95


@pytest.mark.parametrize("cure", [REGULATED, {"load.impedance_share": 0.3}])
def test_each_thing_to_try_cures_a_collapse_under_constant_power(sample, cure):
    (key,) = cure
    collapsed, cured = (sample("constant-power-collapse", keys) for keys in ({}, cure))
    assert (collapsed.summary["status"], cured.summary["status"]) == ("collapsed", "complete")
    assert key in collapsed.summary["advice"]
    assert cured.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-6)
    assert cured.buses.query("time_s > 5").v_pu.min() > 0.9
    v, share = cured.buses.query("bus == 3").v_pu, cure.get("load.impedance_share", 0)
    drawn_mw = 1010 * (1 - share + share * (v.iloc[-1] / v.iloc[0]) ** 2)
    assert cured.system.load_mw.iloc[-1] == pytest.approx(drawn_mw)


def test_design_says_that_a_network_is_near_its_limit():
    assert "near its limit" in cli_inline("design", FAULTS / "constant-power-collapse").stdout


def test_the_command_says_what_to_try(tmp_path):
    done = cli_inline("run", FAULTS / "n1-collapse", "--out", tmp_path / "run")
    assert done.returncode == 3
    assert "try control.voltage_control = true" in done.stderr
    assert "try control.voltage_control = true" in (tmp_path / "run" / "report.html").read_text()


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"links.local.delay_s": 0.3, "events": [step(0.01, 70)]}, "margin of 40 ms"),
        ({"control.sample_s": 0.2, "events": [step(0.01, 70)]}, "control.sample_s of 0.05"),
        ({"grid.limits": True, "events": [trip(1, 70), trip(2, 70)]}, "protection.shed"),
        ({"events": [{"at_s": 70, "kind": "fault", "bus": 8, "duration_s": 9}]}, "at bus 8"),
    ],
)
def test_a_collapse_names_its_cause_and_has_no_cps1(emulate, changes, advice):
    summary = emulate({"duration_s": 200, "grid.limits": False}, changes).summary
    assert summary["status"] == "collapsed"
    assert advice in summary["advice"].split(". ")[0]
    assert summary["cps1_percent"] is None


def test_the_gains_follow_their_formulas_and_repeat_the_run(emulate):
    result = emulate(REGULATED, STEP)
    gain = pd.read_csv(result.path / "gain.csv")
    assert gain.k_voltage.tolist() == pytest.approx(-2 * (1 - gain.k_e))
    assert gain.k_accel[0] == pytest.approx(30 * 8.96 / (2 * 23.64))
    again = emulate(STEP, {"control.gain": str(result.path / "gain.csv")})
    assert again.generators.equals(result.generators)


def test_the_voltage_follows_its_dispatched_set_point(emulate):
    changes = {"duration_s": 60, "operator": {"dispatch": "opf", "period_s": 20, "ramp_s": 10}}
    free, held = (
        by_generator(emulate(changes, {"load.forecast_bias": 0.2}, keys), "v_pu")
        for keys in ({}, REGULATED)
    )
    drift_free, drift_held = ((v.iloc[-1] - 1.1).abs()[1] for v in (free, held))
    assert drift_held < drift_free / 2


def test_a_table_without_the_two_gains_is_said_to_have_no_voltage_control(scenario):
    path = scenario(REGULATED, {"control.gain": str(VALIDATION / "case9-fault" / "gain.csv")})
    with pytest.warns(UserWarning, match="has no k_voltage"):
        gridloop.run(path, path.with_suffix(""))
