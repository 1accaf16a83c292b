"""The detailed plant as a whole: real systems, stand-ins, controllers and events."""

import numpy as np
import pytest
from helpers import DETAILED, branch, by_generator, from_andes, step, system, trip

from gridloop import Design
from gridloop.analysis.cautions import cautions
from gridloop.analysis.step_size import longest_step_s
from gridloop.inputs.cases.matpower import PYPOWER_CASES

GENROU = "1 'GENROU' 1  7 0.04 0.6 0.06  6 0  1.7 1.6 0.28 0.5 0.22 0.15  0.1 0.4 /\n"
SEXS = "1 'SEXS' 1  0.2 10 60 0.05 -4 5 /\n"
TGOV1 = "1 'TGOV1' 1  0.05 0.4 1.1 0 2 6 0 /\n"


@pytest.fixture
def dyr(tmp_path):
    """Scenario keys for a detailed case9 with these records."""

    def write(*records):
        (path := tmp_path / "units.dyr").write_text("".join(records))
        return DETAILED | {"grid.machines": str(path)}

    return write


def swing_hz(result, first_s, last_s):
    frequency = by_generator(result, "frequency_hz").loc[first_s:last_s]
    return (frequency.max() - frequency.min()).max()


@pytest.mark.parametrize(
    ("source", "stable"),
    [
        ("ieee14/ieee14.raw ieee14.dyr", True),
        ("kundur/kundur.raw kundur_full.dyr", True),
        ("kundur/kundur.raw kundur_gencls.dyr", False),
        ("wecc/wecc.raw wecc_full.dyr", True),
        ("wecc/wecc.raw wecc_gencls.dyr", True),
        ("au14", True),
        ("wecc240", True),
        ("kundur11", False),
        ("two_area", False),
    ],
)
def test_a_system_rests_and_then_does_as_design_predicts(source, stable, emulate, initial):
    grid = {"grid": from_andes(*source.split()) if " " in source else system(source)}
    keys = {"duration_s": 50, "events": [step(0.01, at_s=10.1)], "record.every_s": 0.25}
    result = emulate(DETAILED, grid, keys)
    assert swing_hz(result, 0, 10) < 1e-9
    settles = swing_hz(result, 40, 50) < 0.1 * swing_hz(result, 10, 20)
    assert settles == Design(initial(DETAILED, grid))["stable"] == stable


def test_npcc_drifts_at_the_rate_that_design_and_andes_predict(emulate, initial):
    grid = {"grid": from_andes("npcc/npcc.raw", "npcc_full.dyr")}
    mode = Design(initial(DETAILED, grid))["slowest_modes"][0]
    assert mode["decay_per_s"] == pytest.approx(-0.011, abs=0.0005)
    # The mode is between two units that are alike, so a load step would leave it alone.
    nudge = {"kind": "step_voltage_reference", "generator": mode["generator"], "change_pu": 1e-5}
    events = [{"at_s": 1, **nudge}]
    result = emulate(DETAILED, grid, {"duration_s": 250, "events": events, "record.every_s": 50})
    drift = by_generator(result, "field_pu")[mode["generator"]].diff()
    assert np.log(drift[250] / drift[200]) / 50 == pytest.approx(0.011, rel=0.1)


# case9target is loaded beyond what any power flow serves.
@pytest.mark.parametrize("case", [case for case in PYPOWER_CASES if case != "case9target"])
@pytest.mark.parametrize("hour", ["03", "18"])
def test_typical_controls_are_stable_at_the_lightest_and_heaviest_load(case, hour, initial):
    keys = {"grid.case": case, "load.shape": "daily", "start": f"2024-01-01T{hour}:00:00"}
    assert Design(initial(DETAILED, keys))["stable"]


@pytest.mark.parametrize("kind", ["ndae", "lqr", "agc"])
def test_the_papers_controllers_restore_the_frequency(kind, emulate, initial):
    keys = DETAILED, {"control.kind": kind, "duration_s": 90, "events": [step(0.02)]}
    deviation = by_generator(emulate(*keys), "frequency_hz") - 60
    assert Design(initial(*keys))["stable"]
    assert deviation.iloc[-1].abs().max() < 0.02 * deviation.abs().max().max()


def test_conventional_control_settles_on_the_droop(emulate, initial):
    result = emulate(DETAILED, {"duration_s": 120, "events": [step(0.05)]})
    machines = initial(DETAILED).inputs.machines
    per_hz = sum(m.mva_base * (1 / m.droop + m.d) for m in machines) / 60
    made = result.system.generation_mw
    expected = -(made.iloc[-1] - made.iloc[0]) / per_hz
    assert result.system.frequency_hz.iloc[-1] - 60 == pytest.approx(expected, rel=1e-3)


def test_conventional_control_follows_the_dispatch(emulate):
    keys = {"load.shape": "daily", "start": "2024-01-01T07:00:00", "operator.period_s": 300}
    rows = emulate(DETAILED, keys, {"duration_s": 1050}).generators
    first, last = (rows[rows.time_s == t].set_index("generator") for t in (0, 1050))
    assert (last.p_mw - first.p_mw).min() > 0.5
    assert last.p_mw.to_numpy() == pytest.approx(last.p_set_mw, abs=0.05)
    assert last.v_pu.to_numpy() == pytest.approx(first.v_pu, abs=1e-3)


def test_a_tripped_unit_keeps_its_last_state_and_the_rest_go_on(emulate):
    result = emulate(DETAILED, {"duration_s": 20, "events": [trip(3)]})
    assert result.summary["status"] == "complete"
    assert by_generator(result, "p_mw")[3].loc[2:].eq(0).all()
    assert by_generator(result, "e_prime_pu")[3].loc[1:].nunique() == 1


def test_conventional_control_asks_for_the_detailed_plant(problems):
    assert 'set grid.models = "detailed"' in problems({"control.kind": "conventional"})


def test_check_lists_each_units_models_and_the_stand_ins(dyr, initial):
    records = (
        GENROU,
        "1 'PIDGOV' 1 0 0.04 1 /\n1 'EXPIC1' 1 0 /\n1 'PSS4B' 1 0 /\n2 'REGCB1' 1 0 /\n",
    )
    inputs = initial(dyr(*records)).inputs
    assert {
        "generator 1: GENROU, typical SEXS, typical TGOV1",
        "generator 2: typical grid-following inverter",
        "generator 3: one-axis, typical SEXS, typical IEEEST, typical TGOV1",
    } <= set(inputs.remarks.notes)
    warning, missing = inputs.remarks.warnings
    assert "no machine for generator 3" in missing
    assert all(f"1 {name}" in warning for name in ("PIDGOV", "EXPIC1", "PSS4B", "REGCB1"))
    assert inputs.devices[0].governor.values["r"] == 0.04


def test_a_machine_without_controls_keeps_its_field_and_its_power(dyr, emulate):
    result = emulate(dyr(GENROU), {"events": [step(0.02)]})
    for column in "field_pu", "torque_pu":
        assert np.ptp(by_generator(result, column)[1]) < 1e-12


def test_an_inverter_holds_its_power_and_follows_its_set_point(dyr, emulate):
    events = [step(0.02), {"at_s": 5, "kind": "step_set_point", "generator": 3, "change_mw": -10}]
    power = by_generator(emulate(dyr("3 'REGCB1' 1 0 /\n"), {"events": events}), "p_mw")[3]
    assert [power[0], power[4], power[10]] == pytest.approx([85, 85, 75], abs=1e-6)


def test_a_limit_that_the_start_is_beyond_is_widened_and_named(dyr, initial, emulate):
    keys = dyr(GENROU, SEXS.replace("-4 5", "-4 1.2"), TGOV1.replace("1.1", "0.5"))
    exciter, governor = cautions(initial(keys))
    assert "line 2: SEXS at bus 1: generator 1 cannot start at rest within e_max = 1.2" in exciter
    assert "line 3: TGOV1" in governor and "v_max = 0.5, which is widened to 0.719" in governor
    with pytest.warns(UserWarning, match="widened"):
        assert swing_hz(emulate(keys), 0, 10) < 1e-9


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.05 0.4", "0 0.4", "line 3: TGOV1 at bus 1: r must be positive, not 0"),
        ("60 0.05", "60 -0.05", "line 2: SEXS at bus 1: te must be zero or more"),
        ("60 0.05", "sixty 0.05", "line 2: SEXS at bus 1: k is 'sixty'"),
        ("-4 5", "-4", "line 2: SEXS at bus 1: 5 values, where there must be 6"),
        ("0.22 0.15", "0.22 0.3", "line 1: GENROU at bus 1: xl (0.3) must be below"),
        ("0.1 0.4 /", "0.4 0.1 /", "line 1: GENROU at bus 1: its saturation must rise"),
    ],
)
def test_an_impossible_parameter_is_refused_by_name(old, new, words, dyr, problems):
    assert f"units.dyr, {words}" in problems(dyr((GENROU + SEXS + TGOV1).replace(old, new)))


def test_a_very_short_lag_does_not_shorten_the_step_or_spoil_the_result(dyr, emulate, initial):
    keys = {"events": [step(0.05)], "record.every_s": 0.1, "duration_s": 5}
    fields = []
    for lag in "0", "0.0005":
        unit = dyr(GENROU, SEXS.replace("60 0.05", f"60 {lag}"), TGOV1)
        assert longest_step_s(initial(unit)) >= 0.01
        fields.append(by_generator(emulate(unit, keys), "field_pu")[1].drop(1.0))
    assert (fields[0] - fields[1]).abs().max() < 0.01 * np.ptp(fields[0])


def test_the_longest_step_agrees_with_a_short_one(emulate):
    keys = (
        DETAILED,
        {"grid.case": "case39", "events": [branch("trip", 1, 16, 17)], "record.every_s": 0.1},
    )
    coarse, fine = (emulate(*keys, {"control.sample_s": step_s}) for step_s in (0.02, 0.002))
    for column in "frequency_hz", "p_mw", "field_pu":
        ours, exact = (by_generator(run, column) for run in (coarse, fine))
        assert ((ours - exact).abs().max() < 0.005 * exact.agg(np.ptp)).all()


def test_an_idle_unit_has_a_governor_unless_it_can_give_no_power(initial, rewritten):
    def without_room(case):
        case["gen"][2, 8] = 0

    units = initial(DETAILED, {"grid.case": rewritten("case14", without_room)}).inputs.devices
    assert [unit.governor is not None for unit in units] == [True, True, False, True, True]


def test_a_unit_that_pumps_loses_its_hydro_governor(dyr, initial, rewritten):
    def pumping(case):
        case["gen"][2, [1, 9]] = -50, -80

    hygov = "3 'HYGOV' 1  0.05 0.5 6 0.05 0.4 0.2 1 0 1.2 1.2 0.5 0.08 /"
    inputs = initial(dyr(hygov), {"grid.case": rewritten("case9", pumping)}).inputs
    assert inputs.devices[2].governor is None
    assert "line 1: HYGOV at bus 3" in inputs.remarks.warnings[0]


def test_the_wind_units_of_texas_are_inverters_and_it_rests_and_settles(emulate):
    keys = {"grid": system("texas2000"), "duration_s": 30, "events": [step(0.01, at_s=1.1)]}
    with pytest.warns(UserWarning) as caught:
        result = emulate(DETAILED, keys, {"record.every_s": 0.5})
    assert any("and 71 more, which the case marks as wind" in str(w.message) for w in caught)
    assert swing_hz(result, 0, 1) < 1e-9
    assert swing_hz(result, 25, 30) < 0.1 * swing_hz(result, 1, 10)
    assert np.ptp(by_generator(result, "p_mw")[1][[0.0, 30.0]]) < 0.01  # a wind plant has no droop
